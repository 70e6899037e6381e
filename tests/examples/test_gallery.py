"""Every script is in the gallery under its question, and runs from any folder."""

import ast
import os
import runpy
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SCRIPTS = sorted(file for file in ROOT.glob("examples/**/*.py") if file.parent.name != "opensees")


def imported_names(script):
    for node in ast.walk(ast.parse(script.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            yield from (getattr(node, "module", alias.name).partition(".")[0] for alias in node.names)


def test_each_script_has_a_page_under_its_question_and_none_counts_as_run(tmp_path):
    (tmp_path / "index.rst").touch()
    only_index = ["-D", "include_patterns=index.rst"]  # The pages are written before Sphinx reads any.
    command = ["sphinx", "-b", "dummy", *only_index, "-c", ROOT / "docs", tmp_path, tmp_path / "site"]
    built = subprocess.run([sys.executable, "-m", *command], capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    gallery = tmp_path / "gallery"
    index = (gallery / "index.rst").read_text(encoding="utf-8")
    for script in SCRIPTS:
        question = ast.get_docstring(ast.parse(script.read_text(encoding="utf-8"))).splitlines()[0]
        page = gallery / script.relative_to(ROOT / "examples").with_suffix(".rst")
        assert question.endswith("?"), script
        assert f"{question}\n{'=' * len(question)}\n" in page.read_text(encoding="utf-8")
        assert script.stem in index
    with zipfile.ZipFile(gallery / "decisions" / "slab_from_cores.zip") as download:
        assert "decisions/synthetic_cores.csv" in download.namelist()
    assert not list(gallery.rglob("*.md5"))  # With these, a later `make docs` would skip the scripts.


def test_pages_are_kept_until_one_of_their_sources_changes(tmp_path):
    forget_stale_pages = runpy.run_path(ROOT / "docs/_ext/example_gallery.py")["forget_stale_pages"]
    model, pages = tmp_path / "model.py", tmp_path / "pages"
    model.write_text("SPAN = 1")
    forget_stale_pages(pages, [model])
    (pages / "script.py.md5").touch()
    forget_stale_pages(pages, [model])
    assert (pages / "script.py.md5").exists()
    model.write_text("SPAN = 2")
    forget_stale_pages(pages, [model])
    assert not (pages / "script.py.md5").exists()


def test_a_script_imports_only_its_own_folder():
    """pytest has every folder on its path, and would not notice."""
    for script in SCRIPTS:
        elsewhere = {other.stem for other in SCRIPTS if other.parent != script.parent}
        assert not set(imported_names(script)) & (elsewhere | {"examples", "benchmarks", "tests"}), script


@pytest.mark.slow
def test_a_script_that_imports_a_neighbour_runs_from_another_folder(tmp_path):
    command = [sys.executable, ROOT / "examples/pavement/slab_joints.py"]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}  # as if installed, and no folder of examples
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "1.380e-03" in run.stdout
    assert (tmp_path / "output" / "slab_joints.png").exists()
