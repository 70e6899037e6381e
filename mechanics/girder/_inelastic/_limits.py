"""What can end a step, and how far the girder has come towards each such limit."""

from typing import Any, NamedTuple

import numpy as np

from mechanics.girder._inelastic._tangent import BALANCE, PER_LOAD, combine, strain_changes
from mechanics.girder._inelastic._work import Work, moment_row
from mechanics.solver import helper, inlined

LOAD, JOINT, TOP, UNDERSIDE, STEEL = range(5)

# A limit is watched once this share of it is reached.
NEAR = 0.9


class Limit(NamedTuple):
    """On the load factor, on a dowel's slip or on a strain."""

    kind: int
    dowel: int
    start: float  # Of the length over which a strain is judged


@inlined
def _judged(section: Any, kind: int) -> tuple[float, float]:
    """A limit of strain, and the length over which the strain is averaged.

    The underside is compressed beside a hinge of the steel, which spreads over about the steel's height.
    """
    if kind == STEEL:
        return section.steel_strain_limit, section.steel_height
    return section.crushing_strain, max(
        section.crushing_length, section.steel_height if kind == UNDERSIDE else 0.0
    )


@inlined
def _face(section: Any, at: Any, k: int, kind: int) -> tuple[float, float, float]:
    """The shortening of a face of the slab, or the steel's larger strain; with its sign and depth."""
    if kind == STEEL:
        sign = -1.0 if at.steel[k] + at.curvature[k] * section.steel_height / 2 < 0 else 1.0
        depth = section.steel_height if sign * at.curvature[k] > 0 else 0.0
        return sign * (at.steel[k] + at.curvature[k] * depth), sign, depth
    depth = section.slab_top if kind == TOP else section.slab_bottom
    return -at.slab[k] - at.curvature[k] * depth, -1.0, depth


@helper(allocates=False)
def largest_steel_strain(work: Work) -> float:
    at, largest = work.points, 0.0
    for k in range(np.uint64(work.status.points)):
        half = at.curvature[k] * work.section.steel_height / 2
        strain = abs(at.steel[k] + half) + abs(half)
        largest = strain if strain > largest else largest
    return largest


@helper(allocates=False)
def _highest_mean_strain(work: Work, kind: int) -> tuple[float, float]:
    """The highest mean strain over the length of judgement, and where that length starts."""
    at = work.points
    limit, length = _judged(work.section, kind)
    first, count = work.status.points, 0
    for k in range(work.status.points):
        strain = _face(work.section, at, k, kind)[0]
        at.scratch[k] = strain if strain > 0 else 0.0
        first = min(first, k if strain > NEAR * limit else work.status.points)
        count = max(count, k + 1 if strain > NEAR * limit else 0)
    # Only a length that holds a point near the limit can reach it.
    left, right = at.edge[first] - length, at.edge[count] + length
    while first > 0 and at.edge[first] > left:
        first -= 1
    while count < work.status.points and at.edge[count] < right:
        count += 1
    # The mean peaks where an end of the length meets an edge, so both ends go from edge to edge.
    tail = head = first
    start, total, highest, best = at.edge[first] - length, 0.0, 0.0, 0.0
    while head < count:
        behind = at.scratch[tail - 1] if tail > first else 0.0
        to_head, to_tail = at.edge[head + 1] - length, at.edge[tail]
        step = min(to_head, to_tail) - start
        total += step * (at.scratch[head] - behind)
        start += step
        if total > highest:
            highest, best = total, start
        if to_head <= to_tail:
            head += 1
        else:
            tail += 1
    return highest / length, best


