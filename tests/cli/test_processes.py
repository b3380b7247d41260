"""`mbsim run` as a process of its own: signals, a full disk, memory, and the cache."""

import os
import resource
import signal
import subprocess
import sys
import time

import pytest

import mbsim

RUN = [sys.executable, "-m", "mbsim", "run"]


def start_long_run(folder, *options):
    """Return a run that has begun to write its rows."""
    (folder / "out.csv").write_text("earlier")
    command = [*RUN, "pendulum", "--duration", "1e5", "--out", "out.csv", *options]
    process = subprocess.Popen(
        command,
        cwd=folder,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not any(path.stat().st_size > 10_000 for path in folder.glob("out.partial*")):
        assert process.poll() is None
        time.sleep(0.05)
    return process


@pytest.mark.parametrize("integrator", ["abm", "lsoda"])
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_ctrl_c_gives_status_130_and_a_valid_file(tmp_path, integrator, sent):
    process = start_long_run(tmp_path, "--integrator", integrator)
    process.send_signal(sent)
    message = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert "interrupted at t = " in message and "Traceback" not in message
    assert len(mbsim.load_result(tmp_path / "out.csv")) > 10
    assert os.listdir(tmp_path) == ["out.csv"]


def test_a_kill_leaves_the_earlier_file_and_the_rows_so_far_beside_it(tmp_path):
    process = start_long_run(tmp_path)
    process.kill()
    process.communicate()
    assert (tmp_path / "out.csv").read_text() == "earlier"
    assert next(tmp_path.glob("out.partial*")).read_text().startswith("t,joint1.q.a,")


@pytest.mark.parametrize("name", ["out.csv", "out.npz"])
def test_a_full_disk_fails_the_run_and_leaves_the_earlier_file(tmp_path, name):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, 2_000_000))

    (tmp_path / name).write_text("earlier")
    command = [*RUN, "pendulum", "--set", "sample=1e-4", "--out", name]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, preexec_fn=limit_files)
    assert done.returncode == 1
    assert "could not be written" in done.stderr and "Traceback" not in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_million_rows_go_to_csv_while_few_stay_in_memory(tmp_path):
    result = mbsim.load_scenario("double_pendulum").run(sample=1e-5, out=tmp_path / "out.csv", keep_rows=1000)
    with (tmp_path / "out.csv").open() as file:
        assert sum(1 for _ in file) == 1_000_002
    assert len(result) <= 1001


def test_a_command_that_has_run_once_compiles_nothing():
    for arguments in ["andrews_squeezer", "--solver", "cg"], ["bouncing_ball", "--integrator", "dop853"]:
        subprocess.run([*RUN, *arguments], check=True, capture_output=True)
        assert subprocess.run([*RUN, *arguments], check=True, capture_output=True).stderr == b""
