"""The evidence, alone or together with failure, as an ordinary event in standard normal space.

Around a peak, the prior times the likelihood is w(v) times the standard normal density. With one more normal
variable a, the event Phi(a) <= w / ceiling has the probability E[min(w, ceiling)] / ceiling. That is Straub
and Papaioannou's updating by structural reliability methods, in coordinates in which w is nearly constant.
Weighted samples set the ceiling, and measure what lies above it.
"""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from reliability._base.arrays import Array, Mask
from reliability._base.errors import NEGLIGIBLE_STAKE, ModelError
from reliability._base.model import Response
from reliability.algorithms import Exploration
from reliability.algorithms._sampling.estimator import ImportanceEstimator
from reliability.algorithms._sampling.mixture import Component, Mixture
from reliability.core import LimitState, State
from reliability.core._dependence import Dependence
from reliability.core._problem import BaseProblem
from reliability.core._systems import Gate, Parallel
from reliability.updating._peaks import Peak
from reliability.updating._runs import Outcome
from reliability.variables import Normal, Vector

_PILOT = 600  # Samples; they show a hundredth of the event above the ceiling.
_EFFICIENT = 0.15  # With a smaller effective share of plain samples, a fitted density is cheaper.
_ABOVE_CEILING, _TOLERATED = 0.003, 0.02  # Of the integral: the aim, and what is left to a correction.
_MOST_CEILINGS = 8  # Each is set by samples under the last, and so can rise by many powers of ten.
_WIDE_SHARE, _WIDE_VARIANCE = 0.1, 4.0  # Of plain samples across the sheet, where w may grow.
_MOST_VALUES = 2**21  # Of one batch.
_NO_WEIGHT = -100.0  # ln w at which a failed run cannot matter to any pf.
_LARGEST_LOG = 300.0  # Of w, so that its square is a number. Only a search that failed leaves it so large.
_TINY = np.finfo(float).tiny


@dataclass
class Samples:
    """Those of ``drawn`` samples that lie in the event. Their weights over ``drawn`` sum to the integral."""

    drawn: int
    u: Array
    log_weights: Array
    log_ratios: Array
    failing: Mask

    @property
    def estimator(self) -> ImportanceEstimator:
        estimator = ImportanceEstimator(np.zeros(self.failing.shape[1]))
        self.add_to(estimator)
        return estimator

    def add_to(self, estimator: ImportanceEstimator) -> None:
        estimator.add(self.drawn, self.log_weights, self.failing)

    def above(self, log_ceiling: float) -> tuple[float, float]:
        """The part of the integral that a ceiling on w cuts off, and its standard error."""
        shares = special.softmax(self.log_weights)
        cut = -np.expm1(np.minimum(log_ceiling - self.log_ratios, 0))
        return float(shares @ cut), float(np.linalg.norm(shares * (cut - shares @ cut)))

    def log_ceiling(self) -> float:
        levels = np.quantile(self.log_ratios, 1 - np.geomspace(0.5, 1e-4, 40), method="higher")
        return float(next((x for x in levels if self.above(x)[0] <= _ABOVE_CEILING), self.log_ratios.max()))


