from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from mechanics import Column
from tests.mechanics.column.cases import (
    C30,
    C100,
    ECCENTRICITIES,
    capacity,
    each_column,
    make_column,
    tripled_scatter,
    whole_range,
)
from tests.mechanics.column.reference import FibreSection, carries, follow_path

ELASTIC = {"fc": 1e5, "fy": 1e6, "peak_strain": 1.0, "ultimate_strain": 1.0, "Ec": 2e5 / 1.1, "fct": 1e5}


@pytest.mark.parametrize(
    ("concrete", "changes", "kilonewtons"),
    [
        (C30, {"length": 0, "fct": 0}, [5281.4, 4136.2, 2530.0, 1471.4, 622.9, 237.7]),
        (C30, {"fct": 0}, [2377.8, 1415.4, 788.1, 559.6, 350.6, 179.7]),
        (C30, {}, [2476.6, 1592.0, 815.1, 571.2, 353.7, 180.1]),
        (C100, {"length": 0, "fct": 0}, [12679.7, 9474.8, 4884.7, 2028.6, 701.3, 254.2]),
        (C100, {"fct": 0}, [4115.8, 2108.8, 932.8, 624.7, 374.9, 186.8]),
        (C100, {}, [4421.6, 2630.2, 1156.0, 692.6, 390.0, 189.0]),
    ],
)
def test_reference_capacities(concrete, changes, kilonewtons):
    computed = capacity(make_column(concrete, **changes), eccentricity=ECCENTRICITIES)
    assert computed / 1e3 == pytest.approx(kilonewtons, rel=1e-3)


@pytest.mark.quick_every(3)
@pytest.mark.parametrize("column", each_column(whole_range(16, seed=1)))
def test_peak_of_an_independently_followed_path(column):
    loads, deflections = follow_path(column)
    response = column.response({})
    assert response["capacity"][0] == pytest.approx(loads.max(), rel=1e-3)
    assert response["deflection"][0] == pytest.approx(deflections[loads.argmax()], rel=0.03, abs=1e-9)


def test_brute_force_agrees_on_columns_with_tripled_scatter():
    for column in each_column(tripled_scatter(6, seed=2)):
        load = capacity(column)[0]
        assert carries(column, 0.997 * load)
        assert not carries(column, 1.003 * load)


@pytest.mark.parametrize(
    "changes",
    [
        {"steel_area": 300, "length": 1000},  # the crack does not hold the moment before the dip
        {"steel_area": 600, "length": 1000},  # the dip is snapped through
        {"steel_area": 600, "length": 3000},  # the second peak is the higher
        {"steel_area": 600, "length": 4000},  # the first is
    ],
)
def test_sections_that_lose_moment_after_cracking(changes):
    column = make_column(C30, bar_distance=90, fct=3.5, eccentricity=400, **changes)
    load = capacity(column)[0]
    assert carries(column, 0.997 * load)
    assert not any(carries(column, factor * load) for factor in (1.003, 1.1))


@pytest.mark.parametrize(("bar_distance", "eccentricity"), [(40, 1), (120, 4.4)])
def test_heavy_bars_may_carry_more_after_the_concrete_is_crushed(bar_distance, eccentricity):
    brittle = {"fc": 15, "Ec": 8030, "peak_strain": 0.0018, "fct": 0}
    bars = {"fy": 700, "steel_area": 14400, "bar_distance": bar_distance}
    response = make_column(**brittle, **bars, length=0, eccentricity=eccentricity).response({})
    # The elastic bars alone, with the top face at its limit.
    expected = 0.0035 * 2e5 * 14400 / (1 + eccentricity * 200 / (200 - bar_distance) ** 2)
    assert response["capacity"][0] == pytest.approx(expected, rel=1e-6)
    assert response["mode"][0] == "concrete"


def test_secant_formula_of_an_elastic_column():
    def in_crack(depth):
        forces = (
            2e5 * 1e-5 / (360 - depth) * np.array([200 * depth**2, 800 * (depth - 40), 800 * (depth - 360)])
        )
        return forces.sum(), forces @ [200 - depth / 3, 160, -160]

    column = make_column(**ELASTIC, steel_strain_limit=1e-5, length=200_000, eccentricity=50)
    euler = np.pi**2 * 2e5 * (400**4 / 12 + 1600 * 160**2) / column.length**2
    response = column.response({})
    load = response["capacity"][0]
    arm = 50 / np.cos(np.pi / 2 * np.sqrt(load / euler))
    assert response["deflection"][0] == pytest.approx(arm - 50, rel=1e-3)
    # The column is whole, and its strength is that in a crack, with the far bars at their limit.
    depth = brentq(lambda depth: in_crack(depth)[0] - load, 1, 359)
    assert load * arm == pytest.approx(in_crack(depth)[1], rel=1e-3)
    assert response["mode"][0] == "steel"


