import gc
import os
from collections import Counter

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
gc.set_threshold(50_000)  # Numba makes millions of objects, which the default would search again and again.


@pytest.fixture
def ops():
    """A clean OpenSees in this process."""
    from reliability.coupling import import_opensees

    module = import_opensees()
    module.wipe()
    yield module
    module.wipe()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    share_out(items)
    mark_further_cases_as_slow(items)


def share_out(items):
    """Each file runs on one worker, and so does each solver's folder, or both would compile its kernels."""
    for item in items:
        parts = item.nodeid.partition("::")[0].removeprefix("tests/").split("/")
        item.add_marker(pytest.mark.xdist_group("/".join(parts[:2] if parts[0] == "mechanics" else parts)))


def mark_further_cases_as_slow(items):
    earlier_cases = Counter()
    for item in items:
        if marker := item.get_closest_marker("quick_every"):
            if earlier_cases[item.function] % marker.args[0]:
                item.add_marker(pytest.mark.slow)
            earlier_cases[item.function] += 1
