"""The multi-start design-point search: down the gradient, and by the sign of g for the other regions."""

import itertools

import numpy as np
from scipy import special

from reliability._base.arrays import Array, Mask
from reliability.algorithms._event import Event, EventInState
from reliability.algorithms._markov_chains import advance_chains, settle_chains, widened_samples
from reliability.algorithms._search.local import LocalSearch, Region
from reliability.core import Estimate, State

MOST_CUT_SETS = 64  # Each gets a search of its own; beyond that, sampling finds the ones that matter.
_MOST_REGIONS = 128  # Bounds the cost where there are hundreds of like modes.
_SAMPLES = 320  # Meets a half-space as near as the nearest known one about ten times.
_MOST_SAMPLES = 10_000  # Spent only while nothing at all is known of the event.
_CHAINS = 16  # Per round; failure samples of one region mostly end at one design point.
_MOST_ROUNDS = 5  # Each must have found a new region for the next to begin.
_FUTILE_SEARCHES = 3  # After so many in a row, the rest are taken to have no design point either.
_NOTABLE_SHARE = 0.05  # Less of the event than this is not worth a design point.
_FEWEST_FOR_MEANS = 8  # In fewer dimensions a short chain's mean serves.
_MOST_MEANS = 4  # Each costs about 70 calls per variable.
_MOVES_FOR_MEAN = (6, 200)  # For each variable, and at most. The first half is dropped, to forget the start.
_BESIDE = 1.5  # A chain no farther than this before a known region's plane is met by that region's samples.
_NEGLIGIBLE = 0.01  # Of the nearest region's probability, and by a bound that is far from tight.
_TRIAL_CALLS, _THRIFTY_CALLS = (
    6_000,
    40_000,
)  # Searches so far, and all expected: a fifth of a subset simulation.
_FEWEST_LEFT = 4  # Chains without a region; fewer are soon searched from, whatever they suggest.
_MOST_STATES = 100  # Each costs the samples below.
_SAMPLES_PER_STATE = 24  # Widened, so that they meet a half-space in the other variables.
_NARROW_STATE = 0.1  # Widened samples meet a state that spans more of u than this by themselves.


