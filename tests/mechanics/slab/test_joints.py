"""Slabs with neighbours, and axle groups at an edge."""

import warnings

import numpy as np
import pytest
from pytest import approx

from examples.opensees import slab as twin
from mechanics import FESlab
from tests.mechanics.slab.cases import ROAD, nominal, random_slab

LINEAR = ROAD | {"gradient": 0, "unit_weight": 0, "lift_off": False}
SMALL = ROAD | {"length": 3000, "width": 2400}
AT_EDGE = [(0, 2000), (5000, 1300), (2500, 0), (900, 4000)]
GRID = np.linspace(0, 5000, 21), np.linspace(0, 4000, 21)


def jointed_slab(seed):
    """A random slab with one to four neighbours, and sometimes its last wheel on one of them."""
    rng = np.random.default_rng(seed)
    slab, edge = random_slab(seed), seed % 4
    joints = 10 ** rng.uniform(1, 4, 4) * ((rng.random(4) < 0.5) | (np.arange(4) == edge))
    if seed % 5 < 2:
        name, size = [("wheel_x", slab["length"]), ("wheel_y", slab["width"])][edge // 2]
        slab[name][-1] = size * (edge % 2) + rng.uniform(1, 1500) * (2 * (edge % 2) - 1)
    return slab | {"joint_stiffness": joints}


@pytest.mark.parametrize(("edge", "stiffness"), [(0, 100), (1, 500), (2, 20), (3, 1e5)])
def test_one_neighbour_is_the_mean_of_a_free_edge_and_a_spring_of_twice_the_stiffness(edge, stiffness):
    x, y = AT_EDGE[edge]
    case, springs = LINEAR | {"wheel_x": x, "wheel_y": y}, stiffness * np.eye(4)[edge]
    free, held = FESlab(**case), FESlab(**case, dowel_stiffness=2 * springs)
    joined = FESlab(**case, joint_stiffness=springs)
    outward = np.array([(-1, 0), (1, 0), (0, -1), (0, 1)][edge]) * 1e-9
    beyond = {"wheel_x": x + outward[0], "wheel_y": y + outward[1]}
    a, b = free.fields(grid=GRID), held.fields(grid=GRID)
    loaded, unloaded = joined.fields(grid=GRID), joined.fields(beyond, grid=GRID)
    for name in ("deflection", "stress_x", "stress_y", "stress_xy"):
        one, other = getattr(a, name), getattr(b, name)
        assert getattr(loaded, name) == approx((one + other) / 2, abs=0.01 * np.abs(one).max())
        assert getattr(unloaded, name) == approx((one - other) / 2, abs=0.01 * np.abs(one).max())
    one, other = (slab.fields(grid=(x, y)).deflection.item() for slab in (free, held))
    for side in ({}, beyond):
        assert joined.response(side)["load_transfer"] == approx((one - other) / (one + other), rel=1e-3)


@pytest.mark.parametrize("gradient", [-0.04, 0.06])
@pytest.mark.parametrize("joints", [500, [1e7, 0, 0, 30]])
def test_among_like_neighbours_a_slab_curls_as_if_alone(gradient, joints):
    case = ROAD | {"wheel_load": 0, "gradient": gradient}
    assert nominal(FESlab(**case, joint_stiffness=joints)) == approx(nominal(FESlab(**case)), abs=5e-3)


def extrapolated(ops, case):
    """OpenSees' error falls with the square of the spacing. ``benchmarks.slab --fine`` needs no such step."""
    coarse, fine = (twin.slab(ops, **case, refinement=refinement) for refinement in (0.5, 1))
    return {name: fine[name] + (fine[name] - coarse[name]) / 3 for name in ("stress", "max_deflection")}


@pytest.mark.quick_every(3)
@pytest.mark.parametrize(
    "change",
    [
        {"joint_stiffness": [0, 0, 300, 0]},
        {"joint_stiffness": [500, 0, 0, 0], "gradient": -0.03, "wheel_x": [0, -1300], "wheel_y": 1200},
        {"joint_stiffness": [0, 800, 100, 0], "gradient": 0.03, "wheel_y": [0, 330]},
    ],
)
def test_opensees_agrees_with_lift_off(ops, change):
    case = SMALL | change
    found, peer = nominal(FESlab(**case)), extrapolated(ops, case)
    assert found["lifted_share"] > 0.2
    for name in ("stress", "max_deflection"):
        assert found[name] == approx(peer[name], rel=0.02), name


def test_load_transfer_leaves_out_the_curling_and_the_settlement(ops):
    case = SMALL | {"joint_stiffness": [0, 0, 300, 0], "gradient": -0.02}
    peers = (twin.slab(ops, **case | {"wheel_load": load}, refinement=0.6) for load in (50e3, 1e-6))
    at_wheel, across = np.subtract(*(peer["at_joints"][2] for peer in peers))
    assert nominal(FESlab(**case))["load_transfer"] == approx(across / at_wheel, rel=0.02)


@pytest.mark.parametrize(
    ("changes", "x", "said"),
    [
        ({"dowel_stiffness": 300}, {}, "use joint_stiffness"),
        ({}, {"dowel_stiffness": 300}, "use joint_stiffness"),
        ({"dowel_stiffness": [300, 0, 0, 0], "joint_stiffness": [0, 300, 0, 0]}, {}, None),
        ({"joint_stiffness": [0, 0, 300, 0]}, {"wheel_y": [100, -100]}, "stands on a neighbour"),
        ({"joint_stiffness": [0, 0, 300, 0], "wheel_y": [0, -1300]}, {}, None),
        ({"joint_stiffness": [0, 0, 300, 0], "wheel_y": [0, -1300], "wheel_load": [0, 1]}, {}, "neighbour"),
    ],
)
def test_a_model_warns_once_where_its_stress_may_mislead(changes, x, said):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        slab = FESlab(**LINEAR | changes)
        slab.response(x)
        slab.response(x)
    assert [(said in str(w.message), w.filename) for w in caught] == [(True, __file__)] * (said is not None)


def test_a_joint_runs_from_a_free_edge_to_a_hinge():
    found = FESlab(**ROAD).response(
        {"joint_stiffness": np.outer([0, 1e-6, 10, 1e3, 1e7, 1e30], [0, 0, 1, 0])}
    )
    assert found["stress"][1] == approx(found["stress"][0], rel=1e-6)
    assert found["load_transfer"][[0, 1, -2, -1]] == approx([0, 0, 1, 1], abs=1e-4)
    assert (np.diff(found["load_transfer"][:-1]) > 0).all() and (np.diff(found["stress"][:-1]) < 0).all()


@pytest.mark.quick_every(2)
@pytest.mark.parametrize("seed", range(10))
def test_random_slabs_balance_their_loads_and_are_near_a_finer_mesh(seed):
    case = jointed_slab(seed)
    fields = FESlab(**case).fields()
    own = (case["wheel_x"] == case["wheel_x"].clip(0, case["length"])) & (
        case["wheel_y"] == case["wheel_y"].clip(0, case["width"])
    )
    load = case["wheel_load"][own].sum() + 2.4e-5 * case["thickness"] * case["length"] * case["width"]
    assert fields.subgrade_reaction + fields.dowel_reaction + fields.joint_reaction == approx(load, rel=1e-6)
    assert nominal(FESlab(**case)) == approx(nominal(FESlab(**case, refinement=2)), rel=0.02, abs=0.005)


def test_neighbours_carry_a_slab_without_support():
    hollow = ROAD | {"void_length": 5000, "void_width": 4000, "wheel_y": 2000, "gradient": 0}
    assert FESlab(**hollow, joint_stiffness=500).fields().joint_reaction == approx(50e3 + 96e3)
    assert "tips" in FESlab(**hollow, joint_stiffness=[500, 0, 0, 0]).response({}).errors[0]


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ({"wheel_x": -5001}, "wheel_x must be on the slab.*or on a neighbour.*-5001"),
        ({"wheel_x": 5001}, "wheel_x must be on the slab.*joint_stiffness.*5001"),
        ({"wheel_x": -10, "wheel_y": -10}, "no neighbour lies diagonally"),
        ({"void_length": 500, "void_width": 500, "void_x": -10}, "void_x must be on the slab"),
    ],
)
def test_a_wheel_beyond_the_neighbours_is_refused(place, message):
    with pytest.raises(ValueError, match=message):
        FESlab(**ROAD | place, joint_stiffness=[100, 0, 100, 0])


