"""Random fields at the usual size and at ten times that, and the cost of each kind of distribution.

A field is lognormal, along a line of ten correlation lengths or on a square of three by three, and fails by
its spatial average. Time is the processor's, on one thread. Memory is the peak that NumPy allocates while the
field is built and analysed. A distribution's time is that of from_standard on 10,000 values.
"""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

import reliability as rel
from benchmarks.harness import best_seconds, print_machine


def square(side: int) -> np.ndarray:
    return np.stack(np.meshgrid(*[np.linspace(0, 3, side)] * 2), axis=-1).reshape(-1, 2)


FIELDS = [
    ("line", np.linspace(0, 10, 5_000), "squared_exponential"),
    ("line", np.linspace(0, 10, 50_000), "squared_exponential"),
    ("square", square(70), "squared_exponential"),
    ("line", np.linspace(0, 10, 200), "exponential"),
]


def timed(task: Callable[[], object]) -> tuple[object, float]:
    start = time.process_time()
    return task(), time.process_time() - start


def fields() -> None:
    print("field, points, kernel: normals, seconds to build, seconds to analyze, calls, peak MB")
    for shape, points, kernel in FIELDS:
        tracemalloc.start()
        field, building = timed(partial(rel.RandomField, rel.LogNormal(30, cov=0.2), points, 1, kernel))
        problem = rel.Problem({"c": field}, lambda c: c.mean(axis=1) - 21)
        result, analysing = timed(partial(rel.analyze, problem, rng=1))
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(
            f"{shape}, {len(points):,}, {kernel}: {field.normals}, {building:.2f}, {analysing:.2f}, "
            f"{result.calls:,}, {peak:.0f}"
        )
    for shape, points in (("line", np.linspace(0, 10, 5_000)), ("square", square(70))):
        tracemalloc.start()
        _, building = timed(partial(rel.RandomField, rel.Normal(0, 1), points, 1))
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"{shape}, {len(points):,}, exponential: {building:.1f} s to build, {peak:.0f} MB")


def distributions() -> None:
    u = np.random.default_rng(0).standard_normal((10_000, 1))
    for dist in (stats.norm(), stats.gamma(3), stats.poisson(4), stats.binom(30, 0.2), stats.nbinom(5, 0.3)):
        seconds = best_seconds(partial(rel.Problem({"x": dist}, lambda x: x).from_standard, u))
        print(f"scipy.stats.{dist.dist.name}: {1e9 * seconds / len(u):.0f} ns per value")
    rates = np.linspace(1, 9, 100)
    for family in (stats.gamma, stats.poisson):
        vector = rel.Problem({"x": rel.Vector(family(rates), 100)}, lambda x: x)
        variables = {"a": rel.Uniform(1, 9), "x": rel.Conditional(lambda a, family=family: family(a))}
        conditional = rel.Problem(variables, lambda x: x)
        each = (
            best_seconds(partial(vector.from_standard, u.reshape(100, 100))),
            best_seconds(partial(conditional.from_standard, np.hstack([u[::-1], u]))),
        )
        print(
            f"scipy.stats.{family.name}, with a parameter for each element or each sample: "
            f"{1e9 * each[0] / len(u):.0f} and {1e9 * each[1] / len(u):.0f} ns per value"
        )


if __name__ == "__main__":
    print_machine()
    rel.analyze(rel.Problem({"c": rel.RandomField(rel.Normal(3, 1), [0, 1], 1)}, lambda c: c[:, 0]), rng=1)
    with threadpool_limits(1):
        fields()
        distributions()
