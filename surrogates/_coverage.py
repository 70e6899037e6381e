"""Which failure regions the runs rule out, and the runs that would rule out the rest.

An if/else can open a region of which g shows no sign outside it. Such a region is taken to lie beyond one,
two or three planes at right angles. A safe run inside it rules it out. Runs are planned for planes that are
all at one distance from the origin, and what they rule out is stated for unequal distances too.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from surrogates._types import Array, Mask

Event = Callable[[Array], Mask]
"""What the emulator predicts at points u, such as whether they lie in the rare event."""

CONFIDENCE = 0.95  # The share of the regions that must be ruled out, or else the result warns.
# The shares to aim at, by the number of planes. Each further per cent of the last costs about ten runs.
_AIMS = {1: 0.995, 2: 0.98, 3: 0.97}
_AIM_FOR_BRANCHES = 0.99  # A drop in capacity is the commonest if/else.
_HALF_SPACE_SHARE = 0.1  # Of pf. Half-spaces are the commonest second modes, and the cheapest to find.
# That of three conditions with their corner at a distance of 3. Narrower corners would take hundreds of runs.
_NARROWEST_CORNER = float(special.ndtr(-np.sqrt(3)) ** 3)
# As a share of beta. A run this near the limit state fails if a branch takes as much away.
_BRANCH_DROP = 0.4
_REGIONS = 2_000  # Of each shape, which gives the share ruled out to 0.4%.
_CANDIDATES = 900  # More hardly shorten the list of runs.
_INSIDE = 0.3  # A region is known already if the event is predicted this far inside its corner.
_BISECTIONS = 5  # For a known region's edge, to a third of that.
_OUT_OF_REACH = 40.0  # An offset at which no probability is left.
_MOST_POINTS = 110  # Of one plan. Far points need about 70, whatever the dimension.
_MET_WEIGHT = 0.3  # Shapes that are covered already only break near ties between candidates.
_LEAST_GAIN = 0.002  # A run must rule out this share of a shape's regions.


class Regions(NamedTuple):
    """Each is where ``u @ normal > offset`` for all its normals, shape (planes, regions, dimension)."""

    normals: Array
    offsets: Array

    def corners(self, inside: float) -> Array:
        """Each region's point nearest to the origin, moved this far into it."""
        return (self.offsets[:, None] + inside / np.sqrt(len(self.normals))) * self.normals.sum(axis=0)


class Need(NamedTuple):
    """Of some regions, whether each candidate lies in each, and how many may stay open."""

    holds: Mask
    allowed: float


def offset(probability: float, planes: int) -> float:
    """The planes' distance from the origin for a region with this probability."""
    return float(-special.ndtri(probability ** (1 / planes)))


def orientations(planes: int, dimension: int, rng: np.random.Generator) -> Array:
    """Unit normals, shape (planes, regions, dimension). Every other region follows the variables' axes."""
    normals = rng.standard_normal((planes, _REGIONS, dimension))
    for index, normal in enumerate(normals):
        for earlier in normals[:index]:
            normal -= (normal * earlier).sum(axis=1, keepdims=True) * earlier
        normal[::2] *= np.abs(normal[::2]) == np.abs(normal[::2]).max(axis=1, keepdims=True)
        normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    return normals


def depths(normals: Array, u: Array) -> np.ndarray:
    """The largest offset at which each region holds each point, shape (regions, points)."""
    return (normals.astype(np.float32) @ u.T.astype(np.float32)).min(axis=0)


def _reach(normals: Array, safe: Array) -> Array:
    """The offset up to which each region is ruled out."""
    return depths(normals, safe).max(axis=1, initial=-_OUT_OF_REACH).astype(float)


def _need(regions: Regions, candidates: Array, counting: Mask | bool, aim: float) -> Need:
    holds = (depths(regions.normals, candidates) > regions.offsets[:, None]) & counting
    return Need(holds[holds.any(axis=1)], (1 - aim) * _REGIONS)


