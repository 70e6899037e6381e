import pytest
import slab_joints as example
from pytest import approx


@pytest.mark.slow
def test_shared_variables_make_the_system_safer_than_independent_joints(tmp_path, monkeypatch):
    pf = example.probabilities(tolerance=3e-3)
    assert list(pf.values()) == approx([1.340e-3, 4.31e-4, 1.381e-3, 1.770e-3], rel=0.005)
    assert pf["longitudinal"] < pf["either"] < pf["either, if independent"]
    monkeypatch.chdir(tmp_path)
    example.plot(pf)
    assert (tmp_path / "output" / "slab_joints.png").exists()
