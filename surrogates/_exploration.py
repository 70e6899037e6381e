"""Exploration points, which look for failure regions of which the emulator knows nothing.

They go by the sign of g, so a mode is found whatever its units or its slope.
"""

import numpy as np
from scipy import optimize, special
from scipy.spatial.distance import cdist

from surrogates._coverage import Coverage, offset
from surrogates._design import inner_shell, spread_out
from surrogates._emulator import Emulator
from surrogates._population import Assessment
from surrogates._runs import TrueRuns
from surrogates._types import Array, Mask

# A half-space at the square root of beta squared plus this holds a twentieth of the probability, or less.
_RELEVANT_SQUARED_DISTANCE = 6.0
_NEAR = 1.42  # The emulator learns a region from a run within this multiple of the radius, as in a square.
_EXPLAINED = 4.0  # A run within so many standard deviations of its prediction is no surprise.
_STAGES, _STAGE_POINTS = 3, 16  # Batches of one exploration, and the fewest points in one but the last.
_CAUTION = 1.0  # Standard deviations by which a point must be predicted to be safe.
_MOST_FOLLOWED = 4  # Each costs about a run per variable, and six more.
_MOST_TESTED = 2  # Failures that the emulator allows for, but which may yet lie behind a step.
_BISECTIONS = 6  # Over the last three, g's change falls to an eighth unless it has a step.
_MOST_FACES = 3  # Of a region, whose tangent planes are found one by one.
_VISIBLE = 0.2  # Beside a region that is not hidden, g has fallen to this share of its value farther off.
_MOST_GROUPS = 12  # Of variables, which are put back to their medians together.
_MOST_HEADINGS = 8  # Failure samples at which the slope is taken.
_SHORT_OF_FAILURE = 0.75  # As a share of beta, where a search for a step starts.
_STEP = 0.05  # Of differences; well above a solver's noise.


def relevant_radius(beta: float) -> float:
    return float(np.sqrt(max(beta, 0.0) ** 2 + _RELEVANT_SQUARED_DISTANCE))


