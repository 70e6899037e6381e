"""The code in the README and the manual runs, and gives the output that they show. The manual builds."""

import re
import subprocess
import sys

import pytest

from docs.refresh import DOCS, cells, pages, run

NUMBER = re.compile(r"[-+]?\d+(?:,\d{3})*(?:\.(\d+))?(e[-+]\d+)?")


def agree(shown, printed, sampled):
    """The words are the same, and each number is within one unit of its last digit.

    Sampled numbers get five units: three standard errors of the difference of two betas with two decimals.
    Sampled probabilities and counts of calls get a factor of 1.5, since FORM's own check has a cov of 0.1.
    """
    if NUMBER.sub("#", shown).split() != NUMBER.sub("#", printed).split():
        return False
    for old, new in zip(NUMBER.finditer(shown), NUMBER.finditer(printed), strict=True):
        a, b = (float(number[0].replace(",", "")) for number in (old, new))
        unit = float(f"1{old[2] or ''}") / 10 ** len(old[1] or "")
        if sampled and (old[2] or "," in old[0]):
            if not 1 / 1.5 <= b / a <= 1.5:
                return False
        elif abs(a - b) > (5.01 if sampled else 1.01) * unit:
            return False
    return True


@pytest.mark.parametrize(
    ("printed", "exactly", "within_sampling_error"),
    [
        ("beta 4.01, pf 3.2e-05", True, True),
        ("beta 4.04, pf 3.2e-05", False, True),
        ("beta 4.00, pf 3.8e-05", False, True),
        ("beta 4.06, pf 3.2e-05", False, False),
        ("beta 4.00, pf 3.2e-06", False, False),
        ("Warning: beta 4.00, pf 3.2e-05", False, False),
    ],
)
def test_stale_output_is_noticed(printed, exactly, within_sampling_error):
    assert agree("beta 4.00, pf 3.2e-05", printed, sampled=False) == exactly
    assert agree("beta 4.00, pf 3.2e-05", printed, sampled=True) == within_sampling_error


@pytest.mark.parametrize("page", pages(), ids=lambda page: page.name)
def test_the_code_of_a_page_runs_as_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    everything = ""
    for cell in cells(page):
        printed = run(cell, namespace, tmp_path)
        everything += printed
        if cell["shown"] is not None:
            assert agree(cell["shown"], printed, cell["mark"] == "sampled"), (
                f"The page shows\n{cell['shown']}but its code prints\n{printed}"
                "Run `python docs/refresh.py`, and check the text around it."
            )
    assert everything.strip()


@pytest.mark.parametrize(
    ("builder", "suffix"), [("text", "txt"), pytest.param("html", "html", marks=pytest.mark.slow)]
)
def test_the_site_builds_without_a_warning(builder, suffix, tmp_path):
    """Plain text checks every page and link, in half the time."""
    command = [sys.executable, "-m", "sphinx", "-b", builder, "-q", "-W", "--keep-going", DOCS, tmp_path]
    built = subprocess.run(command, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    assert "reliability.analyze" in (tmp_path / f"api.{suffix}").read_text(encoding="utf-8")
