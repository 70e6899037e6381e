"""What must hold for any girder with strengths, and its interface."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import reliability as rel
from tests.mechanics.girder.cases import girder, one
from tests.mechanics.girder.yielding_cases import LAWS, LAYOUTS, beam, random_beams, single

pytestmark = pytest.mark.filterwarnings("ignore:.*web is so slender")  # Some random girders are.


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_random_girder_fails_in_some_mode(layout, law):
    model, x = random_beams(1, {"ductile": 400, "snapping": 6}.get(law, 30), layout, law)
    response = model.response(x)
    assert np.all((response["first_yield_load"] <= response["ultimate_load"]) & (response["mode"] != ""))
    assert np.isfinite(response["ultimate_load"]).all()


@pytest.mark.parametrize("law", ["ductile", "brittle", "clearance", "softening"])
@pytest.mark.parametrize("layout", ["one span", "anything"])
def test_the_history_is_in_equilibrium_and_within_all_strengths(layout, law):
    model = single(*random_beams(2, 1, layout, law), 0)
    history = model.history()
    assert history["load_factor"][[0, -1]].tolist() == [0, one(model)["ultimate_load"]]
    assert np.all(np.diff(history["load_factor"]) > 0)
    assert np.all(np.abs(history["dowel_force"]) <= np.array(model.dowel_strength) * (1 + 1e-4))
    assert np.all(history["max_slip"] <= model.slip_limit * (1 + 1e-6))
    on_supports = np.isin(history["position"][0], model.supports)
    assert_allclose(history["deflection"][:, on_supports], 0, atol=1e-6)
    assert history["slab_force"].max() <= 500 * model.slab_steel_area + 100
    jumps = np.diff(history["load_factor"]) <= 1e-6 * history["load_factor"][-1]
    moves = np.abs(np.diff(history["deflection"], axis=0)).max(axis=1)
    assert np.all(jumps | (moves <= 0.02 * history["max_deflection"].max()))


@pytest.mark.parametrize(
    ("seed", "layout", "row"), [(0, "anything", 273), (3, "anything", 61), (2, "point loads", 30)]
)
def test_states_go_on_to_the_ultimate_load_where_another_path_crushes_earlier(seed, layout, row):
    model = single(*random_beams(seed, 300, layout), row)
    loads = one(model)["ultimate_load"] * np.linspace(0.99, 1, 41)
    steps = np.diff(model.response({"load_factor": loads})["max_deflection"])
    assert np.all(steps > 0)
    assert steps.max() < 3 * np.median(steps)


@pytest.mark.parametrize("row", [231, 233])
def test_a_plateau_of_the_load_is_not_blamed_on_a_ductile_joint(row):
    model = single(*random_beams(4, 300, "two spans"), row)
    last = one(model, load_factor=one(model)["ultimate_load"])
    assert last["max_slip"] < 0.99 * model.slip_limit
    assert last["mode"] == "concrete"


@pytest.mark.parametrize(
    ("seed", "layout", "law", "row"), [(3, "anything", "ductile", 166), (6, "point loads", "gap", 253)]
)
def test_the_slab_does_not_slide_once_all_its_like_dowels_have_yielded(seed, layout, law, row):
    """A slide would take slip from the dowel that governs, and add up to 2% to the load."""
    model = single(*random_beams(seed, 300, layout, law), row)
    loads = [one(replace(model, refinement=r))["ultimate_load"] for r in (1, 1.1, 2, 4, 8)]
    assert loads == pytest.approx([loads[3]] * 5, rel=1e-3)
    state = one(model, load_factor=loads[0])
    assert state["max_slip"] == pytest.approx(model.slip_limit)
    assert abs(state["dowel_force"].sum()) < 1e-3 * model.dowel_strength[0]


@pytest.mark.parametrize(("stiffness", "strength"), [(1e6, 74e3), (1e7, 10e3), (1e8, 30e3)])
def test_an_even_number_of_like_dowels_acts_as_if_they_hardened_a_little(stiffness, strength):
    """Six flow each way, so the forces balance wherever the slab sits."""
    layout = {"dowels": 12, "point_load": 1e3, "point_load_position": 3000}
    strengths = {"dowel_strength": strength * (1 + 1e-4 * np.arange(100))}
    loads = beam(dowel_stiffness=stiffness, **layout).response(strengths)["ultimate_load"]
    hardening = beam(dowel_law=[(strength / stiffness, strength), (100, 1.01 * strength)], **layout)
    assert loads[0] == pytest.approx(one(hardening)["ultimate_load"], rel=1e-3)
    assert np.abs(np.diff(loads, 2)).max() < 1e-6 * loads[0]


def test_a_softening_girder_keeps_to_one_of_its_stable_states():
    """Past its first peak the slab could slide either way."""
    law = [(0.5, 300e3), (2, 300e3), (5, 150e3)]
    loading = {"point_load": [1e3, 1e3], "point_load_position": [3000, 9000]}
    model = beam(span=12_000, dowels=6, dowel_law=law, slip_limit=10, **loading)
    steels = {"yield_strength": np.arange(340.0, 366)}
    loads = model.response(steels)["ultimate_load"]
    assert np.abs(np.diff(loads, 2)).max() < 1e-3 * loads[0]
    assert np.isfinite(model.response(steels | {"load_factor": 0.99 * loads})["max_slip"]).all()


FEW_SOFTENING_DOWELS = {
    "scattered strengths": {
        **{"span": 15_000, "supports": [1500, 13_500], "point_load_position": 7500},
        "dowels": (np.arange(8) + 0.5) * 1875,
        "dowel_law": [(1, 30e3), (2, 30e3), (5, 15e3)],
        "dowel_strength": [30_100, 30_600, 29_400, 29_300, 30_100, 28_800, 30_000, 30_200],
    },
    "a distant slip limit": {
        **{"span": 24_000, "supports": [0, 12_000, 24_000], "point_load_position": 8000},
        "dowels": np.repeat([0, 8000, 16_000, 24_000], 2),
        "dowel_law": [(1, 74e3), (2, 74e3), (5, 37e3)],
        "slip_limit": 1000,
    },
}


@pytest.mark.parametrize("name", FEW_SOFTENING_DOWELS)
def test_the_steps_follow_few_softening_dowels_as_the_exact_solver_does(name):
    exact = beam(yield_strength=np.inf, concrete_strength=None, point_load=1e3, **FEW_SOFTENING_DOWELS[name])
    stepped = replace(exact, dead_load=0)
    assert one(stepped)["ultimate_load"] == pytest.approx(one(exact)["ultimate_load"], rel=2e-3)


def test_the_section_forces_add_up_to_the_moment_of_statics():
    state = one(beam(dead_load=9, deck_height=50), load_factor=60)
    x = state["position"]
    moment = state["steel_moment"] + state["slab_moment"] + state["steel_force"] * (200 + 50 + 65)
    assert_allclose(moment, 69 * x * (9000 - x) / 2, atol=1)
    inside = (x > 0) & (x < 9000)
    assert_allclose(state["steel_shear"][inside], 69 * (4500 - x[inside]), atol=1e-3)
    assert state["max_steel_stress"] == pytest.approx(355, rel=1e-5)
    # The slab's compression acts within it.
    assert np.all(np.abs(state["slab_moment"]) <= -65 * state["slab_force"] + 1e4)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_row_does_not_depend_on_its_batch(layout):
    model, x = random_beams(3, 40, layout)
    x["load_factor"] = model.response(x)["ultimate_load"] * np.append(np.linspace(0, 1, 39), 1.001)
    x["web_thickness"][7] = 1e3
    batch = model.response(x)
    assert list(batch.errors) == [7]
    assert set(batch) == set(model.outputs)
    assert np.flatnonzero(np.isnan(batch["max_deflection"])).tolist() == [7, 39]
    for row in (0, 7, 8, 38, 39):
        for name, value in one(model, **{name: values[[row]] for name, values in x.items()}).items():
            assert_array_equal(batch[name][row], value)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_mirrored_and_rescaled_girders_agree(layout):
    model, x = random_beams(4, 30, layout)
    span = x["span"][:, None]
    other = x | {name: span - x[name][:, ::-1] for name in ("dowels", "supports")}
    other |= {name: x[name][:, ::-1] for name in ("dowel_stiffness", "dowel_strength")}
    other |= {name: 1e3 * x[name] for name in ("line_load", "point_load") if name in x}
    if "point_load" in x:
        other["point_load_position"] = span - x["point_load_position"]
    else:
        other["line_load"] = 1e3
    if "line_load" in x:
        other |= {"line_load_start": span - x["line_load_end"], "line_load_end": span - x["line_load_start"]}
    assert_allclose(
        1e3 * model.response(other)["ultimate_load"], model.response(x)["ultimate_load"], rtol=1e-4
    )


def test_a_girder_three_times_the_size_carries_nine_times_the_force():
    model = beam(dowels=90, point_load=1000, hardening_modulus=2000, deck_height=50)
    lengths = ("span", "steel_height", "flange_width", "flange_thickness", "web_thickness", "slab_width")
    lengths += ("slab_depth", "deck_height", "crushing_length", "slip_limit", "dowel_stiffness")
    larger = one(model, **{name: 3 * getattr(model, name) for name in lengths}, dowel_strength=9 * 74e3)
    assert larger["ultimate_load"] == pytest.approx(9 * one(model)["ultimate_load"], rel=1e-6)


@pytest.mark.parametrize("name", ["span", "point_load_position", "yield_strength", "dowel_strength"])
def test_the_load_has_no_jumps_and_no_noise(name):
    """Over this range cells come and go, the load passes dowels, and the number of steps changes."""
    model = beam(dowels=32, point_load=1000, point_load_position=4000, hardening_modulus=1000)
    values = getattr(model, name) * np.linspace(0.85, 1.15, 601)
    loads, beside = (model.response({name: values * factor})["ultimate_load"] for factor in (1, 1 + 1e-6))
    slopes = (beside - loads) / (1e-6 * values)
    # Kinks add little to the integral of the slopes, whereas noise or a jump would show.
    integral = np.cumsum((slopes[1:] + slopes[:-1]) / 2 * np.diff(values))
    assert_allclose(integral, loads[1:] - loads[0], atol=3e-4 * loads[0])


@pytest.mark.parametrize(
    "changes", [{}, {"dowels": 100}, {"supports": [0, 5000, 9000], "slab_steel_area": 900}]
)
def test_form_converges_and_agrees_with_sampling(changes):
    model = beam(**changes)
    variables = {
        "yield_strength": rel.LogNormal(400, cov=0.07),
        "concrete_strength": rel.LogNormal(30, cov=0.15),
        "dowel_strength": rel.LogNormal(74e3, cov=0.1),
        "load": rel.Gumbel(0.75 * one(model)["ultimate_load"], cov=0.2),
    }
    problem = rel.Problem(variables, lambda ultimate_load, load: ultimate_load - load, model)
    result = rel.form(problem)
    assert result.converged
    failed = problem.margin(problem.sample(2500, rng=0)) <= 0
    assert result.pf == pytest.approx(failed.mean(), abs=4 * failed.std() / 50)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"web_thickness": 200}, "web_thickness must be at most the flange_width.*200"),
        ({"bottom_flange_width": 5}, "web_thickness must be at most"),
        ({"flange_thickness": 200}, "leave a web"),
        ({"root_radius": 100}, "fillets fit"),
        ({"web_thickness": None}, "give either.*got flange_width, flange_thickness"),
        ({"steel_area": 8446}, "give either"),
        ({"yield_strength": 355e6}, "yield_strength must be in MPa.*355000000"),
        ({"yield_strength": 35.5}, "yield_strength must be in MPa"),
        ({"concrete_strength": 4000}, "concrete_strength must be in MPa"),
        ({"concrete_strength": 2.5}, "concrete_strength must be in MPa"),
        ({"slab_steel_strength": 50}, "slab_steel_strength must be in MPa"),
        ({"steel_modulus": 210}, "steel_modulus must be in MPa"),
        ({"concrete_modulus": 33e9}, "concrete_modulus must be in MPa"),
        ({"dowel_strength": 74}, "in N, not kN"),
        ({"crushing_strain": 3.5}, "such as 0.0035"),
        ({"hardening_modulus": -1}, "from 0 to steel_modulus"),
        ({"tensile_strength": 49}, "tensile_strength must be in MPa"),
        ({"tensile_strength": 300}, "at least yield_strength, got 300"),
        ({"slab_steel_depth": 140}, "within the slab"),
        ({"concrete_strength": None}, "unless the girder has a concrete_strength"),
        ({"yield_strength": None}, "needs a yield_strength"),
        ({"yield_strength": None, "concrete_strength": None, "slab_steel_area": 500}, "never cracks"),
        ({"dead_load": np.nan}, "dead_load must be finite"),
        ({"refinement": 100}, "from 1 to 32"),
    ],
)
def test_bad_girders_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        beam(**changes)


def test_a_strength_needs_plates():
    with pytest.raises(ValueError, match="unless the girder has flange_width"):
        girder(yield_strength=355, concrete_strength=25)


def test_no_load_and_no_samples():
    response = one(beam(line_load=0, dead_load=5), load_factor=3)
    assert (response["ultimate_load"], response["mode"]) == (np.inf, "")
    assert response["max_deflection"] == pytest.approx(one(beam(), load_factor=5)["max_deflection"])
    assert beam(load_factor=1).response({"span": []})["slip"].shape == (0, 40)


@pytest.mark.parametrize("meant", [None, np.inf])
def test_a_problem_keeps_its_own_check_of_elastic_steel(meant):
    model = girder(yield_strength=meant, slip_limit=1, load_factor=50)
    variables = {"yield_strength": rel.Normal(300, 30), "dead_load": rel.Normal(20, 40)}
    problem = rel.Problem(
        variables,
        lambda yield_strength, dead_load, max_steel_stress: yield_strength - dead_load - max_steel_stress,
        model,
    )
    assert rel.form(problem).beta == pytest.approx((280 - one(model)["max_steel_stress"]) / 50, rel=1e-5)
    assert set(one(model)) == set(model.outputs)
    assert ("mode" in model.outputs) == (meant is not None)
