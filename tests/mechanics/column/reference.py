"""Two slow solvers on fibres, with tension stiffening, that share no code with the kernels."""

from dataclasses import replace

import numpy as np

POINTS, WEIGHTS = np.polynomial.legendre.leggauss(24)


class FibreSection:
    def __init__(self, column):
        self.column = column
        k = 1.1 * column.Ec * column.peak_strain / column.fc
        stretch = max(1.05 / k, 1) * (1 + column.creep)
        self.k = max(k, 1.05)
        self.peak = column.peak_strain * stretch
        self.crushing = column.ultimate_strain * stretch
        self.modulus = self.k * column.fc / self.peak
        self.cracking = 0.6 * column.fct / self.modulus
        self.depth = column.height - column.bar_distance

    def forces(self, top, curvature):
        """N and M from the shortening of the top face. Each smooth zone of the law has its own fibres."""
        c = self.column
        top, curvature = (a[..., None] for a in np.broadcast_arrays(top, curvature))
        yielding = c.fy / c.Es
        r = np.clip((yielding - (curvature * self.depth - top)) / (yielding - self.cracking), 0, 1)
        edges = np.clip((top - [self.k * self.peak, 0, -self.cracking, -np.inf]) / curvature, 0, c.height)
        half = np.diff(edges)[..., None] / 2
        depths = (edges[..., :-1, None] + half * (1 + POINTS)).reshape(*top.shape[:-1], -1)
        strain = top - curvature * depths
        eta = np.clip(strain / self.peak, 0, self.k)
        stress = c.fc * eta * (self.k - eta) / (1 + (self.k - 2) * eta)
        stress += r * self.modulus * np.clip(strain, -self.cracking, 0)
        concrete = c.width * stress * (half * WEIGHTS).reshape(depths.shape)
        layers = np.array([c.bar_distance, self.depth])
        bars = c.steel_area / 2 * np.clip(c.Es * (top - curvature * layers), -c.fy, c.fy)
        moment = (concrete * (c.height / 2 - depths)).sum(-1) + bars @ (c.height / 2 - layers)
        return np.stack([concrete.sum(-1) + bars.sum(-1), moment])

    def usage(self, top, curvature):
        """1 at a strain limit."""
        return np.maximum(
            top / self.crushing, (curvature * self.depth - top) / self.column.steel_strain_limit
        )


def follow_path(column, stations=40):
    """Loads and mid-height deflections, by Newton's method on stations along half the column.

    The mid-height curvature rises step by step. Steps shrink at every peak and at the strain limit.
    The path ends there, where a section would have to snap, or where a crack would not hold the moment.
    """
    section = FibreSection(column)
    x = column.length / 2 * np.linspace(0, 1, stations if column.length else 1) ** 1.5
    influence = _deflection_matrix(x)
    strain = 1e-5 * min(column.eccentricity / column.height, 0.1)
    state = np.concatenate([np.full(len(x), 1e-5), np.full(len(x), strain / column.height), [0.0]])
    path = [_equilibrium(section, influence, state)]
    growth = 0.3
    for _ in range(2000):
        last = path[-1]
        ahead = last[len(x)] * growth
        trend = last / last[len(x)] if len(path) == 1 else (last - path[-2]) / (last - path[-2])[len(x)]
        state = _equilibrium(section, influence, last + ahead * trend)
        lost = state is None or section.usage(state[0], state[len(x)]) > 1
        if not lost and column.fct:
            moment = state[-1] * (column.eccentricity + influence[0] @ state[len(x) : -1])
            lost = moment > 1.0002 * cracked_strength(column, state[-1], enough=moment)
        peaked = not lost and len(path) > 2 and path[-2][-1] <= last[-1] > state[-1]
        if (lost or peaked) and growth > 3e-4:
            growth /= 4
            path = path[:-1] if peaked else path
        elif lost:
            break
        else:
            path.append(state)
            growth = min(1.3 * growth, 0.15)
    path = np.array(path)
    return path[:, -1], path[:, len(x) : -1] @ influence[0]


def _deflection_matrix(x):
    """w from the curvatures, which are linear between the stations. x runs from mid-height to the pin."""
    unit, step = np.eye(len(x)), np.diff(x)[:, None]
    zero = np.zeros((1, len(x)))
    slope = np.vstack([zero, np.cumsum(step * (unit[:-1] + unit[1:]) / 2, axis=0)])
    drop = np.vstack([zero, np.cumsum(step * slope[:-1] + step**2 * (unit[:-1] / 3 + unit[1:] / 6), axis=0)])
    return drop[-1] - drop


