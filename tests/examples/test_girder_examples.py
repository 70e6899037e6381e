import daniels_systems
import girder_connection
import girder_correlation_length
import girder_exact_system
import girder_partial_factor
import girder_slip
import girder_system
import girder_tests_to_failure
import girder_true_factor
import numpy as np
import pytest
from scipy import special

import reliability as rel


@pytest.fixture(autouse=True)
def in_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_steel_yields_long_before_the_joint_fails(tmp_path):
    loads = girder_slip.limit_loads(girder_slip.reference_girder().history())
    assert list(loads.values()) == pytest.approx([68.068, 71.80, 121.951], abs=0.005)
    girder_slip.main()
    assert (tmp_path / "output/girder_slip.png").exists()


@pytest.mark.parametrize(("case", "modified"), [("uniform", 3.298), ("midspan", 3.040)])
def test_idealised_models(case, modified, tmp_path):
    results = girder_system.idealised(case)
    expected = [3.8, 2.680, modified, 8.958, 11.079, 27.137]
    assert [result.beta for result in results.values()] == pytest.approx(expected, abs=5e-4)
    girder_system.plot(dict.fromkeys(girder_system.CASES, results))
    assert (tmp_path / "output/girder_system.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize(("case", "first", "collapse"), [("uniform", 3.154, 5.39), ("midspan", 2.700, 4.99)])
def test_the_brittle_girder_as_a_system(case, first, collapse):
    load = girder_system.design_load(case)
    assert load == pytest.approx({"uniform": 42.584961, "midspan": 336.261197}[case])
    assert girder_system.first_fracture(case).beta == pytest.approx(first, abs=5e-4)
    assert rel.analyze(girder_system.collapse_problem(case), rng=0).beta == pytest.approx(collapse, abs=0.05)


def test_dowels_that_are_all_alike_fail_with_the_most_loaded(tmp_path):
    force = girder_system.design_load("uniform") * girder_system.forces_per_load("uniform").max()
    for table in girder_correlation_length.main(lengths=(1e12,)).values():
        assert table.beta == pytest.approx([(100e3 - force) / 10e3], abs=0.08)
    assert (tmp_path / "output/girder_correlation_length.png").exists()


def test_calibrated_partial_factor(tmp_path):
    assert girder_partial_factor.calibrated_factor(5) == pytest.approx(0.98097, abs=1e-4)
    closed = rel.daniels.partial_factor(12, cov=0.1, beta=3.316, correlation=0.1)
    assert girder_partial_factor.calibrated_factor(12, 0.1) == pytest.approx(closed, abs=1e-4)
    girder_partial_factor.main(counts=(2,))
    assert (tmp_path / "output/girder_partial_factor.png").exists()


def test_daniels_systems(tmp_path):
    betas = daniels_systems.betas(10)
    assert (betas["brittle"], betas["brittle, weights 1 to n"]) == pytest.approx((2.035, 3.8425), abs=1e-3)
    daniels_systems.main(counts=(1, 3, 20))
    assert (tmp_path / "output/daniels_systems.png").exists()


def test_the_ductile_girder_is_less_safe_than_a_normal_fit_says():
    strengths = {"dowel_strength": rel.Vector(girder_system.DOWEL, 51)}
    girder = girder_slip.reference_girder()
    problem = rel.Problem(strengths, lambda ultimate_load: ultimate_load - 114, girder)
    assert rel.analyze(problem, rng=0).beta == pytest.approx(3.74, abs=0.05)


def test_beams_tested_to_failure(tmp_path):
    measured, girders = zip(*girder_tests_to_failure.specimens().values(), strict=True)
    ratios = measured / girder_tests_to_failure.computed(girders, "hardening steel")[0]
    assert 1.0 <= ratios.mean() <= 1.2
    assert ratios.std(ddof=1) / ratios.mean() <= 0.16
    assert ratios.min() >= 0.85
    girder_tests_to_failure.main()
    assert (tmp_path / "output/girder_tests_to_failure.png").exists()


@pytest.mark.slow
def test_the_joint_governs_a_low_degree_of_connection(tmp_path):
    betas, shares = girder_connection.main(counts=(15, 40), samples=300)
    girder, ductile, brittle, series = betas.T
    assert ductile[0] > brittle[0] > series[0] > girder[0]
    assert girder[1] == pytest.approx(ductile[1], abs=0.03)
    assert shares[:, 0] == pytest.approx([1, 0], abs=0.05)
    assert (tmp_path / "output/girder_connection.png").exists()


def test_the_exact_system_has_the_trends_of_the_thesis(tmp_path):
    def beta(n=5, **changes):
        return girder_exact_system.system_beta(n, **girder_exact_system.USUAL | changes)

    assert beta(1) == pytest.approx(3)
    assert beta(beta_1=4) - 4 > beta() - 3 > beta(beta_1=2) - 2
    assert beta(cov=0.2) > beta(cov=0.1)
    assert beta(spacing=800, reference=np.min) < beta(spacing=800)
    girder_exact_system.main(most=2)
    assert (tmp_path / "output/girder_exact_system.png").exists()


@pytest.mark.parametrize("law", ["ductile", "brittle"])
def test_the_true_factor_of_one_connector_at_each_end(law):
    """Unless slip ends it, only the weaker of the two counts. So each falls short with 1 - sqrt(1 - pf)."""
    quantile = special.ndtri(1 - np.sqrt(special.ndtr(1)))
    # The quantile of 1500 samples has a standard error of 0.004 in the factor.
    factor = girder_true_factor.true_factor(1, law, beta=1, samples=1500)
    assert factor == pytest.approx((1 - 0.1645) / (1 + 0.1 * quantile), abs=0.016)


def test_the_true_factor_is_plotted(tmp_path):
    girder_true_factor.main(counts=(2,), samples=100)
    assert (tmp_path / "output/girder_true_factor.png").exists()
