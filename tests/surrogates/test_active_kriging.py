import json

import numpy as np
import pytest

import reliability as rel
from benchmarks.public_problems import CASES
from surrogates import active_kriging
from tests.surrogates.cases import Recorded, assert_right, oblique, standard, tail


@pytest.mark.quick_every(2)
@pytest.mark.parametrize("name", ["RP14", "RP28", "RP31", "RP33", "RP110", "RP111"])
def test_public_problems(name):
    result = active_kriging(CASES[name].problem(), rng=1)
    assert_right(result, CASES[name].pf)
    assert result.calls < 130


@pytest.mark.parametrize(
    ("limit_state", "pf"),
    [
        (lambda u: np.minimum(4 - u, 3 * (2.5 + u)), 6.2413e-3),
        (lambda u: np.minimum(3 - u, 1.5 * (3.2 + u)), 2.0370e-3),
        (lambda u: np.minimum(1, 3.5 - u), 2.3263e-4),
        (lambda u: np.sign(3.5 - u), 2.3263e-4),
        (lambda u: np.maximum(3.5 - u, 0), 2.3263e-4),
        (lambda u: u - 1.5, 0.93319),
    ],
    ids=["steep mode", "like modes", "plateau", "pass or fail", "zero in failure", "the mean fails"],
)
def test_awkward_shapes(limit_state, pf):
    assert_right(active_kriging(rel.Problem({"u": rel.Normal(0, 1)}, limit_state), rng=1), pf, 0.15)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_raw_units(scale):
    variables = {"E": rel.LogNormal(2.1e11, cov=0.08), "F": rel.LogNormal(1e4, cov=0.2)}
    result = active_kriging(rel.Problem(variables, lambda E, F: scale * (0.03 - 8 * F / (2.4e-5 * E))), rng=1)
    assert_right(result, tail(3.05793))
    assert result.design_point["F"] / result.design_point["E"] == pytest.approx(9e-8, rel=0.01)
    assert result.alpha["E"] < 0 < result.alpha["F"]


def test_rounded_values_change_sign_between_two_levels():
    (normal,) = oblique(3, 1)
    assert_right(active_kriging(standard(3, lambda u: np.round(4 - u @ normal, 1)), rng=1), tail(3.95))


def test_modes_are_learnt_apart_whatever_their_units():
    a, b = oblique(4, 2)
    system = rel.Series(sag=lambda u: 1e-6 * (5.2 - u @ a), stress=lambda u: 1e9 * (5 - u @ b))
    result = active_kriging(standard(4, system), rng=1)
    assert_right(result, tail(5.2) + tail(5))
    assert result.shares["stress"] == pytest.approx(tail(5) / (tail(5.2) + tail(5)), abs=0.04)
    assert result.calls < 80


def test_nested_system_with_a_constant_mode():
    pair = rel.Parallel(lambda u: 2 - u[:, 0], lambda u: 1e4 * (2.5 - u[:, 1]))
    system = rel.Series(pair, lambda u: 3.7 - u[:, 2], lambda u: np.ones(len(u)))
    assert_right(active_kriging(standard(3, system), rng=1), tail(2) * tail(2.5) + tail(3.7))


def test_a_step_that_no_gradient_points_to_is_found():
    a, b = oblique(8, 2)
    problem = standard(8, lambda u: np.where(u @ b > 3.6, -1 - u[:, 0] ** 2, 4 - u @ a))
    with pytest.warns(rel.ReliabilityWarning, match="rel.Series"):
        result = active_kriging(problem, rng=1, max_calls=130)
    assert not result.converged
    assert np.isnan(result.interval).all()
    assert (result.points["u"] @ b > 3.6).any()


def test_no_point_is_run_twice():
    noisy = standard(2, lambda u: 3 - u[:, 0] + 0.5 * np.sin(1e6 * u[:, 1]))
    with pytest.warns(rel.ReliabilityWarning, match="max_calls"):
        result = active_kriging(noisy, rng=1, max_calls=60, cov=0.01)
    assert len(np.unique(result.points["u"], axis=0)) == 60


