"""The time of `mbsim run` with an empty cache, and then with other models, and whether each of them compiles.

python benchmarks/start_up.py
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parent.parent
COMMANDS = [*["pendulum"] * 3, "double_pendulum --solver gauss", "bouncing_ball", "slider_crank", "slider_crank"]


def measure(folder: str, *arguments: str) -> None:
    """Every cache is read, so an empty one takes a copy of the package, and another home."""
    unset = "NUMBA_CACHE_DIR", "PYTHONDONTWRITEBYTECODE"
    environment = {key: value for key, value in os.environ.items() if key not in unset}
    environment |= dict.fromkeys(["HOME", "XDG_CACHE_HOME"], folder)
    started, before = time.perf_counter(), os.times()
    command = [sys.executable, "-m", *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=True)
    seconds, processor = time.perf_counter() - started, sum(os.times()[2:4]) - sum(before[2:4])
    note = "compiled" if "compiling" in done.stderr else ""
    print(f"{seconds:6.2f} s, {processor:6.2f} s of processor  {note:8}  {' '.join(arguments)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name in "mbsim", "models", "scenarios":
            shutil.copytree(ROOT / name, Path(folder, name), ignore=shutil.ignore_patterns("__pycache__"))
        for command in COMMANDS:
            measure(folder, "mbsim", "run", *command.split())
        shutil.rmtree(Path(folder, "mbsim/__pycache__/kernels"))
        measure(folder, "mbsim.compiled")
