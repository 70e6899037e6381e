"""The limit state as a function of standard normal points, for one analysis."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal, TypeVar

import numpy as np
from scipy import special

from reliability._base.arrays import Array, Mask, count, seed_from
from reliability._base.errors import NEGLIGIBLE_STAKE, described, model_error, warn
from reliability._base.tables import sample_table
from reliability.core._binding import Bound, Errors
from reliability.core._budget import Budget
from reliability.core._dependence import State
from reliability.core._design_point import DesignPoint, design_fields, design_point_at
from reliability.core._estimate import Estimate, result_fields
from reliability.core._problem import BaseProblem, checked_on_error
from reliability.core._result import DesignResult, Result
from reliability.core._runner import Attempt, Runner
from reliability.core._samples import SampleRecord
from reliability.core._systems import Gate
from reliability.core._transformation import Transformation, row_of
from reliability.variables import Normal, Vector

_BATCH_VALUES = 2**18  # Bounds memory, and keeps a fast model's arrays in the processor's cache.
_BATCH_ROWS = (256, 2**14)  # Fewer rows would not repay a call's overhead, and more gain nothing.

_Result = TypeVar("_Result", bound=Result)


class LimitState(Budget):
    """g at points ``u`` of shape (samples, dimension), within a budget of calls. Failure is ``g <= 0``.

    Use it in a ``with`` block, which shows the progress of a long run. A batch that would exceed
    ``max_calls`` raises `OutOfCalls` and is not run. A failed run raises ``ModelError``, or has the margin
    -inf or +inf, as ``on_error`` says.

    Parameters
    ----------
    source : reliability.Problem or function
        A problem, or any function from ``u`` to one margin per sample.
    dimension : int
        For a function only: the number of standard normal variables.
    max_calls : int
        The most points to evaluate.
    method : str
        The name in results, in messages and on the progress bar.
    on_error : {"raise", "failure", "safe"}
        For a function only; a problem has its own.
    threads : int
        Each batch is shared among so many threads, within the ``with`` block.

    Attributes
    ----------
    dimension : int
    calls : int
    max_calls : int
    failed_runs : int
    problem : reliability.Problem or None
    mode_names : tuple of str
        The columns of `modes`.
    system
        The logic over the modes. ``system.margin(modes)`` is g, ``system.cut_sets(most)`` lists the smallest
        sets of columns that fail it, or None if there are more, and ``system.dual()`` is that of survival.
    batch : int
        The most rows that go to the model at once.

    Examples
    --------
    >>> with LimitState(lambda u: 2 - u.sum(axis=1), dimension=2) as g:
    ...     g([[0, 0], [1, 2]]), g.calls
    (array([ 2., -1.]), 2)
    """

    def __init__(
        self,
        source: BaseProblem | Callable[[Array], Any],
        dimension: int | None = None,
        *,
        max_calls: float = 10_000_000,
        method: str = "own method",
        on_error: Literal["raise", "failure", "safe"] = "raise",
        threads: int = 1,
    ) -> None:
        if isinstance(source, BaseProblem) != (dimension is None) or not (
            dimension is None or callable(source)
        ):
            raise ValueError(
                f"{method} takes a rel.Problem, got {source!r}."
                if dimension is None
                else f"LimitState takes a dimension only with a function of u, got {source!r}."
            )
        super().__init__(max_calls, method, threads)
        self.failed_runs = 0
        self._first_cause: str | BaseException = ""
        self._held_run: tuple[dict[str, Any], str | BaseException] | None = None
        self._held_distance = np.inf
        self.problem = source if isinstance(source, BaseProblem) else None
        if isinstance(source, BaseProblem):
            self.on_error = source.on_error
            self._define(source._transformation.fresh(), source._logic, tuple(source._modes))
            self._runner = source._runner(self)
        else:
            self.on_error = checked_on_error(on_error)
            self._define(Transformation({"u": Vector(Normal(0, 1), count(method, "dimension", dimension))}))
            self._run_function(source)

    def __call__(self, u: Any) -> Array:
        """g for each point."""
        return self.system.margin(self.modes(u))

    def modes(self, u: Any) -> Array:
        """Each limit state of a system at each point, shape (samples, modes)."""
        return self._at_points(u, strict=True)[0]

    def probe(self, u: Any) -> tuple[Array, Mask]:
        """`modes` at points that may be too improbable to matter, and the rows whose error is held back.

        Such a run counts as a failure, and `result` raises its error only if it could change pf.
        """
        return self._at_points(u, strict=False)

    def random_modes(self, rows: int, rng: np.random.Generator) -> Array:
        """`modes` at so many random points. It is faster than transforming them."""
        return np.concatenate([np.empty((0, len(self.mode_names))), *self._random_batches(rows, rng)])

    def modes_from(self, u: Array, responses: Mapping[str, Any]) -> Array:
        """`modes` from responses that the model gave earlier, at no call. NaN where they are undefined."""
        with np.errstate(all="ignore"):
            return self._runner.of_response(self._values(u)[0], responses, len(u))[0]

    def raise_if_relevant(self, pf: float, held_probability: float = 0.0) -> None:
        """Raise the nearest error that `probe` held back, unless failed runs are negligible beside ``pf``."""
        if self._held_run is not None:
            at_stake = max(special.ndtr(-self._held_distance), held_probability)
            if not at_stake < NEGLIGIBLE_STAKE * pf:
                raise model_error(*self._held_run, min(self._held_distance, -special.ndtri(at_stake)))

    def values(self, u: Array) -> dict[str, Array]:
        """Every variable's values at these points, with NaN where one is undefined."""
        return sample_table(self._transformation.from_standard(u)[0])

    def point(self, values: Mapping[str, Any] | None) -> Array:
        """u for a user's ``start``. A random variable that it leaves out is at its median."""
        return self._transformation.start({} if values is None else values)

    def states(self) -> Iterator[State]:
        """Each state of a discrete variable and each point mass, where g has no slope to follow."""
        return self._transformation.dependence.states()

    def replaced_by(self, modes: Callable[[Array], Array], max_calls: float = 10_000_000) -> "LimitState":
        """The same variables and system, with a function in place of `modes` and a budget of its own."""
        other = LimitState(modes, 1, max_calls=max_calls, method=self.method)
        other._define(self._transformation, self.system, self.mode_names)
        other._run_function(modes)
        other._runner.row_check.done = True  # Among close points, a surrogate's rounding mimics mixed rows.
        return other

    def design_point(self, beta: float, alpha: Array, share: float = 1.0) -> DesignPoint:
        """The point ``beta * alpha`` as results show it. ``alpha`` is a unit vector."""
        return design_point_at(self._transformation, beta, alpha, share)

    def result(self, estimate: Estimate) -> Result:
        """The frozen result, with the calls and failed runs. Each warning is raised as well."""
        return self._with_samples(Result(**self._fields(estimate)), estimate)

    def design_result(self, estimate: Estimate, points: Sequence[DesignPoint]) -> DesignResult:
        """The same with design points, the nearest first."""
        design = design_fields(self._transformation, points)
        result = DesignResult(**self._fields(estimate), **design, shares=dict(estimate.shares))
        return self._with_samples(result, estimate)

    def _new_record(self, log_weights: Callable[[Array], Array] | None = None) -> SampleRecord:
        return SampleRecord(self._transformation.width, log_weights)

    def _with_samples(self, result: _Result, estimate: Estimate) -> _Result:
        if estimate._record is not None:
            vars(result)["_samples"] = estimate._record.finish(estimate.pf, self.values)
        return result

    def _define(
        self, transformation: Transformation, system: Gate | None = None, names: tuple[str, ...] = ("g",)
    ) -> None:
        self._transformation, self.system, self.mode_names = transformation, system or Gate(1, (0,)), names
        self.dimension = transformation.dimension
        self.batch = int(np.clip(_BATCH_VALUES // transformation.dependence.slot_count, *_BATCH_ROWS))
        self._random_record = self._new_record()

    def _run_function(self, function: Callable[[Array], Any]) -> None:
        bound = Bound(lambda u: function(u), "The limit state", counted=True)
        self._runner = Runner(self, [bound], columns=len(self.mode_names))

    def _values(self, u: Array) -> tuple[dict[str, Array], Errors]:
        return ({"u": u}, {}) if self.problem is None else self._transformation.from_standard(u)

    def _random_batches(self, rows: int, rng: np.random.Generator) -> Iterator[Array]:
        self._reserve(rows)
        sizes = [min(self.batch, rows - start) for start in range(0, rows, self.batch)]
        # Each batch has a generator of its own, so that it does not matter which thread draws it.
        generators = [rng] if len(sizes) < 2 else np.random.default_rng(seed_from(rng)).spawn(len(sizes))
        ahead = len(sizes) > 1 and not self._runner.raising_runs

        def draw(batch: int) -> tuple[dict[str, Array], Errors, Attempt | None]:
            if self.problem is None:
                values, errors = self._values(
                    generators[batch].standard_normal((sizes[batch], self.dimension))
                )
            else:
                values, errors = self._transformation.draw(sizes[batch], generators[batch])
            if errors or not ahead:
                return values, errors, None
            with np.errstate(all="ignore"), self._users_blas():
                return values, errors, self._runner.attempt(values, sizes[batch])

        for size, (values, errors, tried) in zip(sizes, self._map(draw, range(len(sizes))), strict=True):
            modes = self._run(values, errors, size, True, tried)[0]
            self._random_record.add(values, self.system.margin(modes))
            yield modes

    def _at_points(self, u: Any, strict: bool) -> tuple[Array, Mask]:
        u = np.asarray(u, dtype=float)
        if u.shape[1:] != (self.dimension,):
            raise ValueError(f"{self.method}: u must have shape (samples, {self.dimension}), got {u.shape}.")
        self._reserve(len(u))
        margins, held = np.empty((len(u), len(self.mode_names))), np.zeros(len(u), dtype=bool)
        for start in range(0, len(u), self.batch):
            points = u[start : start + self.batch]
            values, errors = self._values(points)
            margins[start : start + self.batch], errors = self._run(values, errors, len(points), strict)
            if errors and self.on_error == "raise":
                rows = np.array(list(errors))
                held[start + rows] = True
                distances = np.linalg.norm(points[rows], axis=1)
                if distances.min() < self._held_distance:
                    row = rows[distances.argmin()]
                    self._held_distance = distances.min()
                    self._held_run = row_of(values, row), errors[row]
        return margins, held

    def _run(
        self, values: dict[str, Array], errors: Errors, rows: int, strict: bool, tried: Attempt | None = None
    ) -> tuple[Array, Errors]:
        must_raise = strict and self.on_error == "raise"
        margins, errors = self._runner.run(values, errors, rows, must_raise, tried)
        if not errors:
            return margins, errors
        if must_raise:
            raise model_error(row_of(values, min(errors)), errors[min(errors)])
        if not self.failed_runs:
            self._first_cause = errors[min(errors)]
        self.failed_runs += len(errors)
        margins[list(errors)] = np.inf if self.on_error == "safe" else -np.inf
        return margins, errors

    def _fields(self, estimate: Estimate) -> dict[str, Any]:
        self.raise_if_relevant(estimate.pf)
        failed = self.failed_runs
        if failed and failed >= self.calls:
            estimate.warn('Every run failed, so pf says nothing. Use on_error="raise" to see the cause.')
        if not (estimate.converged or estimate.warnings):
            estimate.warn(f"{self.method} did not meet its target. Raise max_calls.")
        for warning in estimate.warnings:
            warn(warning)
        if failed and self.on_error == "raise":
            estimate.steps.append(
                f"{failed:,} runs failed at points too improbable to change pf; they count as failures."
            )
        elif failed:
            # The user asked for this, so it is recorded and not raised.
            cause = described(self._first_cause).partition("\n")[0]
            estimate.warnings.append(
                f"{failed:,} of {self.calls:,} runs failed, and each counts as {self.on_error!r}. The first "
                f"cause: {cause}"
            )
        return result_fields(estimate) | {"method": self.method, "calls": self.calls, "failed_runs": failed}
