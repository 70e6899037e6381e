import bridge_pier
import column_assumptions
import column_importance
import column_model
import column_safety_formats
import matplotlib.pyplot as plt
import numpy as np
import pytest
import slender_column

import reliability as rel

# Beta over e/h by FORM and by importance sampling, from a separate program. Keys: fck, slenderness, Qk/Gk.
STUDY = {
    (30, 0, 0.25): ([4.892, 4.873, 4.770, 4.649, 4.229, 4.193], [4.83, 4.81, 4.69, 4.57, 4.17, 4.13]),
    (30, 0, 1.0): ([4.869, 4.844, 4.732, 4.574, 4.250, 4.220], [4.83, 4.81, 4.68, 4.52, 4.21, 4.18]),
    (30, 100, 0.25): ([4.505, 4.335, 4.032, 4.034, 4.047, 4.077], [4.44, 4.28, 3.97, 3.97, 3.98, 4.01]),
    (30, 100, 1.0): ([4.557, 4.404, 4.112, 4.098, 4.102, 4.128], [4.52, 4.37, 4.07, 4.05, 4.06, 4.09]),
    (100, 0, 0.25): ([4.787, 4.718, 4.500, 4.359, 4.215, 4.157], [4.71, 4.63, 4.42, 4.29, 4.16, 4.10]),
    (100, 0, 1.0): ([4.722, 4.664, 4.477, 4.345, 4.233, 4.189], [4.67, 4.61, 4.42, 4.30, 4.20, 4.15]),
    (100, 100, 0.25): ([3.969, 3.738, 3.640, 3.754, 3.888, 3.985], [3.87, 3.67, 3.63, 3.74, 3.86, 3.95]),
    (100, 100, 1.0): ([4.126, 3.957, 3.853, 3.896, 3.988, 4.061], [4.06, 3.91, 3.85, 3.90, 3.97, 4.04]),
}
VARIANTS = {
    "extra concrete factor": (
        [4.309, 4.032, 3.838, 3.856, 3.944, 4.012],
        [4.20, 3.96, 3.83, 3.84, 3.92, 3.97],
    ),
    "no tension stiffening": (
        [4.227, 4.481, 4.067, 3.968, 3.978, 4.007],
        [4.12, 4.41, 4.06, 3.95, 3.95, 3.97],
    ),
    "global factor 1.3": ([4.514, 4.374, 4.344, 4.438, 4.384, 4.310], [4.41, 4.30, 4.33, 4.42, 4.35, 4.27]),
}


def test_design_capacities():
    computed = [column_model.design_capacity(100, 100, e) / 1e3 for e in column_model.ECCENTRICITIES]
    assert computed == pytest.approx([3008.1, 1878.6, 867.3, 549.7, 315.1, 151.4], rel=1e-3)


@pytest.mark.quick_every(6)
@pytest.mark.parametrize("case", STUDY, ids=str)
def test_betas_of_the_study(case):
    form, sampled = zip(*(slender_column.analyze(*case, e) for e in column_model.ECCENTRICITIES), strict=True)
    assert [result.beta for result in form] == pytest.approx(STUDY[case][0], abs=0.005)
    assert [result.beta for result in sampled] == pytest.approx(STUDY[case][1], abs=0.03)


@pytest.mark.quick_every(3)
@pytest.mark.parametrize("name", VARIANTS)
def test_betas_of_the_safety_formats(name):
    form = column_safety_formats.betas(name, explore=False)
    sampled = column_safety_formats.betas(name, method=rel.importance_sampling, cov=0.03, rng=1)
    assert form.beta == pytest.approx(VARIANTS[name][0], abs=0.005)
    assert sampled.beta == pytest.approx(VARIANTS[name][1], abs=0.03)


def test_the_design_stiffness_decides_the_dip():
    betas = [column_assumptions.design_stiffness_variant(divisor) for divisor in (1, 1.2, 1.5)]
    assert betas == pytest.approx([2.71, 3.24, 3.79], abs=0.015)


def test_the_printed_design_strength_lowers_beta():
    assumed, printed, unreduced = column_assumptions.strength_variants(30, 100, 0.1)
    assert printed < assumed < unreduced


@pytest.mark.slow
def test_the_bridge_pier(capsys):
    bridge_pier.main()
    words = capsys.readouterr().out.splitlines()[-1].split()
    assert 3 < float(words[2]) < 7
    # The limit state curves toward the origin, as in the study, so FORM is a little high.
    assert 0 < float(words[2]) - float(words[6]) < 0.25


def test_the_calibrated_factor_gives_the_target():
    factor = column_safety_formats.calibrated_factor(0.4, explore=False)
    problem = column_model.problem(100, 100, 0.4, 0.25, column_safety_formats.global_design(0.4, factor))
    assert rel.form(problem, explore=False).beta == pytest.approx(4.7, abs=1e-3)
    assert factor == pytest.approx(1.39, abs=0.01)


@pytest.mark.parametrize(("load_ratio", "expected"), [(0.25, [0.22, 0.58, 0.20]), (1.0, [0.13, 0.23, 0.64])])
def test_importance_of_the_three_groups(load_ratio, expected):
    by_group = column_importance.shares(30, 0, load_ratio, column_model.ECCENTRICITIES)
    assert sum(by_group.values()) == pytest.approx(1)
    assert np.mean(column_importance.three_groups(by_group), axis=1) == pytest.approx(expected, abs=0.015)


@pytest.mark.quick_every(3)
@pytest.mark.parametrize(
    ("example", "eccentricities", "shown"),
    [
        (slender_column, [0.4], "3.64 / 3.6"),
        (column_safety_formats, [0.4], "global factor for 4.7"),
        (column_importance, [0.2, 1.0], "model uncertainty"),
    ],
)
def test_main_prints_a_table_and_saves_a_plot(example, eccentricities, shown, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    example.main(eccentricities)
    plt.close("all")
    assert shown in capsys.readouterr().out
    assert (tmp_path / "output" / f"{example.__name__}.png").stat().st_size > 10_000
