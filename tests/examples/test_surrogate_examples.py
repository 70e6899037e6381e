import column_model
import kriging_learning
import numpy as np
import pytest
import slab_surrogates
from scipy import special
from scipy.stats import qmc

import reliability as rel
import surrogates


def slab_by_conditional_sampling():
    """The strength is integrated exactly, and the three inputs of the slab by widened Sobol points."""
    variables = slab_surrogates.VARIABLES
    centre, scale = np.array([0, 0.7, 2.3]), 1.15
    z = special.ndtri(qmc.Sobol(3, rng=1).random(512))
    u = centre + scale * z
    weights = scale**3 * np.exp(((z**2).sum(axis=1) - (u**2).sum(axis=1)) / 2)
    thickness, shares = variables["thickness"].ppf(special.ndtr(u[:, 0])), special.ndtr(u)
    x = {
        "thickness": thickness,
        "wheel_load": variables["wheel_load"].ppf(shares[:, 1]),
        "gradient": rel.loads.temperature_gradient(thickness).ppf(shares[:, 2]),
    }
    return np.mean(weights * variables["strength"].cdf(slab_surrogates.SLAB.response(x)["stress"]))


@pytest.mark.slow
def test_slab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exact, rows = slab_by_conditional_sampling(), slab_surrogates.compare(direct_cov=0.2)
    for name, (result, runs, _) in rows.items():
        if name == "direct sampling":
            assert result.pf == pytest.approx(exact, rel=4 * result.cov)
        else:
            assert result.converged
            assert result.pf == pytest.approx(exact, rel=0.1)
            assert runs < 150
    slab_surrogates.plot(rows)
    assert (tmp_path / "output" / "slab_surrogates.png").exists()


def test_slender_column():
    result = surrogates.active_kriging(column_model.problem(100, 100, 0.4, 0.25), rng=1)
    assert result.converged
    assert result.beta == pytest.approx(3.63, abs=0.05)
    assert result.calls < 200


@pytest.mark.slow
def test_learning_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = kriging_learning.main()
    assert result.pf == pytest.approx(kriging_learning.EXACT, rel=0.1)
    assert len(result.design_points) == 4
    assert (tmp_path / "output" / "kriging_learning.png").exists()
