"""Newton's method with a line search.

Under a held displacement it minimises the strain energy, which is convex unless dowels soften. So it
converges from anywhere. Holding a slip or a strain has no such guarantee, but hits a limit at once.
"""

import numpy as np

from mechanics.girder._inelastic._limits import LOAD, NEAR, Limit, nearest_limit, way_to_limit, worst_strain
from mechanics.girder._inelastic._materials import RESIDUAL_STIFFNESS, dowel_force, residual_slope
from mechanics.girder._inelastic._tangent import (
    BALANCE,
    PER_LOAD,
    STEP,
    combine,
    gather_segments,
    keep_tangents,
    linearise_dowels,
    linearise_sections,
    scratch_sum,
    solve_tangent,
    strain_changes,
)
from mechanics.girder._inelastic._work import Work, moment_row
from mechanics.solver import helper

# Limits this close are met together, as by both ends of a symmetric girder.
TIE = 1e-9
# Iterations that may be spent on finding a limit, and on a held displacement besides one for each dowel.
_SEEKING_ITERATIONS, _ITERATIONS = 40, 500
# The energy of the last correction over that of the girder. The error left is of this order, which
# differences of 1e-6 in an input do not feel.
_TOLERANCE = 1e-11
# The same for a step that ends far from any limit, and matters only to dowels that unload later.
_ROUGH = 1e-6
# Its last correction must also be small in the slips, as the square of a share.
_ROUGH_SLIPS = 1e-5
# No step is rough once a slip is so many times the dowel's yield slip. A small error would then unload it.
_NEARLY_RIGID = 30
# Where all dowels flow, the residual stiffness alone places the slab. So a dowel's lack of balance must be
# far below that force, or be the round-off of its slip.
_DOWEL_LACK, _SLIP_ROUND_OFF = 1e-3 * RESIDUAL_STIFFNESS, 1e-14
# After so many iterations the energy alone decides, since a dowel may go back and forth at its corner.
_EXACTING_ITERATIONS = 30
# The line search ends where the energy's slope has fallen to this share.
_FLAT = 0.5
_LINE_STEPS = 40
# How steeply the energy may rise at a step's end, over its fall at the start. Bold steps converge sooner, but
# after so many iterations they must not pass the least energy, which rules out cycles.
_OVERSHOOT, _LENIENT_ITERATIONS = (3.0, _FLAT, 1e-3), (10, 20)
# Factors that flatten the falling slopes in turn. The first stable tangent leads quickly out of an unstable
# state.
_SOFTENING = (1.0, 0.95, 0.8, 0.6, 0.4, 0.0)


@helper(allocates=False)
def spread_forces(work: Work) -> None:
    """Hand the step's joint forces, from the chain's last row, and its moments to the points."""
    at, dowels, cases = work.points, work.dowels, work.cases
    for k in range(np.uint64(work.status.points)):
        at.moment_change[k] = cases.factor_change[STEP, 0] * cases.moment[0, k]
    for case in range(1, cases.count):
        change = cases.factor_change[STEP, case]
        for k in range(np.uint64(cases.reach[case, 0]), np.uint64(cases.reach[case, 1])):
            at.moment_change[k] += change * cases.moment[moment_row(case), k]
    # Outside the dowels it stays zero.
    point = np.uint64(dowels[0].first_point)
    for j in range(np.uint64(len(dowels) - 1)):
        change, stop = cases.axial[cases.count, j], np.uint64(dowels[j + np.uint64(1)].first_point)
        while point < stop:
            middle, end = point + np.uint64(1), point + np.uint64(2)
            at.axial_change[point] = at.axial_change[middle] = at.axial_change[end] = change
            point += np.uint64(3)


@helper(allocates=False, fastmath={"contract", "reassoc"})
def take_step(work: Work, load: float) -> tuple[float, float]:
    """Restore balance and add ``load`` to the load factor.

    Returns how steeply the energy falls at the step's start, and the step's own energy over the girder's.
    """
    at, dowels, cases = work.points, work.dowels, work.cases
    change = cases.factor_change
    for case in range(cases.count):
        change[STEP, case] = change[BALANCE, case] + load * change[PER_LOAD, case]
        cases.factor[case] += change[STEP, case]
    work.status.flexibility = cases.kink[0, 0]
    work.status.displacement = cases.kink[0, cases.count] + load * cases.kink[0, 0]
    energy = falling = total = 0.0
    for j in range(len(dowels)):
        dowel = dowels[j]
        cases.axial[cases.count, j] = combine(work, cases.axial, j, STEP)
        dowel.axial += cases.axial[cases.count, j]
        dowel.slip_change = combine(work, cases.slip, j, STEP)
        dowel.slip += dowel.slip_change
        energy += dowel.tangent * dowel.slip_change**2
        falling += max(-dowel.tangent, 0.0) * dowel.slip_change**2
    spread_forces(work)
    for k in range(np.uint64(work.status.points)):
        axial = at.axial_change[k]
        steel, slab, curvature = strain_changes(at, k, axial, at.moment_change[k], 1.0)
        at.steel_change[k], at.slab_change[k], at.curvature_change[k] = steel, slab, curvature
        at.steel[k] += steel
        at.slab[k] += slab
        at.curvature[k] += curvature
        at.axial[k] += axial
        at.moment[k] += at.moment_change[k]
        moment = at.moment_lack[k] + at.moment_change[k] - (at.steel_arm[k] - at.slab_arm[k]) * axial
        energy += at.weight[k] * (
            at.steel_flexibility[k] * (at.steel_lack[k] + axial) ** 2
            + at.slab_flexibility[k] * (at.slab_lack[k] - axial) ** 2
            + moment * curvature
        )
        total += at.weight[k] * abs(at.moment[k] * at.curvature[k])
    return energy, (energy + 2 * falling) / total


