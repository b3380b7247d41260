"""A sweep of the double pendulum: its cost against its integration, its time on one core and on two, and its memory.

Run `python benchmarks/sweep.py` on a quiet Linux machine. Each figure is the median of the repeats, which alternate.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import mbsim


def time_command(cases: int, cores: list[int]) -> tuple[float, float]:
    """Return the seconds of the whole command and of its cases alone, when it may use only `cores`."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "mbsim", "sweep", "double_pendulum", "--vary", f"length=0.5:1.5:{cases}"]
        start = time.perf_counter()
        confine = partial(os.sched_setaffinity, 0, cores)
        output = subprocess.check_output([*command, "--out", folder, "--json"], preexec_fn=confine)
        return time.perf_counter() - start, json.loads(output)["seconds"]["total"]


def compare_cores(cases: int, repeats: int) -> None:
    cores = sorted(os.sched_getaffinity(0))[:2]
    if len(cores) < 2:
        sys.exit("this benchmark needs two cores")
    time_command(2, cores)  # It fills the cache of kernels.
    pairs = [(time_command(cases, cores[:1]), time_command(cases, cores)) for _ in range(repeats)]
    print(f"{cases} cases      one core  two cores  ratio")
    for part, label in enumerate(("whole command", "cases alone")):
        one, two = (statistics.median(pair[side][part] for pair in pairs) for side in (0, 1))
        print(f"{label:14} {one:7.2f} s {two:8.2f} s {one / two:6.2f}")


def compare_with_integration(cases: int) -> None:
    print(f"\n{'varied':18} one case  its integration  ratio")
    for key, values in ("length", "0.5:1.5"), ("initial.shoulder.q", "1:2"):
        measures = ["final:tip", "peak:energy.kinetic", "peak:energy.balance", "stats:seconds"]
        with tempfile.TemporaryDirectory() as folder:
            done = mbsim.sweep("double_pendulum", {key: f"{values}:{cases}"}, folder, measures=measures, workers=1)
            whole, integration = done.seconds / cases, statistics.mean(row["stats:seconds"] for row in done.rows())
        print(f"{key:18} {1e3 * whole:5.2f} ms {1e3 * integration:13.2f} ms {whole / integration:6.2f}")


def resident_megabytes(process: int | str) -> float:
    return int(Path(f"/proc/{process}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def follow_memory(cases: int) -> None:
    marks = [cases * tenth // 10 for tenth in range(1, 11)]

    def report(finished: int, total: int) -> None:
        if finished >= marks[0]:
            marks.pop(0)
            children = Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()
            largest = max(map(resident_megabytes, children))
            print(f"{finished:14} {resident_megabytes('self'):9.1f} MB {largest:13.1f} MB")

    print("\nfinished cases  main process  largest worker")
    with tempfile.TemporaryDirectory() as folder:
        mbsim.sweep("double_pendulum", {"length": f"0.5:1.5:{cases}"}, folder, workers=2, progress=report)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--memory-cases", type=int, default=10_000)
    options = parser.parse_args()
    compare_cores(options.cases, options.repeats)
    compare_with_integration(options.cases)
    follow_memory(options.memory_cases)
