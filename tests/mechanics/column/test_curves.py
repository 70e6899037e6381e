import numpy as np
import pytest
from scipy.signal import find_peaks

from tests.mechanics.column.cases import (
    C30,
    C100,
    REFERENCE_MEMBERS,
    capacity,
    each_column,
    make_column,
    whole_range,
)
from tests.mechanics.column.reference import FibreSection, cracked_strength, follow_path


@pytest.mark.parametrize("concrete", [C30, C100])
@pytest.mark.parametrize("load", [0, 5e5, 5e6])
def test_moment_curvature_lies_on_the_fibre_section(concrete, load):
    column = make_column(concrete)
    curve = column.moment_curvature(load)
    section = FibreSection(column)
    axial, moment = section.forces(curve["concrete_strain"][1:], curve["curvature"][1:])
    assert curve["curvature"][0] == curve["moment"][0] == 0
    assert axial == pytest.approx(load, abs=1e4)
    moment = np.minimum(moment, cracked_strength(column, max(load, 1.0)))
    assert moment == pytest.approx(curve["moment"][1:], abs=3e-3 * moment.max())
    assert section.usage(curve["concrete_strain"][-1], curve["curvature"][-1]) == pytest.approx(1)


def test_the_highest_moment_is_the_capacity_of_the_section():
    column = make_column(length=0)
    load = capacity(column)[0]
    assert column.moment_curvature(load)["moment"].max() == pytest.approx(160 * load, rel=1e-4)


@pytest.mark.parametrize("load", [-1.0, 1e8, np.nan, [1e5, 2e5]])
def test_moment_curvature_refuses_a_load_that_the_section_cannot_hold(load):
    with pytest.raises(ValueError, match="below the squash load of"):
        make_column().moment_curvature(load)


@pytest.mark.quick_every(3)
@pytest.mark.parametrize("eccentricity", [40, 160, 800])
def test_load_deflection_lies_on_the_independent_path(eccentricity):
    column = make_column(eccentricity=eccentricity)
    path = column.load_deflection()
    loads, deflections = follow_path(column)
    assert path["load"].max() == capacity(column)[0]
    assert path["load"][-1] < 0.99 * path["load"].max()
    rising = slice(loads.argmax() + 3)
    computed = np.interp(deflections[rising], path["deflection"], path["load"])
    assert computed == pytest.approx(loads[rising], abs=3e-3 * loads.max())
    assert path["moment"] == pytest.approx(path["load"] * (eccentricity + path["deflection"]))


@pytest.mark.parametrize(("length", "governing"), [(3400, 1), (3600, 0)])
def test_the_higher_of_two_peaks_governs(length, governing):
    column = make_column(bar_distance=90, fct=3.5, steel_area=600, length=length, eccentricity=400)
    load = column.load_deflection()["load"]
    peaks = load[find_peaks(load)[0]]
    assert len(peaks) == 2
    assert peaks[governing] == peaks.max() == capacity(column)[0]


def test_curves_exist_over_the_whole_range():
    for column in each_column(whole_range(12, seed=8)):
        path = column.load_deflection()
        assert len(path["load"]) > 100
        assert all(np.isfinite(values).all() for values in path.values())
        assert column.moment_curvature(0)["moment"].max() > 0


@pytest.mark.parametrize("name", REFERENCE_MEMBERS)
def test_the_curves_of_every_kind_of_member(name):
    column = REFERENCE_MEMBERS[name][0]
    load = capacity(column)[0]
    path = column.load_deflection()
    rising = path["load"][: path["load"].argmax() + 1]
    assert rising[0] == 0
    assert rising[-1] == load
    assert len(rising) > 100
    assert np.all(np.diff(rising) > 0)
    diagram = column.interaction_diagram()
    carried = diagram["load"] > 0
    on_diagram = np.interp(load, diagram["load"][carried], diagram["end_moment"][carried])
    assert on_diagram == pytest.approx(load * column.eccentricity, abs=2e-3 * load * column.height)
    section = capacity(column, length=0, bow=0, eccentricity=100, bottom_eccentricity=100)[0]
    assert column.moment_curvature(section)["moment"].max() == pytest.approx(100 * section, rel=1e-3)


def test_the_path_of_a_column_without_capacity():
    assert make_column(steel_area=0, fct=0, eccentricity=300).load_deflection()["load"].tolist() == [0]


def test_interaction_diagram():
    column = make_column(C100)
    slender, section = column.interaction_diagram(), column.interaction_diagram({"length": 0})
    assert np.all(np.diff(section["load"]) > 0)
    assert section["load"][[0, -1]] == pytest.approx([0, 108 * 400**2 + 550 * 1600], abs=2e3)
    assert section["moment"][0] == pytest.approx(column.moment_curvature(0)["moment"].max(), rel=1e-3)
    assert np.interp(1156e3, slender["load"], slender["end_moment"]) == pytest.approx(1156e3 * 160, rel=3e-3)
    assert np.all(slender["end_moment"] < slender["moment"])
    assert np.all(slender["moment"] < 1.001 * np.interp(slender["load"], section["load"], section["moment"]))


def test_a_curve_is_of_one_possible_column():
    with pytest.raises(ValueError, match="one sample, got 2"):
        make_column().load_deflection({"fc": [30, 40]})
    with pytest.raises(ValueError, match="fc must be positive"):
        make_column().interaction_diagram({"fc": -30})
