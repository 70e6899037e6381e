import numpy as np
import pytest
import slab_kink as example
from pytest import approx
from scipy.stats import qmc

import reliability as rel
from reliability.loads import temperature_gradient


def test_only_the_closed_form_has_kinks():
    gradients = np.linspace(0.005, 0.08, 76)
    closed_form, plate = (np.diff(s) / 0.001 for s in example.underside_stresses(gradients).values())
    assert np.abs(np.diff(closed_form)).max() > 20
    assert closed_form[-1] == 0
    assert np.abs(np.diff(plate)).max() < 1
    assert plate.min() > 30


@pytest.mark.slow
def test_form_converges_on_the_plate_and_sampling_confirms_it():
    form = example.form_on_plate()
    assert form.converged
    assert form.beta == approx(1.730, abs=0.005)
    problem = rel.Problem(example.MAIN | example.CLIMATE, example.cracking, example.PLATE)
    sampled = rel.importance_sampling(problem, design_points=form.design_points, cov=0.1, rng=0)
    assert sampled.beta == approx(form.beta, abs=0.2)


def test_contact_is_found_out_to_eight_standard_deviations():
    u = 16 * qmc.Sobol(3, rng=0).random(256).T - 8
    thickness = example.MAIN["thickness"].from_standard(u[0])
    x = {
        "thickness": thickness,
        "wheel_load": example.MAIN["wheel_load"].from_standard(u[1]),
        "gradient": temperature_gradient(thickness).from_standard(u[2]),
    }
    assert np.all(example.PLATE.response(x)["stress"] > 0)


def test_main_prints_and_plots(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    example.main()
    assert "4.138" in capsys.readouterr().out
    assert (tmp_path / "output" / "slab_kink.png").exists()
