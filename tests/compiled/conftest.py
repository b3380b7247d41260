"""A copy of the compiled layer with two small kernels, to be run in processes of its own."""

import os
import shutil
import subprocess
import sys

import pytest
from mechanisms import ROOT

CALLEE = "from mbsim.compiled import kernel\n\n@kernel\ndef inner(x: float) -> float:\n    return max(x, {} * x)\n"
CALLER = """
from mbsim.callee import inner
from mbsim.compiled import kernel

@kernel
def outer(x: float) -> float:
    return inner(x) + 1
"""
SCRIPT = """
from mbsim.caller import outer
from mbsim.compiled import compilation_listeners
compiled = []
compilation_listeners.append(lambda: compiled.append(1))
{}
print(outer(1.0), bool(compiled))
"""


class SmallPackage:
    def __init__(self, root):
        self.root, self.path = root, root / "mbsim"
        self.cache = self.path / "__pycache__/kernels"
        shutil.copytree(ROOT / "mbsim/compiled", self.path / "compiled", ignore=shutil.ignore_patterns("__pycache__"))
        for name in ("errors.py", "files.py"):
            shutil.copy(ROOT / "mbsim" / name, self.path)
        (self.path / "__init__.py").touch()
        (self.path / "caller.py").write_text(CALLER)
        self.set_factor(2)

    def set_factor(self, factor):
        (self.path / "callee.py").write_text(CALLEE.format(factor))

    def start(self, *arguments, **variables):
        environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
        environment |= dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(self.root / "home")) | variables
        command, pipe = [sys.executable, "-B", *arguments], subprocess.PIPE
        return subprocess.Popen(command, cwd=self.root, env=environment, stdout=pipe, stderr=pipe, text=True)

    def script(self, first=""):
        return "-c", SCRIPT.format(first)

    def run(self, first="", **variables):
        """Run the code `first`, call the kernel, and return its result and whether it was compiled."""
        output, self.errors = self.start(*self.script(first), **variables).communicate()
        return output.strip() or self.errors


@pytest.fixture
def package(tmp_path):
    return SmallPackage(tmp_path)
