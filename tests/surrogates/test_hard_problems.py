"""Limit states with many variables, or with detail that no surrogate can learn."""

import numpy as np
import pytest
from scipy import stats

import reliability as rel
from benchmarks.surrogates import HARD
from surrogates import active_kriging
from tests.surrogates.cases import assert_right, oblique, standard, tail


@pytest.mark.slow
def test_many_small_curvatures_add_up():
    problem = standard(40, lambda u: 3 + 0.02 * (39 - (u[:, 1:] ** 2).sum(axis=1)) - u[:, 0])
    pf = stats.chi2(39).expect(lambda squares: tail(3 + 0.02 * (39 - squares)))
    assert_right(active_kriging(problem, rng=1), pf)


def test_a_sum_of_skewed_variables_is_learnt_in_their_own_scales():
    problem = rel.Problem({"x": rel.Vector(rel.Exponential(1), 20)}, lambda x: x.sum(axis=1) - 9)
    assert_right(active_kriging(problem, rng=1, max_calls=200), stats.gamma.cdf(9, 20), 0.05)


@pytest.mark.slow
def test_an_oblique_resonance_is_learnt_at_the_defaults():
    case = HARD["two_masses"]
    assert_right(active_kriging(case.problem(), rng=1), case.pf)


def test_a_branch_outside_the_reduced_space_is_flagged():
    a, b, c = oblique(40, 3)
    problem = standard(40, lambda u: np.where((u @ b > 2) & (u @ c > 2), 1, 5) - u @ a)
    with pytest.warns(rel.ReliabilityWarning, match="could not learn"):
        assert not active_kriging(problem, rng=1).converged


@pytest.mark.slow
def test_noise_is_corrected_for_by_true_runs():
    problem = standard(2, lambda u: 3 - u[:, 0] + 0.2 * np.sin(1e6 * u[:, 1]))
    pf = tail(3 + 0.2 * np.sin(np.linspace(0, 2 * np.pi, 100, endpoint=False))).mean()
    result = active_kriging(problem, rng=1, max_calls=700, cov=0.1)
    assert_right(result, pf, 0.2)
    assert any(step.startswith("Corrected") for step in result.steps)
