"""From no load to the ultimate load, in steps of displacement that grow by a fixed ratio.

The lamellae keep no memory, so the steps serve the dowels alone: these unload from where a step left them.
The steps' ends follow smoothly from the inputs, never from how Newton's method fared.
"""

import numpy as np

from mechanics.girder._inelastic._limits import JOINT, LOAD, TOP, Limit, largest_steel_strain
from mechanics.girder._inelastic._materials import dowel_force, place_on_curve
from mechanics.girder._inelastic._newton import TIE, balance, solve_stably, spread_forces, take_step
from mechanics.girder._inelastic._tangent import STEP, linearise_dowels, linearise_sections
from mechanics.girder._inelastic._work import Work
from mechanics.solver import helper

LOST = -1
"""In place of the kind of limit that ended a path: no balance was found."""

# Halving ends at this share of the displacement, which takes fewer than so many halvings.
_NARROW, _HALVINGS = 1e-9, 45
# Only after the first few halvings does Newton's method try again.
_SEEKING = 8
# A step by this share of the displacement lets a snap happen, and changes the load no more than that.
_NUDGE = 1e-7
# Once dowels soften, one displacement can have several stable states. Steps of at most this share of it keep
# to the one that the girder is in.
_SOFTENED_STEP = 0.01
# A dead load may soften dowels at no displacement. That then counts as this share of the first step.
_LEAST_REACHED = 1e-4
# The first step goes at least this share of the way to a slip limit, however early a dowel yields.
_FIRST_SLIP = 1 / 8
# Steps without an event. They span far more than the ratio between any failure and first yield.
_GROWING_STEPS = 10_000
# A broken dowel keeps this share of its stiffness, which no result feels.
_BROKEN = 1e-30


@helper(allocates=False)
def _save(work: Work) -> None:
    at, cases = work.points, work.cases
    for k in range(np.uint64(work.status.points)):
        at.steel_saved[k], at.slab_saved[k], at.curvature_saved[k] = at.steel[k], at.slab[k], at.curvature[k]
    for dowel in work.dowels:
        dowel.slip_saved, dowel.axial_saved = dowel.slip, dowel.axial
    for case in range(cases.count):
        cases.factor_saved[case] = cases.factor[case]


@helper(allocates=False)
def _restore(work: Work) -> None:
    at, cases = work.points, work.cases
    work.status.settled = False
    for j in range(len(work.dowels)):
        dowel = work.dowels[j]
        dowel.slip = dowel.slip_saved
        dowel.axial = cases.axial[cases.count, j] = dowel.axial_saved
    for case in range(cases.count):
        cases.factor[case] = cases.factor_change[STEP, case] = cases.factor_saved[case]
    spread_forces(work)
    for k in range(np.uint64(work.status.points)):
        at.steel[k], at.slab[k], at.curvature[k] = at.steel_saved[k], at.slab_saved[k], at.curvature_saved[k]
        at.axial[k], at.moment[k] = at.axial_change[k], at.dead_moment[k] + at.moment_change[k]


@helper(allocates=False)
def _unload(work: Work) -> None:
    """Take away all loads and strains."""
    at = work.points
    for k in range(np.uint64(work.status.points)):
        at.steel[k] = at.slab[k] = at.curvature[k] = at.axial[k] = at.moment[k] = at.dead_moment[k] = 0.0
        at.steel_change[k] = at.slab_change[k] = at.curvature_change[k] = at.axial_change[k] = 0.0
    for dowel in work.dowels:
        dowel.slip = dowel.slip_change = dowel.axial = 0.0
    for case in range(work.cases.count):
        work.cases.factor[case] = 0.0


@helper(allocates=False)
def first_step(work: Work) -> float:
    """The displacement at which the elastic girder would start to yield; inf if the loads do nothing."""
    section, at = work.section, work.points
    _unload(work)
    linearise_sections(work)
    linearise_dowels(work)
    for dowel in work.dowels:
        dowel.tangent = dowel.stiffness
    solve_stably(work)
    take_step(work, 1.0)
    highest = largest_steel_strain(work) / section.yield_strain
    for k in range(np.uint64(work.status.points)):
        highest = max(highest, abs(at.slab[k] + at.curvature[k] * section.slab_top) / section.crushing_strain)
    for dowel in work.dowels:
        slip = dowel.alarm if work.law.brittle else max(dowel.unit_slip, _FIRST_SLIP * dowel.slip_limit)
        highest = max(highest, abs(dowel.slip) / min(slip, dowel.slip_limit))
    _unload(work)
    work.status.settled = True
    return work.status.displacement / highest if highest > 0 else np.inf


