import numpy as np
import pytest

import reliability as rel
from benchmarks.public_problems import CASES
from surrogates import response_surface
from tests.surrogates.cases import Recorded, assert_right, oblique, standard, tail


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_raw_units(scale):
    variables = {"E": rel.LogNormal(2.1e11, cov=0.08), "F": rel.LogNormal(1e4, cov=0.2)}
    problem = rel.Problem(variables, lambda E, F: scale * (0.03 - 8 * F / (2.4e-5 * E)))
    result = response_surface(problem, rng=1)
    assert_right(result, tail(3.05793))
    assert result.design_points[0].beta == pytest.approx(3.05793, abs=0.02)


def test_axes_turn_to_the_design_point():
    assert_right(response_surface(CASES["RP22"].problem(), rng=1), CASES["RP22"].pf, 0.06)


def test_cross_terms_make_any_quadratic_exact():
    case = CASES["RP75"]
    with pytest.warns(rel.ReliabilityWarning, match="cross_terms=True"):
        assert not response_surface(case.problem(), rng=1).converged
    assert_right(response_surface(case.problem(), cross_terms=True, rng=1), case.pf, 0.06)


def test_more_points_than_terms():
    model = Recorded(lambda u: {"g": 4 - u @ oblique(3, 1)[0]})
    assert_right(response_surface(standard(3, lambda g: g, model=model), calls_per_fit=12, rng=1), tail(4))
    assert model.batches[0] == 12


@pytest.mark.parametrize(("name", "seed"), [("RP33", 0), ("RP33", 1), ("RP89", 1)])
def test_the_check_finds_a_second_region(name, seed):
    """On RP33 pf falls after the first exploration, so the later ones must look for narrower regions."""
    with pytest.warns(rel.ReliabilityWarning, match="gives? pf = .*active_kriging"):
        result = response_surface(CASES[name].problem(), rng=seed)
    assert not result.converged
    checked = float(result.warnings[0].partition("pf = ")[2].split()[0].rstrip(".,"))
    assert checked == pytest.approx(CASES[name].pf, rel=0.15)
    assert result.interval[0] < CASES[name].pf < result.interval[1]


def test_systems():
    a, b = oblique(3, 2)
    series = rel.Series(lambda u: 1e6 * (3 - u @ a), lambda u: 3.2 - u @ b)
    assert_right(response_surface(standard(3, series), rng=1), tail(3) + tail(3.2))
    parallel = rel.Parallel(lambda u: 1e6 * (2 - u @ a), lambda u: 2.5 - u @ b)
    assert_right(response_surface(standard(3, parallel), rng=1), tail(2) * tail(2.5))


def test_the_mean_fails():
    result = response_surface(rel.Problem({"u": rel.Normal(0, 1)}, lambda u: u - 1.5), rng=1)
    assert result.converged
    assert result.beta == pytest.approx(-1.5, abs=0.03)


def test_start_sets_the_first_centre():
    result = response_surface(CASES["R-S"].problem(), start={"x1": 3, "x2": 3}, spread=0.5, rng=1)
    assert_right(result, CASES["R-S"].pf)
    np.testing.assert_allclose(result.points["x1"][:2], [3, 4])


@pytest.mark.parametrize("limit_state", [lambda u: 1 + u[:, 0] ** 2, lambda u: np.ones(len(u))])
def test_no_design_point_gives_nan(limit_state):
    with pytest.warns(rel.ReliabilityWarning, match="no design point"):
        result = response_surface(standard(2, limit_state), rng=1)
    assert np.isnan(result.pf)
    assert not result.converged


@pytest.mark.parametrize("max_calls", [3, 11, 16])
def test_a_spent_budget_is_said(max_calls):
    with pytest.warns(rel.ReliabilityWarning, match="max_calls"):
        result = response_surface(CASES["R-S"].problem(), max_calls=max_calls, rng=1)
    assert (result.calls, result.converged) == (max_calls, False)
    assert np.isnan(result.interval).all()


@pytest.mark.parametrize("options", [{"calls_per_fit": 4}, {"spread": 0}, {"start": {"x3": 1}}])
def test_bad_options(options):
    with pytest.raises(ValueError, match=r"calls_per_fit|spread|x3"):
        response_surface(CASES["R-S"].problem(), **options)
