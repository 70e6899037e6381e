import numpy as np
import pytest
from pytest import approx

from examples.opensees import slab as twin
from mechanics import FESlab
from tests.mechanics.slab.cases import CONCRETE, LARGE, ROAD, exact_edge, exact_interior, nominal, random_slab


@pytest.mark.parametrize(
    ("case", "stress", "deflection"),
    [
        (LARGE | {"wheel_y": 5000}, 1.473, 0.09554),
        (LARGE, 2.662, 0.2797),
        (LARGE | {"wheel_x": 0}, 1.794, 0.7088),
        (ROAD, 5.214, 0.549),
    ],
)
def test_reference_values_at_the_default_mesh(case, stress, deflection):
    response = nominal(FESlab(**case))
    assert response["stress"] == approx(stress, rel=0.02)
    assert response["deflection"] == approx(deflection, rel=0.002)


def test_the_corner_reference_is_the_peak_on_the_bisector():
    line = np.linspace(0, 1500, 151)
    fields = FESlab(**LARGE, wheel_x=0).fields(grid=(line, line))
    assert np.diag(fields.top_stress).max() == approx(1.794, rel=0.002)


def test_lifted_share_and_the_place_of_the_peak():
    slab = FESlab(**ROAD)
    assert nominal(slab)["lifted_share"] == approx(0.78, abs=0.005)
    assert slab.fields(grid=(2500, 0)).stress_x.item() == approx(nominal(slab)["stress"], rel=1e-6)


def test_curling_in_full_contact():
    fields = FESlab(**ROAD | {"wheel_load": 0}, lift_off=False).fields(grid=(2500, [2000, 0]))
    assert fields.stress_x.ravel() == approx([3.309, 2.786], rel=0.003)


@pytest.mark.parametrize("seed", range(8))
def test_exact_solutions_of_large_slabs(seed):
    rng = np.random.default_rng(seed)
    case = CONCRETE | {"thickness": rng.uniform(120, 300), "wheel_load": rng.uniform(1e4, 1e5)}
    size = rng.uniform(12e3, 20e3)
    large = LARGE | case | {"length": size, "width": size}
    for y, exact in ((0, exact_edge), (size * rng.uniform(0.4, 0.6), exact_interior)):
        response = nominal(FESlab(**large, wheel_y=y))
        assert (response["stress"], response["deflection"]) == approx(exact(**case), rel=0.012)


def test_refinement_converges_to_the_exact_solution():
    stress, deflection = exact_edge(**CONCRETE, wheel_load=50e3)
    assert stress == approx(2.650, abs=5e-4)
    coarse, default, fine = (nominal(FESlab(**LARGE, refinement=factor)) for factor in (0.5, 1, 3))
    assert abs(coarse["stress"] - stress) > abs(default["stress"] - stress) > abs(fine["stress"] - stress)
    assert (fine["stress"], fine["deflection"]) == approx((stress, deflection), rel=2e-4)


@pytest.mark.parametrize("seed", range(12))
def test_the_default_mesh_is_near_a_finer_one(seed):
    default, fine = (nominal(FESlab(**random_slab(seed), refinement=factor)) for factor in (1, 2))
    for face in ("bottom_stress", "top_stress"):
        assert default[face] == approx(fine[face], abs=0.015 * fine["stress"])
    assert default["max_deflection"] == approx(fine["max_deflection"], rel=0.005)
    assert default["lifted_share"] == approx(fine["lifted_share"], abs=0.005)


@pytest.mark.parametrize("gradient", [0.03, -0.03])
def test_a_huge_slab_is_fully_restrained_in_its_middle(gradient):
    slab = FESlab(**ROAD | {"length": 40e3, "width": 30e3, "wheel_load": 0, "gradient": gradient})
    assert slab.fields(grid=(20e3, 15e3)).stress_y.item() == approx(0.507 * gradient * 100 / 0.8, rel=1e-4)


def test_a_strip_over_a_void_is_a_beam():
    # It rests on 20 mm at each end.
    strip = {"length": 4040, "width": 400, "poisson": 0, "subgrade": 1, "wheel_load": 0, "gradient": 0}
    response = nominal(FESlab(**ROAD | strip, void_length=4000, void_width=400))
    assert response["stress"] == approx(6 * 2.4e-5 * 200 * 4020**2 / 8 / 200**2, rel=0.002)


def test_stiff_dowels_make_a_simply_supported_plate():
    # Timoshenko's square plate under uniform load, nu = 0.3: w = 0.00406 q a^4 / D and m = 0.0479 q a^2.
    square = {"length": 4000, "poisson": 0.3, "subgrade": 1e-9, "wheel_load": 0, "gradient": 0}
    response = nominal(FESlab(**ROAD | square, dowel_stiffness=1e7))
    load, rigidity = 2.4e-5 * 200, 39000 * 200**3 / (12 * 0.91)
    assert response["max_deflection"] == approx(0.00406 * load * 4000**4 / rigidity, rel=0.002)
    assert response["stress"] == approx(6 * 0.0479 * load * 4000**2 / 200**2, rel=0.002)


AXLE_ON_DOWELS = {"gradient": 0.02, "wheel_x": [0, 1800], "wheel_y": 1500, "dowel_stiffness": [200, 0, 50, 0]}


@pytest.mark.quick_every(3)
# The axle leaves only narrow strips in contact, which the twin's lumped springs need a finer mesh for.
@pytest.mark.parametrize(
    ("change", "refinement"), [({}, 1), ({"gradient": -0.04, "wheel_x": 0}, 1), (AXLE_ON_DOWELS, 1.5)]
)
def test_opensees_agrees(ops, change, refinement):
    theirs = twin.slab(ops, **ROAD | change, refinement=refinement)
    ours = nominal(FESlab(**ROAD | change))
    assert ours["stress"] == approx(theirs["stress"], rel=0.02)
    assert ours["max_deflection"] == approx(theirs["max_deflection"], rel=0.04)
    assert ours["lifted_share"] == approx(theirs["lifted_share"], abs=0.04)


def test_opensees_agrees_on_a_corner_void(ops):
    case = ROAD | {"gradient": 0, "wheel_x": 0}
    theirs = twin.slab(ops, **case, void=(0, 1200, 0, 900))
    ours = nominal(FESlab(**case, void_x=0, void_length=1200, void_width=900))
    assert ours["top_stress"] == approx(theirs["top_stress"], rel=0.02)
    assert ours["max_deflection"] == approx(theirs["max_deflection"], rel=0.02)