class MultiStartSearch:
    """What is known of the event: its regions with a design point, and Markov chains in the others."""

    def __init__(
        self, event: Event, rng: np.random.Generator, *, gradients: bool = True, thrifty: bool = False
    ) -> None:
        self.event, self._rng = event, rng
        self.regions: list[Region] = []
        self.chains: list[Array] = []
        # Narrow states that fail where their neighbours do not, each with its likeliest failure.
        self.severe_states: dict[tuple[str, float], tuple[State, Array]] = {}
        self.means: list[Array] = []
        self._without_point: list[Array] = []
        self.widest = 3.0
        self.complete = False
        self.origin = np.zeros(event.dimension)
        # A design point is the nearest point of a region that the origin is not in.
        self._origin_inside = bool(event.system.margin(event.shared_modes(self.origin[None]))[0] <= 0)
        self._searching = gradients and not self._origin_inside
        self._search_calls = 0
        # Searches after the first get about twenty gradients for each of a dozen regions.
        self._most_search_calls = 1_000 + 250 * event.dimension
        # A thrifty search gives up where the design points are too many to pay for.
        self._thrifty, self.gave_up = thrifty and self._most_search_calls > _THRIFTY_CALLS, False

    def descend_from(self, start: Array) -> None:
        """Search each cut set from this start."""
        if self._searching:
            for modes in self.event.system.cut_sets(MOST_CUT_SETS) or ():
                self._search(modes, start)

    def explore(self, effort: int = 1) -> list[Array]:
        """Look for regions that are not yet known. Returns the new chains."""
        self.complete = False
        if self.regions:
            self.widest = max(self.widest, 0.9 * self.regions[0].beta)
        wanted = max(min(effort * _SAMPLES, self.event.limit_state.remaining // 8), _SAMPLES)
        affordable = self.event.limit_state.remaining >= 2 * wanted
        samples = min(wanted, self.event.limit_state.remaining // 2)
        most = _MOST_SAMPLES if self.event.nearest_sample is None and not self.regions else 5 * samples
        found, self.widest, tried = widened_samples(
            self.event, self._rng, self.widest, samples, max(most, samples)
        )
        found = np.vstack([self._try_narrow_states(), found])
        if self.event.nearest_sample is not None and not self.chains:
            found = np.vstack(
                [np.tile(self.event.nearest_sample, (4 if self._origin_inside else 1, 1)), found]
            )
        first_new = len(self.chains)
        for _ in range(_MOST_ROUNDS):
            found = found[~self.explained(found)]
            if not len(found):
                break
            # Narrow samples are the likeliest to matter, but a steep or distant mode shows in wide ones only.
            chosen = np.unique(
                (np.linspace(0, 1, effort * _CHAINS) ** 1.5 * (len(found) - 1)).round().astype(int)
            )
            chosen = np.arange(len(found)) if len(found) <= effort * _CHAINS else chosen
            chains = settle_chains(self.event, found[chosen], self._rng, self.explained)
            found = np.delete(found, chosen, axis=0)
            self.chains += list(chains)
            if not self._search_from(chains):
                break
        self._search_from_near_misses(*tried)
        self._find_means(self._without_point if self._searching else self.chains)
        self.complete = affordable and self.event.limit_state.remaining > 0
        return self.chains[first_new:]

    def search_nearer_sample(self) -> bool:
        """Search from a failure sample that is nearer than every design point. False if one remains."""
        for _ in range(_FUTILE_SEARCHES):
            sample = self.event.nearest_sample
            if sample is None or not self._searching:
                return True
            nearest = self.regions[0] if self.regions else None
            if nearest and np.linalg.norm(sample) > nearest.beta - (0.1 if nearest.rough else 0.01):
                return True
            if not self._search_at(sample):
                break
        return False

    def search_among(self, found: Array) -> None:
        """Search from the nearest of these failure samples, while many of them are in no known region."""
        futile = 0
        left = found[np.argsort(np.linalg.norm(found, axis=1))]
        while self._searching and futile < _FUTILE_SEARCHES:
            left = left[~self.explained(left)]
            if len(left) < _NOTABLE_SHARE * len(found):
                break
            futile += not self._search_at(left[0])
            left = left[np.any(left != left[0], axis=1)]

    def search_further(self, chains: Array) -> None:
        """Search from these chains, on a new and larger allowance of calls."""
        self._search_calls, self._most_search_calls = 0, 2 * self._most_search_calls
        self._search_from(chains)

    def resume(self) -> None:
        """Make the searches that thrift has left out."""
        self._thrifty = self.gave_up = False
        self._search_from(np.array(self.chains))
        self._find_means(self._without_point)

    def places(self) -> list[Array]:
        """One point for each design point and each chain."""
        return [region.point for region in self.regions] + [chain[-1] for chain in self.chains]

    def known_points(self) -> list[Array]:
        """``places``, the severe states' centres, and the nearest failure sample if there is one."""
        nearest = [] if self.event.nearest_sample is None else [self.event.nearest_sample]
        return self.places() + [centre for _, centre in self.severe_states.values()] + nearest

    def explained(self, u: Array) -> Mask:
        """Whether each point lies in a known region's linearisation."""
        inside = np.zeros(u.shape[:-1], dtype=bool)
        for region in self.regions:
            inside |= region.explains(u)
        return inside

    def _find_means(self, chains: list[Array]) -> None:
        """Measure the mean of each region that has no design point, as behind a step in g.

        In many dimensions a short chain's own mean is mostly noise, and samples around it miss the region.
        """
        dimension = self.event.dimension
        moves = min(_MOVES_FOR_MEAN[0] * dimension, _MOVES_FOR_MEAN[1])
        for chain in chains if dimension >= _FEWEST_FOR_MEANS else ():
            known = np.reshape([*(region.point for region in self.regions), *self.means], (-1, dimension))
            lengths = np.linalg.norm(known, axis=1)
            beside = np.any(chain.mean(axis=0) @ known.T > lengths * (lengths - _BESIDE))
            if beside or self.gave_up or len(self.means) >= _MOST_MEANS or self._negligible(chain):
                continue
            seeds = np.resize(chain[::-1], (max(dimension // 3, 12), dimension))
            states = advance_chains(self.event, seeds, moves, self._rng)
            apart = self.explained(states).mean(axis=1) < 0.5
            means = states[apart if apart.sum() > 1 else slice(None)].mean(axis=1)
            mean, noise = means.mean(axis=0), means.var(axis=0, ddof=1).sum() / len(means)
            self.means.append(mean * max(float(1 - noise / (mean @ mean)), 0.5))

    def _negligible(self, chain: Array) -> bool:
        """Whether all that lies as far out as this settled chain is nothing beside the nearest region."""
        beyond = special.chdtrc(self.event.dimension, (chain**2).sum(axis=1).min())
        return bool(self.regions) and beyond < _NEGLIGIBLE * special.ndtr(-self.regions[0].beta)

    def warn_of_bent_states(self, estimate: Estimate) -> None:
        """A copula bends a narrow state into a sheet that no Gaussian density follows."""
        for state in [state for state, _ in self.severe_states.values() if type(state) is not State][:1]:
            estimate.warn(
                f"pf may be far off: the rare value {state.name} = {state.value:g} matters, and its copula "
                'hides it from this method. Use rel.monte_carlo, the family "normal", or rel.Conditional.'
            )

    def _try_narrow_states(self) -> Array:
        """Failure samples in the rare states of discrete variables. In mid-range, samples step over those."""
        narrow = (s for s in self.event.limit_state.states() if s.upper - s.lower < _NARROW_STATE)
        found = [np.empty((0, self.event.dimension))]
        for state in itertools.islice(narrow, _MOST_STATES):
            scales = np.geomspace(1, self.widest, _SAMPLES_PER_STATE)[:, None]
            u = scales * self._rng.standard_normal((len(scales), self.event.dimension))
            u = state.impose(np.vstack([u, *(0.8 * region.point for region in self.regions[:4])]))
            u = u[self.event.contains(u)]
            u = u[~self.explained(u)]
            if not len(u) or (state.name, state.value) in self.severe_states:
                continue
            nearest = u[np.linalg.norm(u, axis=1).argmin()]
            shifts = np.array([-1, 1]) * (state.upper - state.lower)
            beside = np.array(
                [state._replace(lower=state.lower + s, upper=state.upper + s).impose(nearest) for s in shifts]
            )
            if self.event.contains(beside).any():
                found.append(u)
            else:
                self.severe_states[state.name, state.value] = state, self._centre_within(state, nearest)
        return np.vstack(found)

    def _centre_within(self, state: State, sample: Array) -> Array:
        """The likeliest failure in a state so narrow that Markov chains would stick in it."""
        within = EventInState(self.event, state)
        if within.contains(self.origin[None])[0]:
            return state.impose(self.origin)
        region = LocalSearch(within, within.cut_set_at(within.modes(sample[None])[0]), []).run(sample)
        if region is not None:
            return state.impose(region.point)
        return state.impose(settle_chains(within, np.tile(sample, (4, 1)), self._rng).mean(axis=(0, 1)))

    def _search_from_near_misses(self, u: Array, margins: Array) -> None:
        """Search from where g is far smaller than the known regions account for: another may be near."""
        if self.gave_up or not (self._searching and self.regions and self.event.mode_count == 1):
            return
        for _ in range(_FUTILE_SEARCHES):
            distances = np.min([(r.offsets - u @ r.normals.T).max(axis=1) for r in self.regions], axis=0)
            # Far out in the tails g is small for many reasons that do not matter.
            relevant = (u**2).sum(axis=1) < (self.regions[0].beta + 1) ** 2 + 2 * self.event.dimension
            rows = np.flatnonzero((margins > 0) & np.isfinite(margins) & (distances > 0.5) & relevant)
            slopes = margins[rows] / distances[rows]
            if len(rows) < 10 or slopes.min() > 0.5 * np.median(slopes):
                return
            if not self._search((0,), u[rows[slopes.argmin()]]):
                return

    def _search_from(self, chains: Array) -> bool:
        """Search from the chains outside the known regions, the nearest first. True if any was new."""
        before, futile = len(self.regions), 0
        for chain in chains[np.argsort((chains**2).sum(axis=(1, 2)))]:
            self.gave_up |= self._thrifty and self._too_many_regions()
            out_of_calls = self.gave_up or self._search_calls > self._most_search_calls
            if futile >= _FUTILE_SEARCHES or not self._searching or out_of_calls:
                break
            if self.explained(chain).mean() < 0.5:
                calls = self.event.limit_state.calls
                futile = 0 if self._search_at(chain[np.linalg.norm(chain, axis=1).argmin()]) else futile + 1
                self._without_point += [chain] * bool(futile)
                # A search by signs costs about ten times one by gradients, and must not crowd out the rest.
                by_signs = self.regions and all(region.rough for region in self.regions)
                self._search_calls += (self.event.limit_state.calls - calls) // (10 if by_signs else 1)
        return len(self.regions) > before

    def _too_many_regions(self) -> bool:
        """Each search explains its own chain. How many others they explain says how much has been found."""
        if self._search_calls < _TRIAL_CALLS:
            return False
        left = sum(self.explained(chain).mean() < 0.5 for chain in self.chains)
        others = max(len(self.chains) - left - max(len(self.regions) - 1, 0), 0)
        return bool(left >= _FEWEST_LEFT and self._search_calls * (others + left) > _THRIFTY_CALLS * others)

    def _search_at(self, sample: Array) -> bool:
        modes, inside, held = self.event.evaluate(sample[None])
        return bool(inside[0] and not held[0]) and self._search(self.event.cut_set_at(modes[0]), sample)

    def _search(self, modes: tuple[int, ...], start: Array) -> bool:
        if len(self.regions) >= _MOST_REGIONS:
            return False
        region = LocalSearch(self.event, modes, self.regions).run(start)
        if region is not None:
            self.regions = sorted([*self.regions, region], key=lambda known: known.beta)
        return region is not None
