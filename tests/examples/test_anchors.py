"""The anchors examples against quadrature. At a cov of 0.03, 15% is five standard errors."""

import anchors_importance
import anchors_paths
import anchors_residual
import anchors_span_ratio
import anchors_utilisation
import matplotlib.pyplot as plt
import numpy as np
import pytest
from anchors_model import GRADUAL, Fastening, intact_profile
from pytest import approx

import reliability as rel
from tests.mechanics.anchors import quadrature

PATHS = {"12": 2.42e-8, "21": 2.16e-8, "23": 6.85e-7, "32": 2.67e-7}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_the_quadrature_confirms_the_reference_values():
    assert quadrature.anchor() == approx(2.161e-4, rel=0.01)
    assert {name: quadrature.path(*map(int, name)) for name in PATHS} == approx(PATHS, rel=0.01)
    # The references were computed with a mean resistance of 1.3026.
    assert quadrature.anchor_and_profile()(0.31 * 1.3 / 1.3026) == approx(1.505e-7, rel=0.01)
    assert quadrature.utilisation(rho=0.8) * 1.3026 / 1.3 == approx(0.593, abs=0.001)


def test_span_ratio(tmp_path, monkeypatch):
    equal = anchors_span_ratio.equal_span_ratio
    assert equal("max_moment", 0.43) == approx(1.237, abs=5e-4)
    assert equal("max_deflection", 0.43) == approx(1.149, abs=5e-4)
    end_force = 1 - 0.43 * 1.25 / 2  # The largest moment of two spans is half its square.
    assert equal("max_moment", 0.43, spans=2) == approx(1 / end_force)
    monkeypatch.chdir(tmp_path)
    anchors_span_ratio.main()
    assert (tmp_path / "output" / "anchors_span_ratio.png").exists()


@pytest.mark.parametrize(
    ("problem", "pf"),
    [
        (intact_profile(), 3.105e-6),
        (Fastening().anchor(), 2.161e-4),
        (Fastening().anchor_and_profile(0.31), 1.552e-7),
        (Fastening(rho=0.8).anchor_and_profile(0.62), 5.171e-6),
    ],
)
def test_single_probabilities(problem, pf):
    assert rel.analyze(problem, cov=0.03, rng=0).pf == approx(pf, rel=0.15)


@pytest.mark.slow
def test_the_eight_paths_add_up_to_the_system():
    mirrored = {name.translate(str.maketrans("123", "543")): pf for name, pf in PATHS.items()}
    found = anchors_paths.probabilities(Fastening())
    assert found == approx(PATHS | mirrored | {"sum": 2.0e-6, "system": 2.0e-6}, rel=0.15, abs=0)
    assert len(anchors_paths.plot({"five": found}).axes[0].patches) == 10


@pytest.mark.slow
def test_the_design_points_of_all_eight_paths_are_listed():
    points = rel.analyze(Fastening().any_two_neighbours(), cov=0.03, rng=0).design_points[:8]
    assert [point.beta for point in points] == approx(np.repeat([4.37, 4.545, 4.91, 5.01], 2), abs=0.02)
    assert sum(point.share for point in points[:2]) == approx(2 * PATHS["23"] / 2.0e-6, abs=0.05)


def test_any_two_of_three_fixing_points():
    expected = 2 * (quadrature.path(1, 2, spans=2) + quadrature.path(2, 1, spans=2))
    assert rel.analyze(Fastening(spans=2).any_two_neighbours(), cov=0.03, rng=0).pf == approx(
        expected, rel=0.15
    )


def test_ductility_helps_path_23_by_a_factor_of_five():
    sweep = anchors_residual.path_23(Fastening(), rhos=(0, 0.9))
    assert sweep.pf[0] / sweep.pf[1] == approx(5.1, rel=0.15)
    assert anchors_residual.plot({"five": sweep}).axes[0].lines[0].get_ydata() == approx(sweep.pf)


def test_crack_widths_dominate_path_23():
    shares = anchors_importance.importance(*anchors_importance.CASES["Path 23, 5 points"])
    assert shares["crack_width, anchor 2"] + shares["crack_width, anchor 3"] == approx(0.8, abs=0.05)
    assert len(anchors_importance.plot({"path": shares}).axes[0].patches) == 12


@pytest.mark.slow
def test_utilisation_and_increase_factors():
    found = anchors_utilisation.study(Fastening(), rhos=(0, 0.8), utilisations=(0.35, 0.5, 0.7))
    assert found["k"] == approx([0.394, 0.593], abs=0.02)
    assert found["load"][1] == approx(1.51, abs=0.06)
    assert found["span"][1] == approx(1.23, abs=0.03)
    assert all(sweep.beta[0] > 4.5 > sweep.beta[-1] for sweep in found["sweep"])
    assert len(anchors_utilisation.plot({"five": found}).axes[-1].lines) == 2


def test_utilisation_with_three_fixing_points():
    expected = quadrature.utilisation(spans=2, rho=0.6)
    sweep = anchors_utilisation.curve(Fastening(spans=2, rho=0.6), (0.38, 0.52))
    assert anchors_utilisation.utilisation(sweep) == approx(expected, abs=0.02)


def test_the_soft_profile_with_a_gradual_fall():
    drop, gradual = (
        quadrature.anchor_and_profile(kappa=500, rho=0.6, softening=s)(0.6) for s in (0, GRADUAL)
    )
    problem = Fastening(kappa=500, softening=GRADUAL).with_residual(0.6).anchor_and_profile(0.6)
    assert rel.analyze(problem, cov=0.03, rng=0).pf == approx(gradual, rel=0.15)
    assert gradual < 0.8 * drop