class Joint:
    """One peak's part of the evidence's probability, or of that of the evidence and ``failure``.

    All of its figures are in units of exp(``log_unit``), so that none underflows.
    """

    _runs_rows_apart = True

    def __init__(self, peak: Peak, peaks: Sequence[Peak], log_unit: float, *, failure: bool) -> None:
        self.peak, self._others, self.failure = peak, [other for other in peaks if other is not peak], failure
        self.runs, self._log_unit, self.log_ceiling = peak.runs, log_unit, 0.0
        self._measured, self.settled, self.overflowed = bool(self.runs.measurements), True, False
        self.dimension = self.runs.dimension + self._measured
        shears = sum(other.shear_steps for other in peaks)
        self.cost = self.runs.cost_of_outcome + shears * self.runs.cost_of_residuals
        self.batch = max(
            _MOST_VALUES // (self.dimension + sum(len(m.values) for m in self.runs.measurements)), 64
        )
        self.batch = min(self.batch, 2**14)
        self._fitted: Mixture | None = None
        # The largest weight from the present density, and the integral over the measurements alone.
        self.log_heaviest, self.without_survivals = -np.inf, 0.0

    def problem(self) -> BaseProblem:
        """The event, for any method. Its only variable is the vector v, followed by a."""
        modes = len(self.runs.target.mode_names) * self.failure
        columns = modes + len(self.runs.survivals) + self._measured
        limit_state = Parallel(*(partial(_column, number) for number in range(columns)))
        problem = BaseProblem({"v": Vector(Normal(0, 1), self.dimension)}, limit_state, self)
        members = (*[self.runs.target.system] * self.failure, *range(modes, columns))
        problem._logic = Gate(len(members), members)
        states = [s._replace(normal=self.padded(s.normal)) for s in self.peak.states()]
        problem._transformation.dependence = _WithStates(problem._transformation.dependence, states)
        return problem

    def padded(self, v: Array) -> Array:
        return np.append(v, np.zeros(self.dimension - len(v)))

    def response(self, x: Any) -> Response:
        v = x["v"]
        _, outcome, log_ratios = self.evaluate(v)
        # g = 0 is failure, and so no survival.
        columns = [outcome.modes, np.where(outcome.survivals == 0, _TINY, -outcome.survivals)]
        if self._measured:
            columns.append((special.log_ndtr(v[:, -1]) + self.log_ceiling - log_ratios)[:, None])
        return Response({"margins": np.hstack(columns)}, outcome.errors)

    def evaluate(self, v: Array) -> tuple[Array, Outcome, Array]:
        """u, what happens there, and ln w. Peaks share a point by their densities there."""
        v = v[:, : self.runs.dimension]
        u, density = self.peak.to_prior(v)
        outcome = self.runs.outcome(u, self.failure)
        densities = [density, *(other.from_prior(u)[1] for other in self._others)]
        prior = self.peak.log_mass - (u**2).sum(axis=1) / 2 - self._log_unit
        log_ratios = outcome.log_likelihood + prior - np.logaddexp.reduce(densities, axis=0)
        outcome.errors = {r: cause for r, cause in outcome.errors.items() if log_ratios[r] > _NO_WEIGHT}
        return u, outcome, np.minimum(log_ratios, _LARGEST_LOG)

    def inside(self, outcome: Outcome) -> Mask:
        survived = outcome.survivals.min(axis=1, initial=1) > 0
        return survived & (self.runs.target.system.margin(outcome.modes) <= 0) if self.failure else survived

    @contextlib.contextmanager
    def errors_in_prior_terms(self) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            if set(error.point) != {"v"} or np.shape(error.point["v"]) != (self.dimension,):
                raise
            u = self.peak.to_prior(error.point["v"][None, : self.runs.dimension])[0][0]
            raise self.runs.error(u, error.cause) from error.__cause__

    def pilot(self, log_ceiling: float, share: float, rng: np.random.Generator) -> Samples:
        """Fit a density and set the ceiling, on a ``share`` of the calls. Returns its samples."""
        self.log_ceiling, budget = log_ceiling, self.runs.budget
        last = budget.calls + share * budget.remaining
        rows = int(np.clip((last - budget.calls) / (4 * self.cost), 16, _PILOT))
        samples = self.draw(rows, rng)
        if samples.estimator.effective > _EFFICIENT * rows:
            if self._measured:
                self.log_ceiling = samples.log_ceiling()
            return samples
        self.settled = False
        for _ in range(_MOST_CEILINGS):
            self._fit(int((last - budget.calls) / (2 * self.cost)), rng)
            samples = self.draw(rows, rng)
            if not (self._measured and len(samples.u)):
                self.settled = True
                break
            self.settled, wanted = samples.above(self.log_ceiling)[0] < _TOLERATED, samples.log_ceiling()
            if self.settled or budget.calls + 4 * rows * self.cost > last:
                break
            self.log_ceiling = wanted + 1  # What was above the ceiling was rarely drawn, so there is more.
        return samples

    def draw(self, rows: int, rng: np.random.Generator) -> Samples:
        """Weighted samples, which are unbiased for any ceiling."""
        density = self._fitted or self._plain_density()
        v = rng.permutation(density.draw(rows, rng))
        u, outcome, log_ratios = self.evaluate(v)
        inside, log_weights = self.inside(outcome), density.log_weights(v)
        if self._fitted is None or not self._measured:
            log_weights += log_ratios
            if self._fitted is None:
                self.without_survivals = float(np.exp(log_weights).mean())
        else:
            inside &= special.log_ndtr(v[:, -1]) + self.log_ceiling <= log_ratios
            log_weights += np.maximum(log_ratios, self.log_ceiling)
        inside &= log_weights > -np.inf
        failed = np.array([row for row in outcome.errors if inside[row]], dtype=int)
        if len(failed):
            at_stake = special.logsumexp(log_weights[failed]) - special.logsumexp(log_weights[inside])
            if at_stake > np.log(NEGLIGIBLE_STAKE):
                row = failed[log_weights[failed].argmax()]
                raise self.runs.error(u[row], outcome.errors[row])
            inside[failed] = False
        self.overflowed |= bool(np.any(log_ratios[inside] >= _LARGEST_LOG))
        self.log_heaviest = log_weights[inside].max(initial=self.log_heaviest)
        return Samples(rows, u[inside], log_weights[inside], log_ratios[inside], outcome.modes[inside] <= 0)

    def _plain_density(self) -> Mixture:
        origin, axes = np.zeros(self.dimension), np.pad(self.peak.axes, ((0, int(self._measured)), (0, 0)))
        wide = Component(
            origin, axes, np.full(axes.shape[1], _WIDE_VARIANCE ** (1 / np.sqrt(axes.shape[1] or 1)))
        )
        return Mixture([Component.round(origin), wide], np.array([1 - _WIDE_SHARE, _WIDE_SHARE]))

    def _fit(self, rows: int, rng: np.random.Generator) -> None:
        with self.errors_in_prior_terms(), LimitState(self.problem(), max_calls=max(rows, 1)) as limit_state:
            exploration = Exploration(limit_state, rng)
            if not exploration.complement:
                exploration.check(0.05)
        self._fitted = None if exploration.checker is None else exploration.checker.density
        self.log_heaviest = -np.inf


class _WithStates(Dependence):
    def __init__(self, independent: Dependence, states: list[State]) -> None:
        vars(self).update(vars(independent))
        self._declared = states

    def states(self) -> Iterator[State]:
        return iter(self._declared)


def _column(number: int, margins: Array) -> Array:
    return margins[..., number]
