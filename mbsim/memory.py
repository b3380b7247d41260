"""Refusing at once what cannot fit in memory."""

import os
from functools import cache
from pathlib import Path

from mbsim.errors import InputError


@cache
def _installed_bytes() -> float:
    """The machine's memory, or its container's if that is less."""
    limits: list[int] = []
    if hasattr(os, "sysconf"):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    else:
        import psutil  # It is a dependency on Windows only.

        limits.append(psutil.virtual_memory().total)
    for path in map(Path, ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")):
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
            limits.append(int(text))
    return min(limits)


def fits_in_memory(numbers: float) -> bool:
    """Whether `numbers` floats take at most three quarters of the memory."""
    return 8 * numbers <= 1e8 or 8 * numbers <= 0.75 * _installed_bytes()


def require_memory(numbers: float, purpose: str, remedy: str) -> None:
    if not fits_in_memory(numbers):
        installed = f"{_installed_bytes() / 1e9:.3g} GB"
        raise InputError(
            f"{purpose} needs {8 * numbers / 1e9:.3g} GB, and this machine has {installed} in all; {remedy}"
        )
