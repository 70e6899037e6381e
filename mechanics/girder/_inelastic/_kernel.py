"""The kernel: for each girder, the dead load and then the loads that grow."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mechanics.girder._inelastic._limits import LOAD, TOP
from mechanics.girder._inelastic._mesh import apply_loads, place_points
from mechanics.girder._inelastic._path import LOST, first_step, follow
from mechanics.girder._inelastic._stations import StationStates, describe
from mechanics.girder._inelastic._work import CASES, DOWEL, POINTS, STATUS, Work
from mechanics.girder._statics import GirderLayout, layout_of
from mechanics.solver import Array, helper, kernel

# Columns of the results.
FIRST_YIELD, ULTIMATE, MODE, STEEL_STRAIN = range(4)
# A load factor this close to the ultimate load counts as that.
_SAME_LOAD = 1 + 1e-9
# A path to the ultimate load itself can fail just short of it. It is then aimed lower by these shares.
_SHORTFALLS = (0.0, 1e-8, 1e-6, 1e-4)
# A path to a given load takes other steps, and its slab may crush a few tenths of a percent earlier. From
# this share of the ultimate load on, the first path has decided that it holds.
_NEARLY_ULTIMATE = 0.99
# Softening dowels get stronger along the girder by twice this share. A perfect girder could stay on a
# symmetric path that no real one follows, and carry several percent more.
_IMPERFECTION = 1e-5
_POINTS_BYTES, _CASES_BYTES, _CACHE_LINE = POINTS.itemsize, CASES.itemsize, 64


@helper
def _aligned(size: int) -> NDArray[np.uint8]:
    """Memory in which no SIMD vector straddles two cache lines."""
    room = np.empty(size + _CACHE_LINE, np.uint8)
    start = -np.int64(room.ctypes.data) % _CACHE_LINE
    return room[start : start + size]


@helper(allocates=False)
def _renew_dowels(work: Work, properties: tuple[Array, Array, Array], row: int) -> None:
    law = work.law
    for i in range(len(work.dowels)):
        dowel = work.dowels[i]
        dowel.stiffness, dowel.strength = properties[0][row, i], properties[1][row, i]
        if law.softens:
            dowel.strength *= 1 + _IMPERFECTION * ((2 * i + 1) / len(work.dowels) - 1)
        dowel.unit_slip, dowel.slip_limit = dowel.strength / dowel.stiffness, properties[2][row, i]
        dowel.per_slip = 1 / dowel.unit_slip
        dowel.alarm = min(law.elastic_slip, law.alarm[0]) * dowel.unit_slip
        dowel.next_fall = law.next_fall[0] * dowel.unit_slip
        if law.brittle:
            dowel.alarm, dowel.slip_limit = min(dowel.alarm, dowel.slip_limit), np.inf
        dowel.plastic_slip = dowel.worn = dowel.compliance = 0.0
        dowel.branch = 0
    work.status.first_yield, work.status.broken, work.status.peak_strain = np.nan, 0, 0.0


@helper(allocates=False)
def _load(work: Work, layout: GirderLayout, dead: GirderLayout, sign: float, target: float) -> int:
    """Load a new girder until it fails, or the factor on ``sign`` times its loads is ``target``."""
    status, at, cases = work.status, work.points, work.cases
    apply_loads(work, layout, sign)
    first = first_step(work)
    if dead.line_load[0] != 0:
        apply_loads(work, dead, 1.0)
        ended = follow(work, first_step(work), 1.0)
        status.peak = 0.0
        if not np.isnan(status.first_yield):
            status.first_yield = 0.0
        if ended != LOAD:
            return ended
        for k in range(status.points):
            at.dead_moment[k] = cases.moment[0, k] * cases.factor[0]
        cases.factor[0] = 0.0
        apply_loads(work, layout, sign)
    if first == np.inf or target == 0:
        status.peak = target
        return LOAD
    return follow(work, first, target)


@kernel
def load_to_failure(
    start: int,
    stop: int,
    layouts: GirderLayout,
    dead_loads: GirderLayout,
    nodes: Array,
    sections: NDArray[Any],
    properties: tuple[Array, Array, Array],
    law: NDArray[Any],
    load_factor: Array,
    states: StationStates,
    results: Array,
) -> None:
    """``load_factor`` is NaN where no state is wanted."""
    points, cases = _aligned(_POINTS_BYTES).view(POINTS), _aligned(_CASES_BYTES).view(CASES)
    status = np.empty(1, STATUS)
    dowels = np.empty(layouts.dowels.shape[1], DOWEL)
    for row in range(start, stop):
        work = Work(sections[row], points[0], cases[0], law[0], status[0], dowels)
        work.cases.count = layouts.supports.shape[1] - 1
        layout, dead, result = layout_of(layouts, row), layout_of(dead_loads, row), results[row]
        place_points(work, nodes[row], layout.dowels)
        sign, target, work.status.any_strain = 1.0, np.inf, False
        for run in range(1 if np.isnan(load_factor[row]) else 1 + len(_SHORTFALLS)):
            _renew_dowels(work, properties, row)
            ended = _load(work, layout, dead, sign, target * (1 - _SHORTFALLS[max(run - 1, 0)]))
            if run == 0:
                result[MODE], result[STEEL_STRAIN] = ended, work.status.peak_strain
                result[ULTIMATE] = np.nan if ended == LOST else work.status.peak
                yielded = work.status.first_yield <= result[ULTIMATE]
                result[FIRST_YIELD] = work.status.first_yield if yielded else result[ULTIMATE]
                sign, target = -1.0 if load_factor[row] < 0 else 1.0, abs(load_factor[row])
                if sign > 0 and not target <= result[ULTIMATE] * _SAME_LOAD:
                    break
            elif ended == LOAD:
                describe(work, layout, dead, sign, states, row)
                break
            elif sign < 0:
                break
            elif ended >= TOP and work.status.peak > _NEARLY_ULTIMATE * result[ULTIMATE]:
                work.status.any_strain = True
