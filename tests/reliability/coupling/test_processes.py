"""What a run starts is waited for, and ends with it."""

import _thread
import contextlib
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import reliability as rel
from tests.reliability.coupling.cases import is_running, lines_of, local_cluster, script, wait_until

PYTHON = [sys.executable, "-I", "-S", "-c"]
APART = "creationflags=subprocess.DETACHED_PROCESS" if sys.platform == "win32" else "start_new_session=True"
SLEEPER = "import os, sys, time; open(sys.argv[1], 'w').write(str(os.getpid())); time.sleep(3600)"


def launcher(solver, options=APART, then=""):
    """A program that starts a solver with its own arguments, and does not wait for it."""
    start = f"subprocess.Popen([*{PYTHON!r}, {solver!r}, *sys.argv[1:]], {options})"
    return [*PYTHON, f"import subprocess, sys, time; {start}; {then}"]


def read(folder):
    return {"u": float((folder / "out").read_text().split()[-1])}


def is_gone(marker):
    pid = int(lines_of(marker)[0])
    with contextlib.suppress(psutil.NoSuchProcess):
        return not is_running(psutil.Process(pid))
    return True


@pytest.mark.parametrize("options", ["", APART, *["env={}"] * (sys.platform != "win32")])
def test_a_solver_is_waited_for_after_its_launcher_has_returned(options):
    solver = "import time\nfor u in 1, 2, 3: print(u, file=open('out', 'a'), flush=True); time.sleep(0.15)"
    with rel.CommandModel(launcher(solver, options), parse=read) as model:
        assert model.response({})["u"].tolist() == [3.0]


@pytest.mark.parametrize("then", ["", "time.sleep(3600)"], ids=["launcher returns", "launcher stays"])
def test_the_time_limit_ends_a_solver_that_has_left_its_group(tmp_path, then):
    command = [*launcher(SLEEPER, then=then), tmp_path / "pid"]
    with rel.CommandModel(command, parse=read, timeout=2.5, scratch=tmp_path) as model:
        cause = model.response({}).errors[0]
    assert isinstance(cause, TimeoutError)
    assert ("left running" in str(cause)) == (not then)
    assert is_gone(tmp_path / "pid")


def test_a_solver_that_has_left_its_group_ends_when_the_analysis_is_killed(tmp_path):
    command = [*launcher(SLEEPER), str(tmp_path / "pid")]
    source = (
        f"import reliability as rel\nrel.CommandModel({command!r}, parse=dict, scratch='.').response({{}})"
    )
    with script(tmp_path, source) as analysis:
        wait_until(lambda: lines_of(tmp_path / "pid"))
        analysis.kill()
    wait_until(lambda: is_gone(tmp_path / "pid"))


@pytest.mark.parametrize("where", ["here", "workers", "threads", "Dask"])
def test_ctrl_c_ends_a_program_and_what_it_started(tmp_path, where, request):
    def press():
        wait_until(lambda: lines_of(tmp_path / "pid"))
        if sys.platform == "win32":  # Its console, too, calls the handler from another thread.
            _thread.interrupt_main()
        else:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    command = [*launcher(SLEEPER, then="time.sleep(3600)"), tmp_path / "pid"]
    model = rel.CommandModel(command, parse=read, scratch=tmp_path, timeout=None)
    executor = request.getfixturevalue("client") if where == "Dask" else None
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with ThreadPoolExecutor(2) as threads:
        if where != "here":
            model = rel.Distributed(model, workers=1, executor=threads if where == "threads" else executor)
        threads.submit(press)
        try:
            with pytest.raises(KeyboardInterrupt), model:
                model.response({})
        finally:
            signal.signal(signal.SIGINT, handler)
        wait_until(lambda: is_gone(tmp_path / "pid"))


def test_a_run_may_print_greek_letters(monkeypatch):
    sigma = "\N{GREEK SMALL LETTER SIGMA}"
    program = [sys.executable, "-S", "-c", f"print({sigma!a})"]
    with rel.CommandModel(program, parse=lambda folder: {}) as model:
        assert not model.response({}).errors
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")  # As on Windows
    with rel.Distributed(rel.FunctionModel(lambda: print(sigma) or {}), workers=1) as model:
        assert not model.response({}).errors


@pytest.mark.slow
def test_a_cluster_without_workers_says_that_it_waits_and_an_adaptive_one_grows(tmp_path, monkeypatch):
    def until_two_work(a):
        (tmp_path / str(os.getpid())).touch()
        time.sleep(0.1 * (len(list(tmp_path.iterdir())) < 2))
        return {"y": a}

    monkeypatch.setattr("reliability.coupling._executors._QUIET_SECONDS", 0.0)
    with local_cluster(0, processes=False, protocol="tcp://") as (cluster, client):
        cluster.adapt(minimum=0, maximum=2, interval="200ms", wait_count=1000)
        with pytest.warns(rel.ReliabilityWarning, match="no workers, so the analysis waits"):
            rel.Distributed(rel.FunctionModel(until_two_work), executor=client).response({"a": range(600)})
        assert len(cluster.workers) == 2
