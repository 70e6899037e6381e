"""Accuracy and honest errors of the sampling methods and of integration."""

import tracemalloc

import numpy as np
import pytest
from scipy import special, stats

import reliability as rel
from benchmarks import invented_problems as invented
from benchmarks.public_problems import CASES
from tests.reliability.methods.cases import assert_estimates, in_u, in_uv, quietly

# The others take seconds each, and run in benchmarks/methods.py.
QUICK = [
    "plane, beta -2",
    "plane, beta 8",
    "plane, 200 variables",
    "steep mode, beta 8",
    "three modes, 200 variables",
    "eight modes",
    "pass/fail modes, 20 variables",
    "pass/fail modes, 30 variables",
    "rounded plane",
    "corner of three",
    "thin layer",
    "pass/fail ring",
    "ring in 20 variables",
    "small ball",
    "plane and steep ball",
    "convex, 100 variables",
    "weakest of 20",
    "bounded corner",
]


@pytest.mark.parametrize("name", CASES)
def test_analyze_on_the_public_problems(name):
    assert_estimates(rel.analyze(CASES[name].problem(), rng=0), CASES[name].pf)


@pytest.mark.parametrize("name", QUICK)
def test_analyze_on_awkward_problems(name):
    problem, pf = invented.CASES[name]
    assert_estimates(rel.analyze(problem, rng=0), pf)


def test_analyze_reaches_a_finer_target_and_says_what_it_did():
    result = rel.analyze(CASES["four-branch"].problem(), cov=0.01, rng=0)
    assert result.cov <= 0.01
    assert_estimates(result, CASES["four-branch"].pf)
    assert [point.beta for point in result.design_points] == pytest.approx([3, 3, 3.5, 3.5], abs=1e-3)
    assert "Cross-check" in str(result)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (rel.analyze, {}),
        (rel.importance_sampling, {"design_points": ()}),
        (rel.line_sampling, {}),
        (rel.subset_simulation, {"cov": 0.15, "samples_per_level": 500}),
        (rel.monte_carlo, {"cov": 0.1}),
        (rel.monte_carlo, {"cov": 0.1, "sampling": "sobol"}),
        (rel.monte_carlo, {"cov": 0.1, "sampling": "latin_hypercube"}),
    ],
)
def test_the_interval_holds_the_truth_as_often_as_it_says(method, options):
    case = CASES["RP22"]
    results = [method(case.problem(), rng=seed, **options) for seed in range(40)]
    # At 95%, seven misses in forty have a probability of 0.3%.
    assert sum(low <= case.pf <= high for low, high in (result.interval for result in results)) >= 34
    scatter = np.std([result.pf for result in results]) / case.pf
    assert 0.55 < scatter / np.mean([result.cov for result in results]) < 1.4


def test_importance_sampling_finds_the_region_that_its_given_points_leave_out():
    problem = in_u(lambda u: np.minimum(3 - u, 1.5 * (3.2 + u)))
    given = rel.form(problem, explore=False).design_points
    assert_estimates(rel.importance_sampling(problem, design_points=given, rng=1), 2.0370e-3)
    assert_estimates(rel.importance_sampling(problem, design_points=[{"u": 3}], rng=1), 2.0370e-3)


def test_sobol_points_beat_random_ones_on_a_smooth_problem():
    problem = in_uv(lambda u, v: 1 - u - v)
    random, sobol = (
        rel.monte_carlo(problem, cov=None, max_calls=2**15, rng=1, sampling=s) for s in ("random", "sobol")
    )
    assert sobol.cov < random.cov / 2
    assert 2**15 - 16 < sobol.calls <= random.calls == 2**15
    assert_estimates(sobol, special.ndtr(-(0.5**0.5)))


def test_monte_carlo_memory_does_not_grow_with_the_samples():
    peaks = []
    for calls in (100_000, 5_000_000):
        sizes = []
        problem = in_u(lambda u, sizes=sizes: sizes.append(tracemalloc.get_traced_memory()[0]) or 2 - u)
        tracemalloc.start()
        rel.monte_carlo(problem, cov=None, max_calls=calls, rng=1)
        tracemalloc.stop()
        peaks.append(max(sizes))
    assert peaks[1] < 1.5 * peaks[0]


@pytest.mark.parametrize(
    ("problem", "pf"),
    [
        invented.planes(1, [6]),
        invented.planes(4, [3, 3.2, 3.4], [1, 100, 10]),
        invented.corner(3, [2, 2, 1]),
        invented.ball(3, 4, 0.3),
        invented.layer(2, 3, 0.02, np.sign),
        invented.paraboloid(4, 3, 4, -0.2),
        invented.uniform_corner(4, 0.3),
        (CASES["RP111"].problem(), CASES["RP111"].pf),
    ],
)
def test_integration_gives_four_digits(problem, pf):
    result = rel.integrate(problem)
    assert result.converged
    assert result.interval[0] <= pf <= result.interval[1]
    assert result.pf == pytest.approx(pf, rel=1e-4, abs=0)


def test_integration_states_its_limits():
    with pytest.raises(ValueError, match=r"at most 4.*has 5"):
        rel.integrate(CASES["RP14"].problem())
    assert not quietly(rel.integrate, CASES["RP33"].problem(), max_calls=20_000).converged


def test_a_start_point_reveals_a_region_that_no_exploration_would_meet():
    def g(u):
        return np.minimum(6 - u[:, 0], 1e3 * (np.linalg.norm(u[:, 1:7] - 1, axis=1) - 0.3))

    problem = invented.in_standard_space(8, g)
    result = rel.analyze(problem, rng=0, start={"u": [0, 1, 1, 1, 1, 1, 1.1, 0]})
    assert_estimates(result, stats.ncx2.cdf(0.09, 6, 6) + special.ndtr(-6))


@pytest.mark.slow
def test_line_sampling_s_interval_holds_with_a_minor_mode_and_with_noise():
    noise = np.random.default_rng(5)
    cases = [
        (lambda u, v: np.minimum(5 - u, 1000 * (3.2 + v)), 1 - special.ndtr(5) * special.ndtr(3.2)),
        (lambda u, v: 5 - u - v + 0.3 * noise.standard_normal(len(u)), special.ndtr(-5 / np.sqrt(2.09))),
    ]
    for g, pf in cases:
        results = [rel.line_sampling(in_uv(g), rng=seed) for seed in range(4)]
        errors = [(result.pf / pf - 1) / result.cov for result in results]
        assert np.abs(errors).max() < 4
        assert abs(np.mean(errors)) < 4 / np.sqrt(4)