@helper(allocates=False)
def worst_strain(work: Work) -> tuple[float, Limit]:
    """The highest share of a limit of strain; 0 unless some point is near its limit."""
    section, at = work.section, work.points
    if work.status.any_strain:
        return 0.0, Limit(TOP, 0, 0.0)
    top = underside = steel = 0
    for k in range(np.uint64(work.status.points)):
        slab, curvature = at.slab[k], at.curvature[k]
        top += -slab - curvature * section.slab_top > NEAR * section.crushing_strain
        underside += -slab - curvature * section.slab_bottom > NEAR * section.crushing_strain
        half = curvature * section.steel_height / 2
        steel += abs(at.steel[k] + half) + abs(half) > NEAR * section.steel_strain_limit
    highest, limit = 0.0, Limit(TOP, 0, 0.0)
    for kind in range(TOP, STEEL + 1):
        if not (top if kind == TOP else underside if kind == UNDERSIDE else steel):
            continue
        strain, start = _highest_mean_strain(work, kind)
        share = strain / _judged(section, kind)[0]
        if share > highest:
            highest, limit = share, Limit(kind, 0, start)
    return highest, limit


@helper(allocates=False)
def nearest_limit(work: Work, highest: float, limit: Limit, target: float) -> tuple[float, Limit]:
    """The highest share of any limit, given that of the strains. The load factor ``target`` is one."""
    if work.cases.factor[0] > highest * target:
        highest, limit = work.cases.factor[0] / target, Limit(LOAD, 0, 0.0)
    for i in range(len(work.dowels)):
        dowel = work.dowels[i]
        to_alarm = abs(dowel.slip - dowel.plastic_slip) / (dowel.alarm - dowel.worn)
        share = max(to_alarm, abs(dowel.slip) / dowel.slip_limit)
        if share > highest:
            highest, limit = share, Limit(JOINT, i, 0.0)
    return highest, limit


@helper(allocates=False)
def _strain_and_rate(work: Work, kind: int, start: float) -> tuple[float, float]:
    """The mean strain from ``start`` on once balance is restored, and its rate over the load factor."""
    at, cases, dowels = work.points, work.cases, work.dowels
    length = _judged(work.section, kind)[1]
    total = rate = 0.0
    passed = 0
    for k in range(work.status.points):
        overlap = min(at.edge[k + 1], start + length) - max(at.edge[k], start)
        if overlap <= 0:
            continue
        while passed < len(dowels) and dowels[passed].first_point <= k:
            passed += 1
        strain, sign, depth = _face(work.section, at, k, kind)
        for which in range(BALANCE, PER_LOAD + 1):
            axial = combine(work, cases.axial, passed - 1, which) if passed else 0.0
            moment = 0.0
            for case in range(cases.count):
                if cases.reach[case, 0] <= k < cases.reach[case, 1]:
                    moment += cases.factor_change[which, case] * cases.moment[moment_row(case), k]
            steel, slab, curvature = strain_changes(at, k, axial, moment, 1.0 if which == BALANCE else 0.0)
            change = sign * ((steel if kind == STEEL else slab) + curvature * depth)
            if strain > 0:
                total += overlap * (strain + change if which == BALANCE else 0.0)
                rate += overlap * (0.0 if which == BALANCE else change)
    return total / length, rate / length


@helper(allocates=False)
def way_to_limit(work: Work, way: float, strain_share: float, strain: Limit, target: float) -> float:
    """The displacement that the linearised girder can add, once in balance, if that is less than ``way``."""
    cases = work.cases
    load_rate = 1 / cases.kink[0, 0]
    if load_rate > 0:
        way = min(way, (target - cases.factor[0]) / load_rate)
    for i in range(len(work.dowels)):
        dowel = work.dowels[i]
        rate = combine(work, cases.slip, i, PER_LOAD) * load_rate
        heading = 1.0 if rate > 0 else -1.0
        bound = min(dowel.slip_limit, heading * dowel.plastic_slip + dowel.alarm - dowel.worn)
        gap = bound - heading * (dowel.slip + combine(work, cases.slip, i, BALANCE))
        if gap < way * abs(rate):
            way = gap / abs(rate)
    if strain_share > 0:
        reached, rate = _strain_and_rate(work, strain.kind, strain.start)
        if rate * load_rate > 0:
            way = min(way, (_judged(work.section, strain.kind)[0] - reached) / (rate * load_rate))
    return way