@helper(allocates=False)
def _move(work: Work, share: float) -> None:
    """Along the last step. The forces stay, since they are only the multipliers."""
    at = work.points
    for k in range(np.uint64(work.status.points)):
        at.steel[k] += share * at.steel_change[k]
        at.slab[k] += share * at.slab_change[k]
        at.curvature[k] += share * at.curvature_change[k]
    for dowel in work.dowels:
        dowel.slip += share * dowel.slip_change


@helper(allocates=False)
def _search_line(work: Work, energy: float, overshoot: float) -> None:
    """Shorten the step, or lengthen it in a snap, by regula falsi on the energy's slope."""
    share, low, low_slope, high, high_slope = 1.0, 0.0, -energy, np.inf, 0.0
    side = 0
    for trial in range(_LINE_STEPS):
        linearise_sections(work)
        slope = -linearise_dowels(work) - scratch_sum(work)
        short = slope < -_FLAT * energy and (high < np.inf or not work.status.stable)
        if overshoot == np.inf or trial == _LINE_STEPS - 1 or not (short or slope > overshoot * energy):
            break
        if short:
            low, low_slope, high_slope = share, slope, high_slope / (2 if side < 0 else 1)
        else:
            high, high_slope, low_slope = share, slope, low_slope / (2 if side > 0 else 1)
        side = -1 if short else 1
        part = min(max(low_slope / (low_slope - high_slope), 0.1), 0.9)
        better = low + part * (high - low) if high < np.inf else 2 * share
        _move(work, better - share)
        share = better


@helper(allocates=False)
def solve_stably(work: Work) -> None:
    gather_segments(work)
    for softening in _SOFTENING:
        work.status.stable = softening == 1
        if solve_tangent(work, softening) or not work.law.softens:
            return


@helper(allocates=False)
def _too_rough(work: Work) -> bool:
    """Whether the slips need an exact step, though the energy allows a rough one.

    Once all dowels have yielded, a step can shift the slab far out of balance at almost no energy.
    """
    changes = slips = 0.0
    for dowel in work.dowels:
        if abs(dowel.slip) > _NEARLY_RIGID * dowel.unit_slip:
            return True
        changes += dowel.slip_change**2
        slips += dowel.slip**2
    return changes > _ROUGH_SLIPS * slips


@helper(allocates=False)
def _dowels_balance(work: Work) -> bool:
    """Whether each dowel carries the force that its tangent promised. The energy hardly feels a stiff one."""
    if work.law.brittle:
        return True
    left = 0.0
    for dowel in work.dowels:
        force = dowel_force(dowel, work.law)[0] + residual_slope(dowel) * dowel.slip
        allowed = _DOWEL_LACK * dowel.strength + _SLIP_ROUND_OFF * dowel.stiffness * abs(dowel.slip)
        if abs(dowel.axial - left - force) > allowed:
            return False
        left = dowel.axial
    return True


@helper(allocates=False)
def balance(work: Work, start: float, goal: float, target: float) -> tuple[bool, float, Limit]:
    """Find the balance at the displacement ``goal``, or at the first limit between ``start`` and there.

    The load factor ``target`` is one of the limits. Returns whether that succeeded, and `nearest_limit`,
    which is above 1 if the girder has snapped past a limit.
    """
    cases, status, seeks = work.cases, work.status, start < goal
    slope, overshoot, strain_share, strain = 0.0, np.inf, 0.0, Limit(LOAD, 0, 0.0)
    for iteration in range(_SEEKING_ITERATIONS if seeks else _ITERATIONS + len(work.dowels)):
        if status.settled and seeks:
            keep_tangents(work)
            linearise_dowels(work)
        else:
            _search_line(work, slope, overshoot)
        status.settled = False
        solve_stably(work)
        balanced = cases.kink[0, cases.count]
        way = way_to_limit(work, goal - balanced, strain_share, strain, target) if seeks else goal - balanced
        limited = way < goal - balanced
        overdue = limited and balanced + way < start
        if overdue:
            way = (start + status.displacement) / 2 - balanced
        slope, size = take_step(work, way / cases.kink[0, 0])
        if not size < np.inf:
            break
        strain_share, strain = worst_strain(work)
        tolerance = _ROUGH if seeks and not (limited or work.law.softens) else _TOLERANCE
        if _TOLERANCE < size <= tolerance and _too_rough(work):
            tolerance = _TOLERANCE
        converged = size <= tolerance
        if size <= _TOLERANCE and iteration < _EXACTING_ITERATIONS:
            converged = _dowels_balance(work)
        if converged and (status.stable or iteration > _LENIENT_ITERATIONS[1]):
            share, limit = nearest_limit(work, strain_share, strain, target)
            placed = overdue or not seeks or (abs(share - 1) <= TIE if limited else share <= 1 + TIE)
            if placed and (size <= _TOLERANCE or share < NEAR):
                status.settled = iteration > 0 and not work.law.softens
                return True, share, limit
        # The first step must be whole to reach the displacement, which all later ones then keep.
        stage = (iteration >= _LENIENT_ITERATIONS[0]) + (iteration >= _LENIENT_ITERATIONS[1])
        overshoot = _OVERSHOOT[stage] if iteration and slope > 0 else np.inf
    return False, 0.0, strain
