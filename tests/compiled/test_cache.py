"""The cache is tried on a copy of the compiled layer with two small kernels, in processes of their own."""

import os
import shutil
import subprocess
import sys

import pytest
from mechanisms import ROOT

CALLEE = "from mbsim.compiled import kernel\n\n@kernel\ndef inner(x: float) -> float:\n    return {} * x\n"
CALLER = """
from mbsim.callee import inner
from mbsim.compiled import compilation_listeners, kernel

@kernel
def outer(x: float) -> float:
    return inner(x) + 1

compiled = []
compilation_listeners.append(lambda: compiled.append(1))
print(outer(1.0), bool(compiled))
"""


@pytest.fixture
def package(tmp_path):
    package = tmp_path / "mbsim"
    shutil.copytree(ROOT / "mbsim/compiled", package / "compiled", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__init__.py").touch()
    (package / "callee.py").write_text(CALLEE.format(2))
    (package / "caller.py").write_text(CALLER)
    return package


def run(package, **variables):
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-B", "-c", "import mbsim.caller"]
    return subprocess.run(command, cwd=package.parent, env=environment, capture_output=True, text=True).stdout.strip()


def test_a_change_to_a_callee_in_another_file_is_noticed(package):
    assert [run(package), run(package)] == ["3.0 True", "3.0 False"]
    (package / "callee.py").write_text(CALLEE.format(5))
    assert run(package) == "6.0 True"


def test_a_damaged_cache_is_mended(package):
    run(package)
    for path in package.rglob("*.nb[ic]"):
        path.write_bytes(path.read_bytes()[:40])
    assert [run(package), run(package)] == ["3.0 True", "3.0 False"]


def test_it_works_where_no_folder_can_be_written(package):
    (package / "__pycache__").touch()  # A file in the way stops even root.
    nowhere = str(package / "__pycache__")
    assert [run(package, HOME=nowhere, XDG_CACHE_HOME=nowhere) for _ in range(2)] == ["3.0 True"] * 2