class ExplorationPoints:
    """Looks in all directions for the rare event: failure, or survival if that is the rarer.

    ``radius`` is how far it has looked. ``unresolved`` is a run in a region that it could neither bring
    within the emulator's reach nor show to be too far to matter.
    """

    def __init__(self, runs: TrueRuns, emulator: Emulator, rng: np.random.Generator) -> None:
        self._runs, self._emulator, self._rng = runs, emulator, rng
        self._coverage = Coverage(runs.dimension, self._expected, rng)
        self._complement = False
        self._followed = self._tested = 0
        self.radius = 0.0
        self.unresolved: int | None = None

    def run(self, now: Assessment, radius: float, batch: int) -> None:
        runs, self._complement = self._runs, now.complement
        again = radius <= self.radius
        shell = runs.u[:0] if again else inner_shell(radius, runs.dimension, self._rng)
        shell = shell[~self._expected(shell) & (cdist(shell, runs.u).min(axis=1) > 0.1 * radius)]
        reached = special.ndtr(-np.sqrt(max(radius**2 - _RELEVANT_SQUARED_DISTANCE, 0.0)))
        # A second look must aim at the pf by which `suffices` judges, which may have fallen since the first.
        rare = now.rare if again else max(now.rare, reached)
        headings = self._headings(now)
        # A run in a known region rules nothing out, so uncertain points wait for a second look.
        eligible = (lambda u: ~self._expected(u)) if again else self._surely_safe
        for stage in range(1, _STAGES + 1):
            planned = self._coverage.plan(self._safe(), rare, radius, headings, eligible)
            # What the first far points teach keeps the later ones out of the known regions.
            size = len(planned) if stage == _STAGES else max(_STAGE_POINTS, len(planned) // 3)
            points, shell = np.vstack([shell, planned[:size]]), shell[:0]
            if not len(points):
                break
            # Workers that would stand idle look in further directions.
            spare = self._rng.uniform(-radius, radius, (-len(points) % batch, runs.dimension))
            rows = np.r_[runs.add(np.vstack([points, spare]), teaches=False)]
            wasted = self._in_event(rows).any()
            self._examine(rows, radius, _SHORT_OF_FAILURE * offset(rare, 1) * headings)
            if self.unresolved is not None or (size >= len(planned) and not wasted):
                break
        self.radius = max(self.radius, radius)

    def suffices(self, now: Assessment) -> bool:
        self._complement = now.complement
        return self._coverage.suffices(self._safe(), now.rare)

    def widest_missed(self, now: Assessment) -> dict[int, float]:
        self._complement = now.complement
        return self._coverage.widest_missed(self._safe())

    def _expected(self, u: Array) -> Mask:
        return self._emulator.fails(u) != self._complement

    def _surely_safe(self, u: Array) -> Mask:
        return self._emulator.scores(u) * (-1 if self._complement else 1) > _CAUTION

    def _in_event(self, rows: int | slice | np.ndarray) -> Mask:
        return (self._runs.margins[rows] <= 0) != self._complement

    def _safe(self) -> Array:
        return self._runs.u[~self._in_event(slice(None)) & ~(self._runs.failed & self._runs.accidents)]

    def _headings(self, now: Assessment) -> Array:
        """The directions in which the predicted margin leads into the event, at points within it."""
        samples, axes = now.failure_samples, _STEP * np.eye(self._runs.dimension)
        u = samples[spread_out(samples, samples[:0], _MOST_HEADINGS)]
        if not len(u):
            return u
        base = self._emulator.states.part(u)
        steps = axes - self._emulator.states.part(axes)
        margins = [self._runs.system.margin(self._emulator.modes(np.vstack([at, at + steps]))) for at in u]
        slopes = np.array([own[0] - own[1:] for own in margins]) * (-1 if self._complement else 1)
        slopes = np.where(slopes.any(axis=1, keepdims=True), slopes, u - base)
        return slopes / np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-300)

    def _examine(self, rows: np.ndarray, radius: float, nearly_failing: Array) -> None:
        """Teach the emulator these runs, but first follow those that are far out and in the event.

        It would take such a run for a small region at a distance that cannot matter.
        """
        runs, emulator = self._runs, self._emulator
        held = (
            self._in_event(rows) & ~self._near(runs.u[rows], radius) & ~(runs.failed[rows] & runs.accidents)
        )
        runs.teaches[rows[~held]], rows = True, rows[held]
        emulator.fit(retune=True)
        for _ in range(len(rows)):
            rows = rows[~self._expected(runs.u[rows])]
            if not len(rows) or self.unresolved is not None:
                return
            surprises = np.array([emulator.surprise(row) for row in rows])
            row, rows = rows[surprises.argmax()], np.delete(rows, surprises.argmax())
            if surprises.max() >= _EXPLAINED:
                self._followed += 1
                resolved = self._followed <= _MOST_FOLLOWED and self._follow(row, radius)
            elif self._tested < _MOST_TESTED:
                self._tested += 1
                resolved = self._test(row, radius, nearly_failing)
            else:
                runs.teaches[[row, *rows]] = True
                return
            # The library's rule for runs that fail far out: they raise if they are near enough to matter.
            if not resolved and not (runs.failed[row] and runs.limit_state.on_error == "raise"):
                self.unresolved = int(row)
            emulator.fit(retune=True)

    def _near(self, u: Array, radius: float) -> Mask:
        return np.linalg.norm(u - self._emulator.states.part(u), axis=-1) <= _NEAR * radius

    def _run(self, point: Array) -> int:
        return int(self._runs.add_new(point[None], teaches=False)[0])

    def _test(self, row: int, radius: float, nearly_failing: Array) -> bool:
        """Teach a far run unless it lies behind a step. False if it does, and its region stays far.

        On the way from a point that nearly fails, a drop in capacity is itself the limit state.
        """
        point = self._runs.u[row]
        base = self._emulator.states.part(point)
        starts = base + nearly_failing[np.argsort(-nearly_failing @ point)[:1]]
        for start in (*starts[~self._expected(starts)], base):
            if not self._in_event(outside := self._run(start)):
                _, inside, step = self._crossing(outside, row)
                return self._behind_a_step(row, base, radius) if step else self._teach(row, inside)
        return self._teach(outside)

    def _follow(self, row: int, radius: float) -> bool:
        """From a far run toward the origin. True once its region is near, or is shown to be too far.

        A convex region lies beyond all its tangent planes, so their nearest common point bounds its distance.
        The declared states stay as they are, since their steps are known.
        """
        runs, first, before = self._runs, row, len(self._runs.u)
        base = self._emulator.states.part(runs.u[row])
        outside, normals, offsets = self._run(base), [], []
        for face in range(_MOST_FACES + 1):
            if self._in_event(outside):
                return self._teach(outside, *(self._bisect(self._run(base), outside, 3) if face else ()))
            start, last = outside, row
            outside, row, step = self._crossing(outside, row)
            if step:
                return self._behind_a_step(first, base, radius)
            if self._near(runs.u[row], radius):
                return self._teach(first, row)
            if face == _MOST_FACES or (face and row == last) or (normal := self._normal(row)) is None:
                break
            normals.append(normal)
            offsets.append(normal @ (runs.u[outside] - base))
            nearest = _nearest_beyond(np.array(normals), np.array(offsets))
            distance = float(np.linalg.norm(nearest))
            point = base + nearest * (1 + 0.5 / max(distance, 0.5))
            if distance > radius or self._expected(point[None])[0]:
                return self._teach(first, row)
            outside = self._run(point)
        # Planes close in slowly on a curved region. The emulator can learn one toward which g slopes.
        visible = abs(runs.margins[outside]) < _VISIBLE * abs(runs.margins[start])
        return bool(visible) and self._teach(first, *range(before, len(runs.u)))

    def _teach(self, *rows: int) -> bool:
        self._runs.teaches[list(rows)] = True
        return True

    def _bisect(self, outside: int, inside: int, steps: int) -> tuple[int, int]:
        for _ in range(steps):
            middle = self._run(self._runs.u[[outside, inside]].mean(axis=0))
            outside, inside = (outside, middle) if self._in_event(middle) else (middle, inside)
        return outside, inside

    def _crossing(self, outside: int, inside: int) -> tuple[int, int, bool]:
        """Runs close to the limit state on both sides, and whether g has a step between them."""
        wide = self._bisect(outside, inside, _BISECTIONS // 2)
        close = self._bisect(*wide, _BISECTIONS // 2)
        modes = self._runs.modes
        turning = (modes[close[0]] <= 0) != (modes[close[1]] <= 0)
        before, after = (np.abs(modes[a, turning] - modes[b, turning]) for a, b in (wide, close))
        return *close, not (after < before / 2).all()

    def _normal(self, row: int) -> Array | None:
        """The direction into the event, by differences of the true model."""
        runs, axes = self._runs, _STEP * np.eye(self._runs.dimension)
        rows = runs.add_new(runs.u[row] + axes - self._emulator.states.part(axes), teaches=False)
        mode = (runs.modes[row] == runs.margins[row]).argmax()
        slope = (runs.modes[row, mode] - runs.modes[rows, mode]) * (-1 if self._complement else 1)
        return slope / np.linalg.norm(slope) if np.isfinite(slope).all() and slope.any() else None

    def _behind_a_step(self, row: int, base: Array, radius: float) -> bool:
        """No slope leads on. A condition names few variables, so the others move toward their medians."""
        runs = self._runs
        for factor in (0.0, 0.6):
            moved = self._rng.permutation(np.flatnonzero(runs.u[row] != base))
            for group in np.array_split(moved, np.clip(len(moved), 1, _MOST_GROUPS)):
                shift = runs.u[row] - base
                shift[group] *= factor
                point = base + shift - self._emulator.states.part(shift)
                if not self._expected(point[None])[0] and self._in_event(trial := self._run(point)):
                    row = trial
        outside, inside = self._bisect(self._run(base), row, 3)
        return bool(self._near(runs.u[inside], radius)) and self._teach(row, outside, inside)


def _nearest_beyond(normals: Array, offsets: Array) -> Array:
    """The shortest u with ``normals @ u >= offsets`` (Lawson and Hanson's least distance programming)."""
    matrix, last = np.vstack([normals.T, offsets]), np.eye(normals.shape[1] + 1)[-1]
    residual = matrix @ optimize.nnls(matrix, last)[0] - last
    return residual[:-1] / max(-residual[-1], 1e-12)