@helper(allocates=False)
def _step(work: Work, goal: float, length: float, target: float, nudge: bool) -> tuple[bool, float, Limit]:
    """Go to the displacement ``goal``, or to a limit, peak or snap on the way. A nudge heeds none.

    If Newton's method does not find the place at once, the step is halved under a held displacement, which is
    sure to converge, and it tries again in the right half. ``length`` is the displacement since the loads
    began to grow. Returns the same as `balance`.
    """
    status, cases = work.status, work.cases
    rising = work.law.softens and status.flexibility > 0 and not status.at_peak
    low, high, seeks = status.displacement, goal, not nudge
    status.at_peak = False
    _save(work)
    for attempt in range(2 * _HALVINGS):
        narrow = high - low < _NARROW * length
        trial = high if seeks or nudge else low if narrow else (low + high) / 2
        found, share, limit = balance(work, low if seeks else trial, trial, target)
        snapped = found and seeks and share > 1 + TIE
        if nudge or (snapped and not rising) or (not seeks and (narrow or not found)):
            return found, share, limit
        if found and not snapped:
            past_peak = rising and (status.flexibility < 0 or cases.factor[0] < cases.factor_saved[0])
            if past_peak or share > 1 + TIE:
                high, status.at_peak = status.displacement, past_peak or status.at_peak
            elif seeks and (high == goal or share >= 1 - TIE):
                return found, share, limit
            else:
                low, high = status.displacement, goal if seeks else high
                _save(work)
        _restore(work)
        status.displacement = low
        seeks = not (seeks or status.at_peak) and attempt < 2 * _SEEKING
    return False, 0.0, limit


@helper(allocates=False)
def _update_dowels(work: Work) -> tuple[bool, bool]:
    """Keep the plastic slip, and move on alarms that are due. Returns if any was, and if a dowel failed."""
    law = work.law
    alarmed = failed = False
    for dowel in work.dowels:
        place = place_on_curve(dowel)
        failed |= abs(dowel.slip) >= dowel.slip_limit * (1 - 2 * TIE)
        due = place >= dowel.alarm * (1 - 2 * TIE)
        alarmed |= due
        if place > law.elastic_slip * dowel.unit_slip and not law.brittle:
            plastic_slip = dowel.slip - dowel_force(dowel, law)[0] / dowel.stiffness
            dowel.worn += abs(plastic_slip - dowel.plastic_slip)
            dowel.plastic_slip = plastic_slip
        if due and not law.brittle:
            branch = 0
            while law.slips[branch + 1] * dowel.unit_slip <= max(place, dowel.alarm):
                branch += 1
            dowel.alarm = law.alarm[branch] * dowel.unit_slip
            dowel.next_fall = law.next_fall[branch] * dowel.unit_slip
    return alarmed, failed


@helper(allocates=False)
def _end_first_yield(work: Work) -> None:
    """Only the first dowel to yield is an event. The others' alarms move on to where they soften."""
    for dowel in work.dowels:
        if dowel.alarm == work.law.elastic_slip * dowel.unit_slip < work.law.alarm[0] * dowel.unit_slip:
            dowel.alarm = work.law.alarm[0] * dowel.unit_slip


@helper(allocates=False)
def _has_softened(work: Work) -> bool:
    softened = False
    for dowel in work.dowels:
        softened |= dowel.next_fall > work.law.next_fall[0] * dowel.unit_slip
    return softened


@helper(allocates=False)
def follow(work: Work, first: float, target: float) -> int:
    """Raise the growing loads from the present state until the girder fails, or their factor is ``target``.

    ``first`` is the first step. Returns the kind of limit that ended the path.
    """
    status, factor = work.status, work.cases.factor
    origin = 0.0
    for k in range(status.points):
        origin += work.points.weight[k] * work.cases.moment[0, k] * work.points.curvature[k]
    status.displacement, status.flexibility, status.at_peak = origin, 1.0, False
    length, nudge = first, False
    may_fall = work.law.brittle or work.law.softens
    status.peak = 0.0
    for _ in range(_GROWING_STEPS + 4 * len(work.dowels) * work.law.branches):
        goal = status.displacement + _NUDGE * length if nudge else origin + length
        if work.law.softens and _has_softened(work):
            reached = max(status.displacement - origin, abs(origin), _LEAST_REACHED * length)
            goal = min(goal, status.displacement + _SOFTENED_STEP * reached)
        found, share, limit = _step(work, goal, length, target, nudge)
        if not found:
            return LOST
        # A step that ends short of both its goal and any limit has stopped at a peak or before a snap.
        nudge = status.displacement < goal - TIE * length and share < 1 - TIE and not status.at_peak
        load = factor[0]
        # A rough step can overshoot a plateau, which is no peak.
        if load > status.peak or not may_fall:
            status.peak, status.peak_strain = load, largest_steel_strain(work)
        alarmed, failed = _update_dowels(work)
        if alarmed and np.isnan(status.first_yield):
            status.first_yield = load
            if not work.law.brittle:
                _end_first_yield(work)
        if load >= target * (1 - 2 * TIE):
            return LOAD
        if failed:
            return JOINT
        if share >= 1 - 2 * TIE and limit.kind >= TOP:
            # After a peak it is the joint that has limited the load, whatever ends the path.
            return limit.kind if load >= status.peak * (1 - 10 * _NUDGE) else JOINT
        if alarmed and work.law.brittle:
            broken = work.dowels[limit.dowel]
            broken.strength *= _BROKEN
            broken.stiffness *= _BROKEN
            broken.alarm = np.inf
            status.broken += 1
            if status.broken >= work.section.fractures:
                return JOINT
        nudge |= alarmed and may_fall
        while status.displacement >= origin + length * (1 - 2 * TIE):
            length *= work.section.growth
    return LOST
