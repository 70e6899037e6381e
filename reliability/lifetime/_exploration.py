"""Which members fail: the exploration of ``rel.analyze``, on a coarse picture of the loads and the years."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reliability._base.arrays import Array
from reliability.algorithms import Exploration
from reliability.algorithms._analysis import Analysis
from reliability.algorithms._event import MOST_DIMENSIONS
from reliability.algorithms._sampling.importance import ImportanceSampler
from reliability.algorithms._sampling.mixture import Mixture
from reliability.algorithms._search.first_order import first_order_parts
from reliability.core import Estimate, LimitState, State
from reliability.lifetime._criterion import Criterion
from reliability.lifetime._exposure import COARSE
from reliability.lifetime._lines import REACH
from reliability.lifetime._runs import stopping

_COV = 0.1  # Enough for a density that places the lines.
_MOST_MEMBERS = 300_000  # Only regions of very awkward shape take so many.
_FEWEST_MEMBERS = 450  # An exploration cannot finish on fewer, so the integral gets its calls.
_EARLY_PART = 0.01  # A year with more than this part of the last one's share is served by the same lines.
_EARLY_SHARE = 1e-6  # The last year below this is checked, so that a flaw has had time to show.
_EARLY_MEMBERS, _EARLY_COV = 5_000, 0.15  # Enough to find a region and to tell its size.
_EARLY_FACTOR = 1.5  # The coarse picture of the loads may be off by this much.
_BUDGET_SHARE = 0.4  # The integral needs the rest.
_CHORD = 0.7  # The tables' first nodes are about this far apart, and would step over a shorter region.
_CHORD_SAMPLES = 200  # Show a part of 1% of the failed share.
_MINOR = 0.005  # A part of the failed share that lies well within the usual tolerance.
_PARALLEL = 0.8  # The cosine up to which regions count as one.
_SLACK = 1.0  # Failures up to so far before the nearest design point's plane still belong to it.
_FILLED = 0.3  # A region with less of the probability beyond its design point's plane is a band or a wedge.
_LEAST_COSINE = 0.5  # Lines may turn so far from the best direction to save calls.


class Guide(NamedTuple):
    """How to lay the lines. It changes the cost of a given accuracy, and what can be missed.

    A ``direction`` of zeros asks for points, since lines would step over a thin region. ``smooth`` says that
    the lines' shares vary gently across them. ``complete`` is False if regions may be missing.
    """

    direction: Array
    density: Mixture | None = None
    smooth: bool = True
    complete: bool = True


class _MemberLimitState(LimitState):
    """The members' variables, and a last one for the luck that a member has with its loads."""

    def __init__(self, criterion: Criterion, max_calls: int) -> None:
        def margin(u: Array) -> Array:
            with stopping():
                return criterion.margin(np.clip(u[:, :-1], -REACH, REACH), u[:, -1])

        self._members = criterion.runs.shared.members
        super().__init__(
            margin, self._members.dimension + 1, max_calls=max_calls, method=criterion.runs.method
        )

    def states(self) -> Iterator[State]:
        return (s._replace(normal=np.append(s.normal, 0)) for s in self._members.dependence.states())


def explore(criterion: Criterion) -> Guide:
    runs, dimension = criterion.runs, criterion.runs.shared.members.dimension
    # Along a variable that leaves the effect alone, one spectrum serves the whole line.
    axis = np.argsort(criterion.in_effect)[:1].sum()
    guide = Guide(1.0 * (np.arange(dimension) == axis), complete=not dimension)
    if 0 < dimension < MOST_DIMENSIONS:
        with (
            runs.allowance(_BUDGET_SHARE * runs.remaining),
            _MemberLimitState(coarse := criterion.coarse(), _MOST_MEMBERS) as members,
        ):
            calls = sum(exposure.calls(COARSE) for exposure in coarse.exposures if exposure.sources)
            if _FEWEST_MEMBERS * calls > runs.remaining:
                return guide
            exploration = Exploration(members, rng=0)
            if not exploration.found:
                return guide._replace(complete=exploration.search.complete)
            analysis = Analysis(exploration, _COV)
            rough = Estimate()
            with members.allowance(0.9 * members.remaining):
                rough = analysis.run(for_density=True)
            direction = _direction(exploration, analysis.sampler, criterion.in_effect, guide.direction)
            if exploration.complement:
                # Most members fail, so no rare region matters.
                return Guide(direction, complete=exploration.search.complete)
            u = analysis.sampler.typical(_CHORD_SAMPLES)
            step = _CHORD * np.append(direction, 0)
            thin = np.mean(np.minimum(members(u + step), members(u - step)) > 0) > _MINOR if len(u) else False
            analysis.sampler.refit()
            smooth, complete = (
                _smooth(exploration, u, rough.pf),
                rough.converged and exploration.search.complete,
            )
            return Guide(direction * (not thin), analysis.sampler.density, smooth, complete)
    return guide


def missed_early(criterion: Criterion, shares: Array, errors: Array) -> float:
    """A bound on a share that fails early and that the lines have missed, or 0 if none is found.

    The lines are laid for the last year, beside whose share a rare flaw may be nothing.
    """
    runs = criterion.runs
    loaded = np.flatnonzero(sum(exposure.trials for exposure in criterion.exposures))
    if not (len(loaded) and 0 < runs.shared.members.dimension < MOST_DIMENSIONS):
        return 0.0
    year = int(max(loaded[0], np.searchsorted(shares, _EARLY_SHARE) - 1))
    if (share := shares[year]) < _EARLY_PART * shares[-1]:
        with runs.allowance(), _MemberLimitState(criterion.coarse(year + 1), _EARLY_MEMBERS) as members:
            exploration = Exploration(members, rng=0, share=0.7)
            found = None if exploration.complement else exploration.check(_EARLY_COV)
            if found is not None and found.interval[0] > max(_EARLY_FACTOR * share, share + errors[year]):
                return found.interval[1]
    return 0.0


def _direction(
    exploration: Exploration, sampler: ImportanceSampler, in_effect: np.ndarray, otherwise: Array
) -> Array:
    """A compromise between the regions, in which the likeliest counts most."""
    regions = exploration.search.regions
    if regions:
        directions, weights = np.array([r.direction for r in regions]), np.sqrt(first_order_parts(regions))
        weights *= np.where(directions @ directions[weights.argmax()] < -0.5, -1, 1)
        direction = (weights @ directions)[:-1] / max(np.abs(weights).max(), 1e-300)
    else:
        direction = sampler.typical(_CHORD_SAMPLES).sum(axis=0)[:-1]
    outside = np.where(in_effect, 0, direction)
    if len(direction) == 2 and np.linalg.norm(outside) > np.linalg.norm(direction) * _LEAST_COSINE:
        direction = outside
    return direction / np.linalg.norm(direction) if np.linalg.norm(direction) > 1e-6 else otherwise


def _smooth(exploration: Exploration, typical: Array, share: float) -> bool:
    """Whether no variable is discrete, and the failing members lie in one region without steps or corners."""
    regions = exploration.search.regions
    if not (regions and len(typical)) or any(True for _ in exploration.limit_state.states()):
        return False
    parts, nearest = first_order_parts(regions), regions[0]
    notable = [region for region, part in zip(regions, parts, strict=True) if part > _MINOR * parts.sum()]
    alike = all(not r.rough and (r.normals @ nearest.direction).min() > _PARALLEL for r in notable)
    return bool(
        alike
        and share > _FILLED * parts.sum()
        and np.mean(typical @ nearest.direction < nearest.beta - _SLACK) <= _MINOR
    )
