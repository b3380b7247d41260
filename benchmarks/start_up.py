"""The wall time of `mbsim run` with an empty cache, and then with other models, and whether any of them compiles.

python benchmarks/start_up.py
"""

import os
import subprocess
import sys
import tempfile
import time


def run(*arguments: str, cache: str) -> tuple[float, bool]:
    started = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-m", "mbsim", "run", *arguments],
        env={**os.environ, "NUMBA_CACHE_DIR": cache},
        capture_output=True,
        text=True,
        check=True,
    )
    return time.perf_counter() - started, "compiling" in done.stderr


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        for command in ["pendulum"] * 3 + ["double_pendulum --solver gauss", "bouncing_ball", "slider_crank"]:
            seconds, compiled = run(*command.split(), cache=cache)
            print(f"{seconds:6.2f} s  {'compiled' if compiled else 'cached':8}  mbsim run {command}")
