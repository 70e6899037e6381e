"""The sweeps over random girders behind docs/validation/girder.md.

Name some as arguments: elastic, opensees, refinement, steps, robustness. The default leaves out the slowest,
which is opensees.
"""

import dataclasses
import os
import sys
import warnings

import numpy as np

from examples.opensees import girder as twin
from reliability.coupling import import_opensees
from tests.mechanics.girder.cases import one, random_girder
from tests.mechanics.girder.yielding_cases import LAWS, LAYOUTS, in_opensees, random_beams, single

EXACT_LAWS = ("ductile", "hardening", "softening", "brittle")
# Batches of 50 for each layout, 20,000 girders in all. Laws that soften are slower, and get fewer.
BATCHES = {
    "ductile": 60,
    "brittle": 10,
    "hardening": 10,
    "clearance": 8,
    "gap": 7,
    "softening": 4,
    "snapping": 1,
}


def report(name, ours, theirs):
    gaps = np.abs(np.divide(ours, theirs) - 1)
    median, most, worst = np.quantile(gaps, [0.5, 0.99, 1])
    print(
        f"  {name:12}{len(gaps):5} girders: median {median:.1e}, 99% within {most:.1e}, largest {worst:.1e}"
    )


def quiet_opensees():
    ops = import_opensees()
    ops.logFile(os.devnull, "-noEcho")
    return ops


def elastic():
    """The elastic girder against OpenSees in 200 load steps"""
    ops = quiet_opensees()
    for law in EXACT_LAWS:
        girders = [random_girder(seed, LAWS[law]) for seed in range(40)]
        ours = [one(girder)["ultimate_load"] for girder in girders]
        theirs = [
            twin.brittle_ultimate_load(ops, girder)
            if law == "brittle"
            else twin.ultimate_load(ops, girder, load / 200.3, algorithm="NewtonLineSearch")
            for girder, load in zip(girders, ours, strict=True)
        ]
        report(law, ours, theirs)


def opensees():
    """The yielding girder against fine fibre beams"""
    ops = quiet_opensees()
    for layout in LAYOUTS:
        girders = [single(*random_beams(seed, 1, layout), 0) for seed in range(8)]
        ours = [one(girder)["ultimate_load"] for girder in girders]
        report(layout, ours, [in_opensees(ops, girder)[0] for girder in girders])


def refinement():
    """The yielding girder against itself with refinement=4"""
    for layout in LAYOUTS:
        batches = [random_beams(seed, 50, layout) for seed in range(60)]
        loads = [
            np.concatenate(
                [
                    dataclasses.replace(model, refinement=r).response(x)["ultimate_load"]
                    for model, x in batches
                ]
            )
            for r in (1, 4)
        ]
        report(layout, *loads)


def steps():
    """Elastic lamellae in steps, which a dead load of 0 brings about, against the exact solver"""
    for law in (*EXACT_LAWS, "snapping"):
        girders = [random_girder(seed, LAWS[law]) for seed in range(100)]
        stepped = [one(dataclasses.replace(girder, dead_load=0))["ultimate_load"] for girder in girders]
        report(law, stepped, [one(girder)["ultimate_load"] for girder in girders])


def robustness():
    """Yielding girders without an ultimate load"""
    for law, batches in BATCHES.items():
        cases = (
            random_beams(seed, 50, layout, law) for layout in LAYOUTS for seed in range(100, 100 + batches)
        )
        loads = np.concatenate([model.response(x)["ultimate_load"] for model, x in cases])
        print(f"  {law:12}{np.sum(~np.isfinite(loads)):3} of {len(loads)}")


def main():
    warnings.filterwarnings("ignore", ".*web is so slender")
    sweeps = {sweep.__name__: sweep for sweep in (elastic, opensees, refinement, steps, robustness)}
    for name in sys.argv[1:] or [name for name in sweeps if name != "opensees"]:
        print(sweeps[name].__doc__)
        sweeps[name]()


if __name__ == "__main__":
    main()