@pytest.mark.parametrize("limit_state", [lambda u: 1 + u[:, 0] ** 2, lambda u: np.full(len(u), 2.0)])
def test_nothing_fails(limit_state):
    with pytest.warns(rel.ReliabilityWarning, match="No failure region"):
        result = active_kriging(standard(2, limit_state), rng=1)
    assert (result.pf, result.converged) == (0, False)
    assert result.calls < 100


@pytest.mark.parametrize("limit_state", [lambda u: u[:, 0] - 50, lambda u: np.zeros(len(u))])
def test_everything_fails(limit_state):
    result = active_kriging(standard(2, limit_state), rng=1)
    assert (result.pf, result.converged) == (1, True)


@pytest.mark.parametrize("max_calls", [1, 5, 12, 20])
def test_a_spent_budget_is_said(max_calls):
    model = Recorded(lambda u: {"g": 3 - u[:, 0]})
    with pytest.warns(rel.ReliabilityWarning, match="max_calls"):
        result = active_kriging(standard(2, lambda g: g, model=model), max_calls=max_calls, rng=1)
    assert not result.converged
    assert np.isnan(result.interval).all()
    assert result.calls == sum(model.batches) == max_calls


@pytest.mark.parametrize(("options", "calls"), [({}, 700), ({"max_calls": 200}, 200)])
def test_only_the_default_budget_grows_with_the_variables(options, calls, monkeypatch):
    budgets = []
    monkeypatch.setattr(
        "surrogates._active_kriging._begin", lambda runs, _: budgets.append(runs.limit_state.remaining)
    )
    with pytest.warns(rel.ReliabilityWarning, match="max_calls"):
        active_kriging(standard(100, lambda u: 3 - u[:, 0]), **options)
    assert budgets == [calls]


def test_only_the_default_budget_has_a_reserve(monkeypatch):
    monkeypatch.setattr("surrogates._active_kriging._CALLS_PER_VARIABLE", -90)  # leaves 20 calls
    problem = CASES["RP22"].problem()
    result = active_kriging(problem, rng=1)
    assert result.converged
    assert result.calls > 20
    with pytest.warns(rel.ReliabilityWarning, match="max_calls"):
        assert active_kriging(problem, rng=1, max_calls=20).calls == 20


def test_without_a_target_all_calls_are_spent():
    result = active_kriging(CASES["RP22"].problem(), cov=None, max_calls=45, rng=1)
    assert_right(result, CASES["RP22"].pf)
    assert result.calls == 45


def test_batches_keep_workers_busy():
    case = CASES["four-branch"]
    model = Recorded(lambda u: {"g": case.g(*u.T)})
    assert_right(active_kriging(standard(2, lambda g: g, model=model), batch=8, rng=1), case.pf)
    assert min(model.batches) >= 8


def test_result_is_repeatable_and_holds_its_runs():
    problem = CASES["R-S"].problem()
    result = active_kriging(problem, rng=3)
    assert result == active_kriging(problem, rng=np.random.default_rng(3))
    np.testing.assert_allclose(result.margins, result.points["x1"] - result.points["x2"])
    assert result.history[-1] == (result.calls, result.pf, result.cov)
    assert len(json.loads(json.dumps(result.to_dict(), allow_nan=False))["margins"]) == result.calls


@pytest.mark.parametrize(
    ("options", "message"), [({"batch": 0}, "batch"), ({"cov": 5}, "cov"), ({"max_calls": 2.5}, "max_calls")]
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        active_kriging(CASES["R-S"].problem(), **options)


def test_too_many_variables():
    with pytest.raises(ValueError, match="at most 100"):
        active_kriging(standard(101, lambda u: 3 - u[:, 0]))
