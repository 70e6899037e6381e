import pytest
import slab_from_cores as example


def test_the_cores_give_back_the_laws_behind_them():
    thickness, strength, outlier = example.read_cores()
    assert (thickness.size, strength.size, outlier.value) == (60, 58, 1.62)
    pf = {
        name: result.pf for name, result in example.failure_probabilities(thickness, strength, 0.05).items()
    }
    assert pf["the laws behind the data"] == pytest.approx(1.340e-3, rel=4 * 0.05)
    assert pf["normal, std at the low end"] < 1.340e-3 < pf["normal, std at the high end"]
    assert pf["fitted normal"] == pytest.approx(1.22e-3, rel=4 * 0.05)
    assert pf["fitted lognormal"] < pf["fitted normal"] < pf["fitted weibull"]


@pytest.mark.slow
def test_the_script_says_that_its_data_are_synthetic(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    example.main(cov=0.2)
    assert "Synthetic cores" in capsys.readouterr().out
    assert (tmp_path / "output" / "slab_from_cores.png").stat().st_size > 10_000
