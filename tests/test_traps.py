"""One table of traps with exact answers, for every function that returns a probability.

To pass is to be right within the result's own interval, or to be flagged by a warning or as unconverged. A
method joins by a line in ``METHODS`` here, or in that of benchmarks/trust.py, which also runs it on random
problems. ``make test`` runs a sixth of the table, and ``make test-all`` all of it.
"""

import dataclasses
import warnings

import numpy as np
import pytest
from scipy import special, stats

import reliability as rel
from benchmarks import trust
from benchmarks.random_problems import generate
from reliability import lifetime

U = rel.Normal(0, 1)


def tail(beta):
    return special.ndtr(-beta)


def trap(limit_state, pf, **others):
    """Each has a standard normal ``load``, which the lifetime methods may draw anew at an event."""
    return rel.Problem({"load": U, **(others or {"x": U})}, limit_state), pf


RECORDS = np.where(np.arange(44) == 12, 2.5, 4.5)
TRAPS = {
    "steep second mode": trap(
        lambda load, x: np.minimum(4.5 - load, 1000 * (3.2 + x)), tail(4.5) + tail(3.2) * tail(-4.5)
    ),
    "two equal regions": trap(lambda load, x: 3.3 - np.abs(load + x) / np.sqrt(2), 2 * tail(3.3)),
    "flat at the mean": trap(lambda load, x: 3 - load * x, 9.8193e-3),
    "if/else": trap(
        lambda load, x, y: np.where((x > 2) & (y < -2), 1, 5) - load,
        tail(2) ** 2 * tail(1) + (1 - tail(2) ** 2) * tail(5),
        x=U,
        y=U,
    ),
    "rare flaw": trap(
        lambda load, flaw: 4.5 - 4 * flaw - load,
        1e-4 * tail(0.5) + (1 - 1e-4) * tail(4.5),
        flaw=stats.bernoulli(1e-4),
    ),
    "one severe record": trap(
        lambda load, record: RECORDS[np.asarray(record, dtype=int)] - load,
        tail(RECORDS).mean(),
        record=stats.randint(0, 44),
    ),
    "rare state in mid-range": trap(
        lambda load, state, x: np.where(state == 1, 0.5, 5) - (load + x) / np.sqrt(2),
        3e-5 * tail(0.5) + (1 - 3e-5) * tail(5),
        state=stats.rv_discrete(values=([0, 1, 2], [0.6, 3e-5, 0.4 - 3e-5]))(),
        x=U,
    ),
    "load that is mostly absent": trap(
        lambda load, snow: 6 - snow - load,
        0.95 * tail(6) + 0.05 * tail(3 / np.hypot(1, 0.5)),
        snow=rel.PointMass(rel.Normal(3, 0.5), at=0, probability=0.95),
    ),
    "thin layer": trap(lambda load, x: np.abs(0.6 * load + 0.8 * x - 3) - 0.05, tail(2.95) - tail(3.05)),
    "pass or fail": trap(lambda load, x: np.sign(3 - 0.6 * load - 0.8 * x), tail(3)),
    "tiny units": trap(lambda load, x: 1e-12 * (3.5 - 0.6 * load - 0.8 * x), tail(3.5)),
    "failure is the rule": trap(lambda load, x: 0.6 * load + 0.8 * x - 2, tail(-2)),
}


def calibrated(problem, seed):
    """It calibrates a further, independent mode. What that leaves of the target is the trap's pf."""

    def with_mode(limit):
        system = rel.Series(problem.limit_state, lambda further: limit - further)
        return rel.Problem({**problem.variables, "further": U}, system)

    rough = rel.analyze(problem, cov=0.1, rng=seed + 1).pf
    target, limit = 1 - (1 - rough) ** 2, -special.ndtri(rough)
    found = rel.calibrate(with_mode, (limit - 1, limit + 1), pf=target, method=rel.analyze, cov=0.1, rng=seed)
    pf, low, high = 1 - (1 - np.array([found.result.pf, *found.result.interval])) / tail(-found.value)
    return dataclasses.replace(found.result, pf=pf, interval=(low, high), converged=found.converged)


def measured(problem, seed):
    """A wider prior of the load, which one reading turns into the trap's."""
    prior = rel.Problem({**problem.variables, "load": rel.Normal(1.5, 3)}, problem.limit_state)
    return rel.analyze(prior.observed("load", -1.5 / 8, error=rel.Normal(0, np.sqrt(9 / 8))), rng=seed)


def proof_loaded(problem, seed):
    """Surviving a test that depends on a load of its own says nothing of the structure."""
    return rel.analyze(problem.survived(lambda load: load - 1, at={"load": U}), rng=seed)


METHODS = {name: method.run for name, method in trust.METHODS.items()} | {
    "calibrate": calibrated,
    "lifetime.miner_form": lambda problem, _: lifetime.miner_form(trust.in_fatigue(problem), explore=True),
    "lifetime.turkstra": lambda problem, seed: lifetime.turkstra(problem, {"load": 1}, rng=seed),
    "observed": measured,
    "survived": proof_loaded,
}
# A method that flagged everything would pass, so these must give the answer.
MUST_ANSWER = {
    "analyze",
    "importance_sampling",
    "sweep",
    "lifetime.poisson",
    "lifetime.miner",
    "lifetime.turkstra",
    "observed",
    "survived",
}
LONGEST = ("active_kriging", "if/else")
CASES = [
    pytest.param(method, name, marks=pytest.mark.slow if (i + j) % 6 or (method, name) == LONGEST else ())
    for i, method in enumerate(METHODS)
    for j, name in enumerate(TRAPS)
]


def is_right(result, pf):
    """Within twice the 95% interval, so that hundreds of cases can all pass; without one, within FORM's 2."""
    low, high = result.interval
    if np.isnan(high):
        return 0.5 < result.pf / pf < 2
    return result.pf - 2 * (result.pf - low) <= pf <= result.pf + 2 * (high - result.pf)


@pytest.mark.parametrize(("method", "name"), CASES)
def test_a_method_is_right_or_says_that_it_may_not_be(method, name):
    problem, pf = TRAPS[name]
    with warnings.catch_warnings(action="ignore", category=rel.ReliabilityWarning):
        result = METHODS[method](problem, 1)
    assert is_right(result, pf) or trust.is_flagged(result)
    assert not (method in MUST_ANSWER and trust.is_flagged(result))


@pytest.mark.parametrize("seed", range(10))
def test_a_generated_problem_has_the_answer_that_it_claims(seed):
    _, problem, pf = generate(seed, most_variables=8)
    assert is_right(rel.analyze(problem, rng=seed), pf)