RADIUS = np.sqrt(30e3 / (0.65 * np.pi))


@pytest.mark.parametrize(
    ("given", "placed"),
    [
        ([0, 330], [RADIUS, RADIUS + 330]),
        ([4000, 3670, 1900], np.array([4000, 3670, 1900]) - RADIUS),
        ([0, -330], [RADIUS, RADIUS - 330]),  # over the joint
        ([0, 330, 3670, 4000], [RADIUS, RADIUS + 330, 3670 - RADIUS, 4000 - RADIUS]),  # too wide to move
        ([-1, 0], [-RADIUS, RADIUS]),
    ],
)
def test_an_axle_group_at_an_edge_keeps_its_spacing(given, placed):
    case = ROAD | {"wheel_load": 30e3, "joint_stiffness": [0, 0, 200 * (min(given) < 0), 0]}
    found, expected = (FESlab(**case, wheel_y=y).fields(grid=GRID).stress_x for y in (given, placed))
    assert found == approx(expected, abs=1e-3)


def test_the_error_of_a_ground_spring_in_place_of_a_joint_is_as_the_manual_says():
    road = ROAD | {"thickness": 250, "modulus": 33000, "subgrade": 0.08, "wheel_x": 0, "wheel_y": 2000}

    def ratio(name, **case):
        spring, joint = (
            FESlab(**road | case, **{f"{k}_stiffness": [500, 500, 0, 0]}) for k in ("dowel", "joint")
        )
        return nominal(spring)[name] / nominal(joint)[name]

    wheel = {"gradient": 0, "unit_weight": 0, "lift_off": False}
    assert (ratio("stress", **wheel), ratio("deflection", **wheel)) == approx((0.81, 0.31), abs=0.006)
    assert ratio("stress", wheel_load=0, gradient=-0.04) == approx(2.2, abs=0.05)
