"""Running the model and the user's functions. A failed run counts as the member's failure until it raises."""

import contextlib
import copy
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from reliability._base.arrays import Array
from reliability._base.errors import NEGLIGIBLE_STAKE, ModelError, model_error
from reliability._base.progress import Progress
from reliability.core._binding import Bound, Errors
from reliability.core._budget import Budget
from reliability.core._runner import Runner
from reliability.core._transformation import row_of
from reliability.lifetime._layer import Values, rows_of
from reliability.lifetime._place import Effect, Loading, Place
from reliability.lifetime._problem import Problem

# The probability that some member meets the run in each of these rows.
Stake = Callable[[np.ndarray], Array]


@contextlib.contextmanager
def stopping() -> Iterator[None]:
    """Within another analysis's limit state: what raises here is a fault of the set-up, and no failed run."""
    try:
        yield
    except Exception as error:
        error.stops_analysis = True  # type: ignore[attr-defined]
        raise


class _Silent(Progress):
    def update(self, done: int) -> None:
        """Another bar shows the progress."""


class SiteRuns(Budget):
    """Counts calls over all sites, and keeps the failed run that matters most."""

    def __init__(self, problem: Problem, max_calls: float, method: str) -> None:
        if not isinstance(problem, Problem):
            raise ValueError(f"{method} takes a rel.lifetime.Problem, got {problem!r}.")
        super().__init__(max_calls, method)
        self.shared = problem._shared.fresh()
        self.places = [place.within(self.shared) for place in problem._places]
        self._variables = problem.variables
        self._checks_rows = True
        self._runners: dict[Effect, Runner] = {}
        self.failures = 0
        self.worst: ModelError | None = None
        self._worst_stake = 0.0

    def fork(self, max_calls: int, checks_rows: bool) -> "SiteRuns":
        """A copy for a part of the work, with counts of its own and no progress bar."""
        other = copy.copy(self)
        other.calls, other.failures, other._progress, other._runners = 0, 0, _Silent(""), {}
        other.max_calls, other._checks_rows = max_calls, checks_rows
        return other

    def join(self, other: "SiteRuns") -> None:
        self.calls += other.calls
        self.failures += other.failures
        self._progress.update(self.calls)

    def require(self, function: str) -> None:
        if getattr(self.shared, function) is None:
            raise ValueError(f"{self.method} needs a problem with {function}.")

    def effect(self, loading: Loading, values: Values, errors: Errors, rows: int, stake: Stake) -> Array:
        """The effect for a state and its loads. It is infinite in a failed run."""
        effect = loading.effect
        if effect not in self._runners:
            self._runners[effect] = Runner(
                self, [effect.function], effect.model, effect.inputs, variables=self._variables
            )
            self._runners[effect].row_check.done |= not self._checks_rows
        given = {name: values[name] for name in effect.names}
        effects, errors = self._runners[effect].run(given, dict(errors), rows, stop=False)
        effects[list(errors)] = np.inf
        self.note(values, errors, stake)
        return effects[:, 0]

    def fixed_effect(self, loading: Loading, state: Values, rows: int, stake: Stake) -> Array:
        """The same for loads that are not random."""
        loads, errors = loading.loads.at(np.empty((rows, 0)), state)
        return self.effect(loading, state | loads, errors, rows, stake)

    def resistance(self, state: Values, rows: int, stake: Stake) -> Array:
        """It is minus infinity in a failed run."""
        return self._call(self.shared.resistance, state, rows, stake, -np.inf)

    def endurance(self, state: Values, effect: Array, stake: Stake) -> Array:
        """At least 1 cycle, since no event does more than break the member. It is NaN in a failed run."""
        harmful = (effect > 0) & (effect < np.inf)
        if not harmful.all():
            cycles, rows = np.where(effect < np.inf, np.inf, np.nan), np.flatnonzero(harmful)
            assert self.shared.endurance is not None
            given = rows_of(self.shared.endurance.select(state), rows)
            cycles[rows] = self.endurance(given, effect[rows], lambda failed: stake(rows[failed]))
            return cycles
        known = state | {"effect": effect}
        cycles = self._call(self.shared.endurance, known, len(effect), stake, np.nan)
        negative = np.flatnonzero(cycles < 0)
        self.note(known, dict.fromkeys(map(int, negative), "endurance is negative"), stake)
        cycles = np.maximum(cycles, 1)
        cycles[negative] = np.nan
        return cycles

    def cycle_endurance(self, place: Place, state: Values, rows: int, stake: Stake) -> Array:
        assert place.cycle is not None
        return self.endurance(state, self.fixed_effect(place.cycle, state, rows, stake), stake)

    def note(self, values: Mapping[str, Array], errors: Errors, stake: Stake) -> None:
        """Take note of failed runs."""
        if not errors:
            return
        self.failures += len(errors)
        rows = np.fromiter(errors, dtype=np.intp)
        stakes = stake(rows)
        if stakes.max() > self._worst_stake:
            row = int(rows[stakes.argmax()])
            self.worst, self._worst_stake = model_error(row_of(values, row), errors[row]), stakes.max()
        self.raise_beside(1.0)

    def raise_beside(self, share: float) -> None:
        """Raise the worst failed run, unless it is negligible beside this failed share."""
        if self.worst and self.shared.on_error == "raise" and self._worst_stake > NEGLIGIBLE_STAKE * share:
            raise self.worst

    def _call(self, function: Bound | None, known: Values, rows: int, stake: Stake, failed: float) -> Array:
        assert function is not None
        if not rows:
            return np.empty(0)
        arguments = function.select(known)
        with np.errstate(all="ignore"):
            # A function of nothing is a constant, which need not be asked row by row.
            values, raised = function.evaluate(arguments, rows if arguments else 1)
        undefined = np.isnan(values := np.broadcast_to(values, rows))
        if not undefined.any():
            return values
        cause = f"{function.label} is NaN"
        self.note(
            arguments, {int(row): raised.get(int(row), cause) for row in np.flatnonzero(undefined)}, stake
        )
        return np.where(undefined, failed, values)
