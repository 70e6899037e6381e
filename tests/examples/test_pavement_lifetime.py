import dataclasses

import numpy as np
import pavement_assumptions
import pavement_fe_lifetime as fe_example
import pavement_lifetime as example
import pytest
from pavement_model import heaviest_wheel, pavement

import mechanics
import reliability as rel
from reliability import lifetime

MEMBERS = 10_000
REFERENCE = {
    "year by year": [8.1, 11.5, 14.8, 19.5, 33.8],
    "Poisson, exact": [9.0, 12.3, 15.6, 20.7, 35.6],
    "Poisson, simplified": [9.1, 12.7, 16.0, 20.9, 36.1],
    "Miner, exact": [3.4, 5.3, 7.3, 11.5, 34.1],
    "Miner, simplified": [3.6, 5.6, 7.8, 12.5, 35.3],
}


@pytest.fixture(scope="module")
def methods():
    return example.every_method(pavement(), MEMBERS)


@pytest.mark.slow
@pytest.mark.parametrize("name", REFERENCE)
def test_the_base_case(methods, name):
    assert methods[name].converged
    np.testing.assert_allclose(100 * methods[name].failed_share[example.YEARS], REFERENCE[name], atol=0.5)


@pytest.mark.slow
def test_the_simulation_samples_what_is_integrated(methods):
    exact = methods["year by year"].failed_share
    assert np.all(
        np.abs(methods["Monte Carlo"].failed_share - exact) <= 3.5 * np.sqrt(exact * (1 - exact) / MEMBERS)
    )


@pytest.mark.slow
def test_the_hazard_is_a_bathtub(methods):
    np.testing.assert_allclose(100 * methods["year by year"].hazard[[1, 20, 50]], [2.5, 0.33, 3.6], rtol=0.08)


@pytest.mark.quick_every(4)
@pytest.mark.parametrize(
    ("name", "share"), list(zip(example.VARIANTS, [14.7, 18.6, 15.2, 35.6], strict=True))
)
def test_the_variants(name, share):
    assert 100 * lifetime.integrate(pavement(**example.VARIANTS[name])).pf == pytest.approx(share, abs=1)


@pytest.mark.slow
def test_form_is_near_the_integral(methods):
    result = lifetime.miner_form(pavement(), year=2)
    assert result.pf == pytest.approx(methods["Miner, exact"].failed_share[2], rel=0.1)
    assert result.importance["strength"] > result.importance["thickness"]


@pytest.mark.slow
def test_a_design_and_a_survey_find_the_base_case_again(methods):
    share = methods["Poisson, exact"].failed_share[3]
    assert example.design(share, 3).value == pytest.approx(260, abs=0.3)
    assert example.survey(share, 3).value == pytest.approx(1, abs=0.01)


def test_turkstra_over_thirty_years():
    base = pavement()
    modulus = rel.Derived(lambda strength: 4285.7 * strength + 24857.1)
    problem = rel.Problem(
        {**base.variables, **base.loads, "thickness": rel.Normal(200, 15), "modulus": modulus},
        lambda strength, stress: strength - stress,
        mechanics.WestergaardSlab(thickness=200, wheel_load=0, gradient=0),
    )
    extremes = {"wheel_load": heaviest_wheel(4.25 * 2e8), "gradient": 1000}
    result = lifetime.turkstra(problem, extremes, method=rel.monte_carlo, cov=0.01, rng=0)
    assert result.pf == pytest.approx(0.122, rel=0.03)


def test_negative_traffic():
    with pytest.raises(ValueError, match="trucks must be zero or positive, got -1"):
        pavement(trucks=[1e6, -1])


@pytest.mark.slow
def test_the_table_and_the_plots(methods, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    example.print_table({"Poisson": methods["Poisson, exact"].failed_share[example.YEARS]})
    example.plot(methods, methods)
    fe_example.plot(methods)
    assert capsys.readouterr().out.split()[-3:-1] == ["15.6", "20.7"]
    assert {path.stem for path in tmp_path.glob("output/*.png")} == {
        "pavement_lifetime",
        "pavement_fe_lifetime",
    }


@pytest.mark.slow
def test_the_surrogates_stand_in_for_the_plate():
    def first_year(joints):
        problem = dataclasses.replace(fe_example.fe_pavement(joints, 240), years=1)
        return lifetime.simulate(problem, members=100, cov=1, rng=0).pf

    joints = fe_example.fit_joints(200, "gaussian_process")
    plates = {joint: fe_example.plate(joint) for joint in joints}
    # With one seed both meet the same slabs and loads, so only slabs at the very limit can differ.
    assert first_year(joints) == pytest.approx(first_year(plates), abs=0.035)
    assert first_year(joints) > 0.05


@pytest.mark.parametrize("joint", fe_example.JOINTS)
def test_a_joint_wears_by_the_dowel_factor(joint):
    x = {"thickness": 260, "wheel_load": 49_050, "gradient": 0, "dowel_factor": np.array([0.8, 0.9, 1])}
    stress = fe_example.plate(joint).response(x)["bottom_stress"]
    assert stress / stress[-1] == pytest.approx(x["dowel_factor"], rel=2e-3)


def test_the_cycles_per_axle_follow_from_the_fourth_power_rule():
    assert pavement_assumptions.cycles_per_axle() == pytest.approx(0.4125, abs=5e-5)


def test_the_length_of_warping_decides_which_joint_governs():
    def share(joint, length):
        return lifetime.poisson(pavement_assumptions.alone(pavement(trucks=[1e6] * 3), joint, length)).pf

    assert share("transverse", 4000) < share("longitudinal", 5000) < share("transverse", 5000) / 2
