import numpy as np
import pytest

import reliability as rel
from surrogates import active_kriging
from tests.surrogates.cases import assert_right, tail

BETA = 3.5
SPREAD = np.sqrt(0.1**2 + 0.1**2 + 0.05**2 + 0.2**2)


def lognormal(sigma):
    return rel.LogNormal.from_native(0, sigma)


def problem(model, factor=1.0):
    """The model sees a derived area, but neither its sides nor the load."""
    variables = {
        "width": lognormal(0.1),
        "depth": lognormal(0.05),
        "area": rel.Derived(lambda width, depth: width * depth),
        "strength": lognormal(0.1),
        "load": lognormal(0.2),
        "factor": factor,
    }
    return rel.Problem(variables, lambda capacity, load: np.exp(BETA * SPREAD) * capacity - load, model)


@pytest.fixture
def model(tmp_path):
    tie = rel.FunctionModel(
        lambda area, strength, factor: {"capacity": factor * area * strength}, vectorized=True
    )
    with rel.Cached(tie, tmp_path / "runs.db") as cached:
        yield cached


def stored(model):
    return len(model.runs()[0]["area"])


def test_the_same_seed_makes_no_new_run_and_another_builds_on_the_stored_ones(model):
    first, before = active_kriging(problem(model), rng=1), stored(model)
    assert active_kriging(problem(model), rng=1) == first
    assert stored(model) == before
    second = active_kriging(problem(model), rng=2)
    assert_right(second, tail(BETA))
    assert "Reused" in second.steps[0]
    assert second.calls < first.calls
    points = second.points
    np.testing.assert_allclose(
        second.margins,
        np.exp(BETA * SPREAD) * points["width"] * points["depth"] * points["strength"] - points["load"],
        atol=1e-7,
    )


@pytest.mark.slow
def test_near_copies_and_many_runs_of_other_methods(model):
    rel.form(problem(model), explore=False)
    model.response(
        {name: value for name, value in problem(model).sample(400, rng=1).items() if name in model.inputs}
    )
    result = active_kriging(problem(model), rng=1)
    assert_right(result, tail(BETA))
    assert len(result.margins) - result.calls <= 300


def test_runs_with_another_constant_are_not_reused(model):
    active_kriging(problem(model, factor=0.5), rng=1)
    result = active_kriging(problem(model), rng=2)
    assert_right(result, tail(BETA))
    assert len(result.margins) == result.calls
