"""The memory of one girder. Depths count downward from the top of the steel, and so do lever arms."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mechanics.girder._curve import MAX_POINTS
from mechanics.girder._statics import MAX_DOWELS, MAX_SUPPORTS
from mechanics.solver import inlined

# Flange, fillets, web, fillets, flange.
PLATES = 5
# Above the most that `_mesh` can make of the largest girder. It is no multiple of a cache's size.
MOST_POINTS = 49_288


def _floats(names: str, shape: tuple[int, ...] = ()) -> list[Any]:
    return [(name, float, shape) for name in names.split()]


# Each lamella is a linear section plus plates that yield. The first has the last slope of its law.
SECTION = np.dtype(
    [
        *_floats("plate_edges", (PLATES + 1,)),
        *_floats("plate_widths", (PLATES,)),
        *_floats("steel_linear slab_linear", (3,)),  # E A, E S and E I
        *_floats("steel_modulus hardening yield_strain steel_height steel_centroid steel_strain_limit"),
        *_floats("tensile_strain last_slope"),  # Where hardening ends, or inf; and the slope in the end
        *_floats("slab_top slab_bottom slab_width concrete_modulus plastic_strain crushing_strain"),
        *_floats("crushing_length bar_depth bar_stiffness bar_yield_strain"),
        *_floats("cell_length growth fractures"),
    ]
)

# One record of long fields: the compiler then knows that they cannot overlap, and vectorises their loops.
POINTS = np.dtype(
    [
        *_floats("position weight edge dead_moment", (MOST_POINTS,)),  # Point k stands for edge k to k + 1.
        *_floats("steel slab curvature", (MOST_POINTS,)),  # The strains are those at depth 0.
        *_floats("steel_change slab_change curvature_change", (MOST_POINTS,)),
        *_floats("steel_saved slab_saved curvature_saved", (MOST_POINTS,)),
        *_floats("axial moment axial_change moment_change", (MOST_POINTS,)),  # What statics asks for
        *_floats("steel_lack slab_lack moment_lack", (MOST_POINTS,)),  # What the materials fall short of that
        *_floats("steel_flexibility slab_flexibility bending_flexibility steel_arm slab_arm", (MOST_POINTS,)),
        *_floats("compliance coupling misfit rotation scratch", (MOST_POINTS,)),
    ]
)

DOWEL = np.dtype(
    [
        *_floats("strength stiffness unit_slip per_slip slip_limit"),
        *_floats("slip slip_change slip_saved force tangent"),
        *_floats("plastic_slip worn"),  # The slip at no force, and the sum of its changes' magnitudes
        *_floats("alarm next_fall"),  # As in `LAW`, in mm. The first yield or fracture is an alarm too.
        *_floats("axial axial_saved compliance"),  # Of the segment to its right
        *_floats("left_stiffness transfer"),
        ("branch", np.int64),
        ("first_point", np.int64),  # Of the segment to its right
    ]
)

# A row for the growing loads and one for each inner support's moment, as in `_statics`. The chain is solved
# for each of these cases, and in one more row for what is out of balance.
CASES = np.dtype(
    [
        *_floats("moment", (3, MOST_POINTS)),  # See `moment_row`.
        ("count", np.int64),
        ("reach", np.int64, (MAX_SUPPORTS, 2)),  # The points between which a case's moment is not zero
        *_floats("misfit slip axial", (MAX_SUPPORTS, MAX_DOWELS)),
        *_floats("kink", (MAX_SUPPORTS, MAX_SUPPORTS)),
        *_floats("factor factor_saved", (MAX_SUPPORTS,)),
        *_floats("factor_change", (3, MAX_SUPPORTS)),  # For balance, per unit of load, and in this step
    ]
)

# A curve whose steepest slope and peak are 1. Branch b starts at corner b, and the last one is endless.
LAW = np.dtype(
    [
        *_floats("slips forces slopes", (MAX_POINTS + 2,)),
        # After each branch, the first corner at either end of a fall, and the first at which it steepens
        *_floats("alarm next_fall", (MAX_POINTS + 2,)),
        *_floats("elastic_slip"),  # The end of the steepest branch; up to here a dowel keeps no memory.
        ("branches", np.int64),
        ("softens", np.bool_),
        ("brittle", np.bool_),
    ],
    align=True,
)

STATUS = np.dtype(
    [
        *_floats("displacement"),  # The integral of the growing loads' moment times the curvature
        *_floats("flexibility"),  # Its rate over the load factor
        *_floats("first_yield peak"),  # Load factors. The first is NaN until a dowel has yielded.
        *_floats("peak_strain"),  # The steel's largest at the peak
        ("broken", np.int64),
        ("points", np.int64),
        ("stable", np.bool_),
        ("settled", np.bool_),  # The sections are in balance, and were linearised just before.
        ("at_peak", np.bool_),  # The last step has ended where the load stopped rising.
        ("any_strain", np.bool_),  # No limit of strain ends the path.
    ],
    align=True,
)


class Work(NamedTuple):
    """Records of the types above. They have room for the largest girder; only what is used is touched."""

    section: Any
    points: Any
    cases: Any
    law: Any
    status: Any
    dowels: NDArray[Any]


@inlined
def moment_row(case: int) -> int:
    """Only the moments of neighbouring supports overlap, so every second one shares a row."""
    return 1 + case % 2 if case else 0