def _equilibrium(section, influence, state):
    """``state`` is the top strains, the curvatures and the load. The first curvature is held."""
    count = len(influence)
    state = state.copy()
    free = np.arange(len(state)) != count
    for _ in range(20):
        top, curvature, load = state[:count], state[count:-1], state[-1]
        if curvature.min() <= 0:
            return None
        nudge = 1e-7 * curvature
        forces, raised, bent = section.forces(
            top + np.outer([0, section.depth, 0], nudge), curvature + np.outer([0, 0, 1], nudge)
        ).swapaxes(0, 1)
        by_top, by_curvature = (raised - forces) / (nudge * section.depth), (bent - forces) / nudge
        arm = section.column.eccentricity + influence @ curvature
        residual = np.concatenate([forces[0] - load, forces[1] - load * arm])
        if np.abs(residual / np.concatenate([np.ones(count), arm])).max() < 1e-7 * load:
            return state
        jacobian = np.block(
            [
                [np.diag(by_top[0]), np.diag(by_curvature[0]), -np.ones((count, 1))],
                [np.diag(by_top[1]), np.diag(by_curvature[1]) - load * influence, -arm[:, None]],
            ]
        )
        try:
            state[free] -= np.linalg.solve(jacobian[:, free], residual)
        except np.linalg.LinAlgError:
            return None
    return None


def carries(column, load):
    """Whether any deflected shape within the strain limits holds this load, snaps of sections included.

    It tabulates the moment-curvature curve, and shoots from every point of it as the mid-height section.
    """
    curvature, moment = _curve(column, load, 600)
    strength = cracked_strength(column, load)
    if column.fct and moment.max() > strength:
        last = np.argmax(moment > strength)
        curvature[last] = np.interp(strength, moment[last - 1 : last + 1], curvature[last - 1 : last + 1])
        moment[last], moment[last + 1 :] = strength, 0
    new_high = moment == np.maximum.accumulate(moment)
    arms, curvature = np.append(0, moment[new_high] / load), np.append(0, curvature[new_high])
    arm, slope = arms.copy(), 0.0
    x = column.length / 2 * np.linspace(0, 1, 200) ** 1.5
    for step in np.diff(x):
        bend = np.interp(arm + 0.5 * step * slope, arms, curvature)
        arm, slope = arm + step * slope - 0.5 * step**2 * bend, slope - step * bend
    return bool((arm[slope <= 0] if column.length else arm).max() >= column.eccentricity)


def cracked_strength(column, load, enough=np.inf):
    """The highest moment without tension in the concrete, or the first one found that is ``enough``."""
    section = FibreSection(replace(column, fct=0))
    largest = (section.crushing + column.steel_strain_limit) / section.depth
    curvature = np.geomspace(1e-3 * largest, largest, 14)
    for _ in range(3):
        moment = _moments(section, load, curvature)
        best = moment.argmax()
        if moment[best] >= enough:
            return moment[best]
        curvature = np.linspace(curvature[max(best - 1, 0)], curvature[min(best + 1, 13)], 14)
    return _moments(section, load, curvature).max()


def _curve(column, load, points):
    section = FibreSection(column)
    largest = (section.crushing + column.steel_strain_limit) / section.depth
    curvature = np.geomspace(1e-5 * largest, largest, 60)
    reached = curvature[np.flatnonzero(_moments(section, load, curvature) > 0).max(initial=0) + 1]
    curvature = reached * np.linspace(0, 1, points + 1)[1:] ** 2
    return curvature, _moments(section, load, curvature)


def _moments(section, load, curvature):
    """At the least top strain that carries the load; 0 where none does within the limits."""
    tops = section.crushing * np.linspace(0, 1, 13)
    enough = section.forces(tops[:, None], curvature)[0] >= load
    first = np.maximum(enough.argmax(axis=0), 1)
    low, high = tops[first - 1], tops[first]
    for _ in range(16):
        middle = (low + high) / 2
        axial, moment = section.forces(middle, curvature)
        low, high = np.where(axial < load, middle, low), np.where(axial < load, high, middle)
    return np.where(enough.any(axis=0) & (section.usage(middle, curvature) <= 1), moment, 0)
