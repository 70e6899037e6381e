import os
from dataclasses import replace

import pytest

from examples.opensees import column as twin
from tests.mechanics.column.cases import (
    C30,
    C100,
    ECCENTRICITIES,
    KINDS,
    REFERENCE_MEMBERS,
    capacity,
    each_column,
    make_column,
    members,
    whole_range,
)


@pytest.mark.quick_every(2)
@pytest.mark.parametrize("column", each_column(whole_range(5, seed=9)))
def test_fine_model_over_the_whole_range(ops, column):
    ops.logFile(os.devnull, "-noEcho")
    column = replace(column, fct=0)
    fine = twin.fine_capacity(ops, twin.with_small_strains(column))
    assert capacity(column)[0] == pytest.approx(fine, rel=3e-3)


@pytest.mark.quick_every(6)
@pytest.mark.parametrize("kind", KINDS)
def test_fine_model_of_random_members(ops, kind):
    ops.logFile(os.devnull, "-noEcho")
    fixed, x = members(kind, 2, seed=9)
    for column in each_column(x | {"fct": 0 * x["fct"]}, **fixed):
        fine = twin.fine_capacity(ops, twin.with_small_strains(column))
        assert capacity(column)[0] == pytest.approx(fine, rel=5e-3)


def test_the_cheap_model_of_a_whole_column(ops):
    column, kilonewtons = REFERENCE_MEMBERS["rectangular tube"]
    assert twin.cheap_capacity(ops, column) == pytest.approx(1e3 * kilonewtons, rel=5e-3)


def test_large_displacements_change_little_in_the_study(ops):
    column = make_column(fct=0)
    assert capacity(column)[0] == pytest.approx(twin.fine_capacity(ops, column), rel=2e-3)


@pytest.mark.parametrize("concrete", [C30, C100])
def test_the_cheap_model_is_within_half_a_percent(ops, concrete):
    for eccentricity in ECCENTRICITIES:
        column = make_column(concrete, fct=0, eccentricity=eccentricity)
        assert twin.cheap_half_capacity(ops, column) == pytest.approx(capacity(column)[0], rel=5e-3)


def test_the_twin_refuses_tension_stiffening(ops):
    with pytest.raises(ValueError, match="fct must be 0"):
        twin.cheap_capacity(ops, make_column())
