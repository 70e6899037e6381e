"""Regions of which g shows no sign outside them."""

import re

import numpy as np
import pytest
from scipy import special

import reliability as rel
from surrogates import active_kriging, response_surface
from tests.surrogates.cases import assert_right, assert_right_or_flagged, oblique, standard, tail

pytestmark = pytest.mark.filterwarnings("ignore::reliability.ReliabilityWarning")


def branch(axes):
    """The capacity drops by four standard deviations where two conditions hold together."""

    def margin(u):
        load, first, second = axes @ u.T
        return np.where((first > 2) & (second > 2), 1, 5) - load

    return margin, tail(2) ** 2 * tail(1) + (1 - tail(2) ** 2) * tail(5)


@pytest.mark.quick_every(2)
@pytest.mark.parametrize(
    ("method", "axes"),
    [
        (active_kriging, np.eye(4)[[3, 0, 2]] * [[-1], [1], [-1]]),
        (active_kriging, oblique(12, 3)),
        (response_surface, oblique(5, 3)),
    ],
    ids=["on axes", "oblique", "response surface"],
)
def test_a_branch_is_met_and_not_passed_over(method, axes):
    margin, pf = branch(axes)
    result = method(standard(axes.shape[1], margin), rng=1, max_calls=130)
    assert ((result.margins <= 0) & (result.points["u"] @ axes[0] < 4)).any()
    assert_right_or_flagged(result, pf)


def test_a_branch_is_not_smoothed_over_where_g_is_nonlinear():
    axes = np.linalg.qr(np.random.default_rng(16).standard_normal((4, 4)))[0]
    margin, pf = branch(axes[:3])

    def curved(u):
        return np.exp(0.15 * u @ axes[3] + 0.2 * u @ axes[0]) * np.expm1(0.2 * margin(u))

    assert_right_or_flagged(active_kriging(standard(4, curved), rng=16, max_calls=130), pf)


def test_a_hidden_corner_of_two_smooth_modes_is_not_taken_for_a_far_plane():
    a, b, c = oblique(9, 3)
    problem = standard(9, lambda u: np.minimum(4.5 - u @ a, 300 * np.maximum(2.2 - u @ b, 2.2 - u @ c)))
    assert_right_or_flagged(active_kriging(problem, rng=1, max_calls=150), tail(4.5) + tail(2.2) ** 2)


def test_a_steep_mode_too_far_to_matter_costs_no_convergence():
    a, b = oblique(8, 2)
    result = active_kriging(standard(8, lambda u: np.minimum(3 - u @ a, 1e3 * (7 - u @ b))), rng=1)
    assert (result.points["u"] @ b > 7).any()
    assert_right(result, tail(3))


def test_the_stated_widths_are_those_that_the_runs_rule_out():
    result = active_kriging(standard(6, lambda u: 4.5 - u[:, 0]), rng=1)
    (statement,) = (step for step in result.steps if "would have met 95%" in step)
    widths = [float(number) for number in re.findall(r"\d\.\de-\d+", statement)]
    assert widths == sorted(widths) and widths[0] < tail(4.5) and widths[2] < 8e-5
    safe, rng = result.points["u"][result.margins > 0], np.random.default_rng(2)
    frames = np.linalg.qr(rng.standard_normal((1_000, 6, 6)))[0] * rng.choice([-1, 1], (1_000, 1, 6))
    frames = np.array([*frames, *(rng.permutation(np.diag(rng.choice([-1, 1], 6))) for _ in range(1_000))])

    def share_met(probability, exponents):
        """Each condition holds with the probability to its exponent. Those along the first axis are known."""
        limits, normals = -special.ndtri(probability**exponents), frames[:, :, : exponents.shape[1]]
        known = (normals[:, 0] * limits.clip(0)).sum(axis=1) > 4.2
        return np.mean((safe @ normals > limits[:, None]).all(axis=2).any(axis=1) | known)

    for planes, width in enumerate(widths, 1):
        equal, unequal = np.full((2_000, planes), 1 / planes), rng.dirichlet(np.ones(planes), 2_000)
        assert min(share_met(width, equal), share_met(width, unequal)) > 0.93
        assert min(share_met(width / 10, equal), share_met(width / 10, unequal)) < 0.93


def test_a_budget_too_small_to_explore_warns():
    result = active_kriging(standard(12, lambda u: 4 - u[:, 0]), rng=1, max_calls=70)
    assert result.pf == pytest.approx(tail(4), rel=0.1)
    assert not result.converged
    assert "before its checks were done" in result.warnings[0]


def test_many_variables_and_few_calls_give_no_interval():
    problem = rel.Problem({"x": rel.Vector(rel.LogNormal(1, 0.2), 40)}, lambda x: 44 - x.sum(axis=1))
    result = active_kriging(problem, rng=5, max_calls=60)
    assert not result.converged
    assert np.isnan(result.interval).all()
