"""A digest of all the source that a kernel's machine code can depend on."""

import hashlib
import re
import time
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^from mbsim([\w.]*) import (\([^)]*|.*)", re.MULTILINE)  # Parsing would slow every start.
_STARTED = time.time()


@cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """Return a module's hash, and the files of the package that it imports."""
    source, imported = path.read_bytes(), []
    for module, names in _IMPORT.findall(source):
        base = PACKAGE.joinpath(*module.decode().split("."))
        if base.is_dir():
            members = [base / f"{name.decode()}.py" for name in re.findall(rb"\w+", names) if name.islower()]
            imported += [member for member in members if member.is_file()]
            imported += [base / "__init__.py"] * (base != PACKAGE)
        else:
            imported.append(base.with_suffix(".py"))
    return hashlib.sha256(source).digest(), imported


@cache
def sources_of(path: Path) -> list[Path]:
    """Return a module, and all of the package that it imports, directly or not."""
    found, pending = {path}, [path]
    while pending:
        new = set(_read(pending.pop())[1]) - found
        found, pending = found | new, [*pending, *new]
    return sorted(found, key=str)


def _may_differ_from_import(path: Path) -> bool:
    status, now = path.stat(), time.time()
    return _STARTED <= status.st_mtime <= now or _STARTED <= status.st_ctime <= now


def digest_of_sources(path: Path) -> str | None:
    """Hash `sources_of(path)`. There is no digest outside the package, or after an edit while this process ran."""
    try:
        if not path.is_relative_to(PACKAGE) or any(map(_may_differ_from_import, sources_of(path))):
            return None
    except OSError:  # as when the package is installed without its sources
        return None
    return hashlib.sha256(b"".join(_read(source)[0] for source in sources_of(path))).hexdigest()