class Coverage:
    """Runs are chosen for one random set of regions and judged on another, so that the shares are honest."""

    def __init__(self, dimension: int, expected: Event, rng: np.random.Generator) -> None:
        self._dimension, self._expected, self._rng = dimension, expected, rng
        self._judged = {
            planes: orientations(planes, dimension, rng) for planes in _AIMS if planes <= dimension
        }

    def widest_missed(self, safe: Array) -> dict[int, float]:
        """By the number of planes, the probability above which 95% of the regions are ruled out or known."""
        widest = self._widest_equal(safe)
        for planes in list(widest)[1:]:
            # A further condition may nearly always hold, so it never makes a region easier to find.
            widest[planes] = max(widest[planes], widest[planes - 1], self._widest_unequal(planes, safe))
        return widest

    def _widest_unequal(self, planes: int, safe: Array) -> float:
        """The planes share the logarithm of the probability at random, as in ``x > 4.5 and y > 1``."""
        normals, shares = self._judged[planes], self._rng.dirichlet(np.ones(planes), _REGIONS).T
        holding = special.log_ndtr(-normals @ safe.T) / shares[:, :, None]
        narrowest = holding.max(axis=0).min(axis=1, initial=0.0)
        offsets = np.clip(
            -special.ndtri_exp(shares * narrowest) + _INSIDE / np.sqrt(planes), 0, _OUT_OF_REACH
        )
        known = self._expected((offsets[:, :, None] * normals).sum(axis=0))
        return float(np.quantile(np.exp(narrowest) * ~known, CONFIDENCE))

    def _widest_equal(self, safe: Array) -> dict[int, float]:
        widest = {}
        for planes, normals in self._judged.items():
            reach = _reach(normals, safe)
            reach[self._known(normals, reach)] = _OUT_OF_REACH
            widest[planes] = float(special.ndtr(-np.quantile(reach, 1 - CONFIDENCE)) ** planes)
        return widest

    def suffices(self, safe: Array, rare: float) -> bool:
        """Whether no region is left that would double the probability and is wide enough to be looked for."""
        return all(
            widest <= max(rare, _NARROWEST_CORNER * (planes > 1))
            for planes, widest in self._widest_equal(safe).items()
        )

    def plan(self, safe: Array, rare: float, radius: float, headings: Array, eligible: Event) -> Array:
        """Few ``eligible`` points, of which one lies in nearly every region that ``safe`` leaves.

        ``headings`` are the directions in which the known regions lie. With none, half-spaces are enough.
        """
        drop = _BRANCH_DROP * max(offset(rare, 1), 1.0)
        wide = max(rare, _NARROWEST_CORNER)
        probabilities = {1: _HALF_SPACE_SHARE * rare, 2: rare, 3: wide}
        offsets = {k: offset(probabilities[k], k) for k in self._judged if k == 1 or len(headings)}
        shapes = [(planes, distance, _AIMS[planes]) for planes, distance in offsets.items()]
        regions = [self._open(planes, distance, safe) for planes, distance, _ in shapes]
        candidates = self._candidates(radius, headings, drop, [pair[0] for pair in regions])
        candidates = candidates[eligible(candidates)]
        needs = [
            [_need(own, candidates, True, aim) for own in pair]
            for pair, (*_, aim) in zip(regions, shapes, strict=True)
        ]
        if len(headings) and self._dimension > 1:
            # A branch that only lowers the capacity shows in runs that nearly fail.
            planes = min(2, self._dimension - 1)
            old, new = (
                self._expected(u + drop * headings[(u @ headings.T).argmax(axis=1)])
                for u in (safe, candidates)
            )
            pair = self._open(planes, offset(wide, planes), safe[old])
            needs.append([_need(own, candidates, new, _AIM_FOR_BRANCHES) for own in pair])
        return candidates[_greedy_cover(needs)]

    def _open(self, planes: int, distance: float, safe: Array) -> list[Regions]:
        """The regions that hold no safe run, to plan for and to judge by.

        One whose corner lies in a known region is widened until the corner is at that one's edge.
        """
        pair = []
        for normals in (orientations(planes, self._dimension, self._rng), self._judged[planes]):
            reach = _reach(normals, safe)
            normals, reach = normals[:, reach < distance], reach[reach < distance]
            unknown = ~self._known(normals, reach)
            normals, low = normals[:, unknown], reach[unknown]
            high = np.full(len(low), distance)
            rows = np.flatnonzero(self._known(normals, high))
            for _ in range(_BISECTIONS):
                middle = (low[rows] + high[rows]) / 2
                known = self._known(normals[:, rows], middle)
                high[rows[known]], low[rows[~known]] = middle[known], middle[~known]
            pair.append(Regions(normals, high))
        return pair

    def _known(self, normals: Array, offsets: Array) -> Mask:
        return self._expected(Regions(normals, offsets).corners(_INSIDE))

    def _candidates(self, radius: float, headings: Array, drop: float, regions: list[Regions]) -> Array:
        """Points of the cube with this half-width. Its corners reach far along every oblique direction."""
        rng, size = self._rng, (_CANDIDATES, self._dimension)
        # A large factor moves every variable to an end; a small one leaves some in between.
        u = rng.standard_normal(size) * rng.choice([1.0, 2.0, 100.0], (_CANDIDATES, 1))
        u = np.clip(u / np.minimum(np.abs(u).max(axis=1, keepdims=True), 1), -1, 1)
        u *= radius * rng.choice([1.0, 1.0, 0.75, 0.5], (_CANDIDATES, 1))
        if len(headings):
            u[::2] = self._short_of_failure(u[::2], rng.choice(headings, len(u[::2])), radius, drop / 2)
        # Between known regions, only points just inside a region may be safe.
        corners = [own.corners(_INSIDE / 3)[: _CANDIDATES // 6] for own in regions]
        u = np.unique(np.clip(np.vstack([u, *corners]), -radius, radius), axis=0)
        return rng.permutation(u)

    def _short_of_failure(self, u: Array, headings: Array, radius: float, gap: float) -> Array:
        """The points, moved along their headings until the predicted limit state is ``gap`` ahead."""
        step, shift = radius * max(1.0, np.sqrt(self._dimension) / 3), -(u * headings).sum(axis=1)
        for halving in range(7):
            fails = self._expected(np.clip(u + shift[:, None] * headings, -radius, radius))
            shift += np.where(fails, -step, step) / 2**halving
        return u + (shift[:, None] - gap) * headings


def _greedy_cover(pairs: list[list[Need]]) -> list[int]:
    """Candidates, each in most of the open regions of the pairs' first sets, until the second are covered."""
    still_open = [[np.ones(len(need.holds), dtype=bool) for need in pair] for pair in pairs]
    gains = np.array([[need.holds.sum(axis=0) for need in pair] for pair in pairs])
    chosen: list[int] = []
    for _ in range(_MOST_POINTS):
        unmet = np.array(
            [rows[1].sum() > pair[1].allowed for pair, rows in zip(pairs, still_open, strict=True)]
        )
        gain = gains[unmet, 0].sum(axis=0)
        if gain.max(initial=0) < _LEAST_GAIN * _REGIONS:
            break
        chosen.append(
            int((gain + _MET_WEIGHT * gains[~unmet, 0].sum(axis=0) * (2 * gain >= gain.max())).argmax())
        )
        for pair, rows, own in zip(pairs, still_open, gains, strict=True):
            for need, is_open, counts in zip(pair, rows, own, strict=True):
                closed = is_open & need.holds[:, chosen[-1]]
                counts -= need.holds[closed].sum(axis=0)
                is_open &= ~closed
    return chosen
