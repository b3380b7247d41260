"""Sweeps as real processes: killed, interrupted, and on a Dask cluster on loopback."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from mbsim import InputError, MbsimError, MbsimWarning, sweep
from mbsim.formats.examples import copy_examples

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these tests read /proc")

CASES = 200
VALUES = f"0.5:1.5:{CASES}"
SWEEP = ["-m", "mbsim", "sweep", "double_pendulum", "--out", "out", "--workers", "2", "--vary", f"length={VALUES}"]
ENDLESS = ["--duration", "1e7", "--set", "sample=1e4"]
# It has no main guard, and its thread rules out a fork, as those of a notebook do.
SCRIPT = """
import sys, threading, time, mbsim
threading.Thread(target=time.sleep, args=[600], daemon=True).start()
print("started")
print(mbsim.sweep("double_pendulum", {"length": sys.argv[1]}, "out", workers=2).cases)
"""


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return sweep("double_pendulum", {"length": VALUES}, tmp_path_factory.mktemp("local")).summary.read_bytes()


@pytest.fixture
def start(tmp_path):
    """Return a function that starts Python in a process group of its own. The processes end with the test."""
    started = []

    def start_python(*arguments, folder=tmp_path, output=subprocess.PIPE):
        folder.mkdir(exist_ok=True)
        streams = {"stdout": output, "stderr": output, "text": True}
        started.append(subprocess.Popen([sys.executable, *arguments], cwd=folder, start_new_session=True, **streams))
        return started[-1]

    yield start_python
    for process in started:
        process.kill()
        process.communicate(timeout=60)


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return found


def whole_lines(folder):
    journal = folder / "out" / "journal.jsonl"
    return journal.read_bytes().split(b"\n")[:-1] if journal.exists() else []


def children(process):
    lists = Path(f"/proc/{process.pid}/task").glob("*/children")
    return [int(child) for listing in lists for child in listing.read_text().split()]


def is_gone(pid):
    try:
        return "State:\tZ" in Path(f"/proc/{pid}/status").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return True


def assert_each_case_ran_once(folder, expected):
    assert sorted(json.loads(line)["case"] for line in whole_lines(folder)) == list(range(CASES))
    assert (folder / "out" / "summary.csv").read_bytes() == expected


def test_a_sweep_resumes_after_a_kill_and_after_ctrl_c(start, tmp_path, expected):
    lines, results = [], {}
    for ending, status in (signal.SIGKILL, -9), (signal.SIGINT, 130), (None, 0):
        process = start(*SWEEP, "--keep", "csv")
        if ending:
            wait_for(lambda before=lines: len(whole_lines(tmp_path)) > len(before) + 10)
            (os.kill if ending == signal.SIGKILL else os.killpg)(process.pid, ending)
        _, errors = process.communicate(timeout=180)
        assert process.returncode == status and "Traceback" not in errors
        assert ("repeat the sweep to resume" in errors) == (ending == signal.SIGINT)
        assert whole_lines(tmp_path)[: len(lines)] == lines
        assert all(path.stat().st_mtime_ns == written for path, written in results.items())
        lines = whole_lines(tmp_path)
        results = {path: path.stat().st_mtime_ns for path in (tmp_path / "out" / "cases").iterdir()}
    assert_each_case_ran_once(tmp_path, expected)
    assert len(results) == CASES and (tmp_path / "out" / "summary.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_workers_in_endless_cases_end_with_their_parent(ending, start, tmp_path):
    process = start(*SWEEP, *ENDLESS)
    wait_for(lambda: len(os.listdir(f"/proc/{process.pid}/task")) > 2 and len(children(process)) > 2)
    workers = children(process)
    process.send_signal(ending)
    assert process.wait(60) == (130 if ending == signal.SIGINT else -9)
    wait_for(lambda: all(map(is_gone, workers)))
    assert not whole_lines(tmp_path)


def test_killed_workers_are_replaced(start, tmp_path, expected):
    process = start(*SWEEP)
    wait_for(lambda: whole_lines(tmp_path))
    for worker in children(process):
        os.kill(worker, signal.SIGKILL)
    _, errors = process.communicate(timeout=180)
    assert process.returncode == 0 and "a worker died (signal 9)" in errors
    assert_each_case_ran_once(tmp_path, expected)


def test_a_plain_script_with_a_thread_runs_once(start, tmp_path, expected):
    (tmp_path / "script.py").write_text(SCRIPT)
    assert start("script.py", VALUES).communicate(timeout=180) == (f"started\n{CASES}\n", "")
    assert_each_case_ran_once(tmp_path, expected)


@pytest.fixture
def cluster(start, tmp_path):
    """Return the address, the scheduler and two workers. Each has an empty folder, and listens on loopback only."""
    distributed = pytest.importorskip("distributed")

    def start_dask(name, *arguments):
        private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        return start("-m", "dask", *arguments, *private, folder=tmp_path / name, output=subprocess.DEVNULL)

    scheduler = start_dask("scheduler", "scheduler", "--port", "0", "--scheduler-file", "address.json")
    announcement = tmp_path / "scheduler" / "address.json"
    wait_for(lambda: announcement.exists() and announcement.read_text().rstrip().endswith("\n}"))
    address = json.loads(announcement.read_text())["address"]
    options = ["--nthreads", "1", "--no-nanny", "--local-directory", "."]
    workers = [start_dask(name, "worker", address, *options) for name in ("first", "second")]
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=180)
    return address, scheduler, workers


def test_a_cluster_that_loses_a_worker_gives_the_local_summary(cluster, tmp_path, monkeypatch):
    address, scheduler, workers = cluster
    copy_examples(tmp_path / "client")
    monkeypatch.chdir(tmp_path / "client")
    study = {
        "scenario": "scenarios/double_pendulum.yaml",
        "vary": {"length": "0.5:1.5:150", "bodies.lower.mass": "1,-1"},
    }
    with pytest.warns(MbsimWarning, match="150 of 300 cases failed"):
        local = sweep(**study, out="local", keep="csv")

    def end_a_worker(finished, total):
        shutil.rmtree("models", ignore_errors=True)  # No path leads a worker to the model now.
        if 60 < finished < total - 60:
            workers[0].kill()

    with pytest.warns(MbsimWarning, match="150 of 300 cases failed"):
        remote = sweep(**study, out="remote", keep="csv", scheduler=address, progress=end_a_worker)
    assert workers[0].poll() == -9 and workers[1].poll() is None
    assert remote.summary.read_bytes() == local.summary.read_bytes()
    kept = [{path.name: path.read_bytes() for path in Path(out, "cases").iterdir()} for out in ("local", "remote")]
    assert kept[0] == kept[1] and len(kept[0]) == 150

    # With the scheduler lost too, the sweep stops, and can be finished here.
    study = {"scenario": "double_pendulum", "vary": {"length": VALUES}, "out": "out"}
    with pytest.raises(MbsimError, match="repeat the sweep to resume"):
        sweep(**study, scheduler=address, progress=lambda finished, total: finished and scheduler.kill())
    assert 0 < sweep(**study).resumed < CASES


def test_an_address_with_no_scheduler_is_bad_input(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("mbsim.studies.sweeps.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf, pytest.raises(InputError, match="no scheduler answers"):
        deaf.bind(("127.0.0.1", 0))
        sweep("pendulum", {"links": [1]}, tmp_path / "out", scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert not (tmp_path / "out").exists()