@pytest.mark.parametrize("length", [5000, 11547, 40000])
def test_a_straight_column_fails_at_its_tangent_modulus_load(length):
    k = 1.1 * C30["Ec"] * 0.0023 / 38

    def axial(eta):
        return 38 * 400**2 * eta * (k - eta) / (1 + (k - 2) * eta) + 1600 * 2e5 * 0.0023 * eta

    def buckling(eta):
        modulus = 38 / 0.0023 * (k - 2 * eta - (k - 2) * eta**2) / (1 + (k - 2) * eta) ** 2
        return np.pi**2 * (modulus * 400**4 / 12 + 2e5 * 1600 * 160**2) / length**2

    expected = axial(brentq(lambda eta: axial(eta) - buckling(eta), 0, 1))
    assert capacity(make_column(length=length, eccentricity=0))[0] == pytest.approx(expected, rel=2e-3)


def test_squash_load():
    assert capacity(make_column(C100, length=0, eccentricity=0))[0] == pytest.approx(
        108 * 400**2 + 550 * 1600, 1e-4
    )


def test_plain_concrete():
    column = make_column(steel_area=0, fct=0, length=0)
    near, further, outside = capacity(column, eccentricity=[120, 160, 210])
    # The stress block keeps its shape, and its depth follows the distance of the load from the face.
    assert near / further == pytest.approx(2, rel=1e-3)
    assert outside == 0


def test_the_response_is_a_state_of_equilibrium_within_the_limits():
    x = whole_range(300, seed=2)
    response = make_column().response(x)
    assert set(response["mode"]) == {"stability", "concrete", "steel"}
    for row, column in enumerate(each_column(x)):
        load, deflection, top, bars, mode = (response[name][row] for name in Column.outputs[:5])
        section = FibreSection(column)
        # Where the strength governs, the state is that in the crack.
        planes = [
            FibreSection(c).forces(top, (top + bars) / section.depth)
            for c in (column, replace(column, fct=0))
        ]
        axial, moment = min(planes, key=lambda forces: abs(forces[0] - load))
        assert moment == pytest.approx(load * (column.eccentricity + deflection), rel=5e-3)
        assert axial == pytest.approx(load, abs=1e-3 * column.fc * column.width * column.height)
        usage = {"concrete": top / section.crushing, "steel": bars / column.steel_strain_limit}
        assert max(usage.values()) < 1 + 1e-6
        assert mode == "stability" or usage[mode] == pytest.approx(1)


@pytest.mark.parametrize("name", ["length", "eccentricity"])
def test_capacity_falls_with(name):
    x = whole_range(3000, seed=3)
    assert np.all(
        capacity(make_column(), **x | {name: 1.01 * x[name]}) <= capacity(make_column(), **x) * 1.00001
    )


def test_scale_invariance():
    x = whole_range(500, seed=4)
    scaled = {name: 3 * x[name] for name in ("length", "width", "height", "bar_distance", "eccentricity")}
    scaled |= {name: 1e3 * x[name] for name in ("fc", "Ec", "fct", "fy")}
    scaled |= {"steel_area": 9 * x["steel_area"], "Es": 2e8}
    assert capacity(make_column(), **x | scaled) == pytest.approx(
        9e3 * capacity(make_column(), **x), rel=1e-7
    )


def test_creep_stretches_the_whole_concrete_law():
    column = make_column()
    stretched = replace(column, Ec=column.Ec / 3, peak_strain=0.0069, ultimate_strain=0.0105)
    assert capacity(column, creep=2) == pytest.approx(capacity(stretched), rel=1e-9)


def test_a_vanishing_length_is_the_section():
    x = whole_range(1000, seed=5)
    alone, stub = (capacity(make_column(), **x | {"length": length}) for length in (0, 1e-3))
    assert stub == pytest.approx(alone, rel=1e-5)


@pytest.mark.parametrize("name", ["Ec", "fy", "fc", "height"])
def test_differences_with_steps_of_one_millionth(name):
    x = whole_range(2000, seed=6)
    middle = capacity(make_column(), **x)
    forward, backward, wide = (
        (capacity(make_column(), **x | {name: x[name] * (1 + step)}) / middle - 1) / step
        for step in (1e-6, -1e-6, 1e-4)
    )
    # A few columns do lie on a kink of the capacity.
    assert np.quantile(np.abs(forward - backward), 0.998) < 1e-3
    assert np.quantile(np.abs(forward - wide), 0.99) < 2e-3


def test_tripled_scatter_gives_a_capacity_for_every_possible_column():
    x = tripled_scatter(100_000, seed=0)
    loads = capacity(make_column(), **x)
    possible = x["bar_distance"] > 0
    assert np.array_equal(np.isnan(loads), ~possible)
    squash = x["fc"] * x["width"] * x["height"] + x["fy"] * x["steel_area"]
    assert np.all((loads > 0) & (loads < squash) | ~possible)


@pytest.mark.parametrize(
    "changes",
    [
        {"eccentricity": 0},
        {"eccentricity": 1e7},
        {"length": 1e6},
        {"steel_area": 0},
        {"fct": 200},
        {"bar_distance": 1e-3},
        {"ultimate_strain": 0.05},
    ],
    ids=str,
)
def test_outside_the_usual_range(changes):
    assert np.all(capacity(make_column(), **whole_range(1000, seed=7) | changes) >= 0)
