"""A cache of machine code that depends on all that a kernel imports, since numba's own sees only its file."""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba import config
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache

compilation_listeners: list[Callable[[], None]] = []
"""Called before each kernel that has to be compiled."""


_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^from mbsim([\w.]*) import (\([^)]*|.*)", re.MULTILINE)


@cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """Return a module's hash, and the files of the package that it imports."""
    source, imported = path.read_bytes(), []
    for module, names in _IMPORT.findall(source):
        base = _PACKAGE.joinpath(*module.decode().split("."))
        if base.is_dir():
            members = [base / f"{name.decode()}.py" for name in re.findall(rb"\w+", names) if name.islower()]
            imported += [member for member in members if member.is_file()]
            imported += [base / "__init__.py"] * (base != _PACKAGE)
        else:
            imported.append(base.with_suffix(".py"))
    return hashlib.sha256(source).digest(), imported


@cache
def digest_of_sources(path: Path) -> str:
    """Hash a module, and all of the package that it imports, directly or not."""
    found, pending = {path}, [path]
    while pending:
        new = set(_read(pending.pop())[1]) - found
        found, pending = found | new, [*pending, *new]
    return hashlib.sha256(b"".join(sorted(_read(each)[0] for each in found))).hexdigest()


class _PackageCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = digest_of_sources(Path(function.__code__.co_filename)), bool(config.BOUNDSCHECK)
        self._cache_file = IndexDataCacheFile(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # The public method would first import all of numba's compiler, which costs a fifth of a second.
            return self._load_overload(signature, context)
        except Exception:  # A damaged or outdated file can fail in any way, and compiling mends it.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):  # A full disk only costs the next run its compilation.
            super().save_overload(signature, result)


def cache_for(function: Callable[..., Any]) -> Any:
    """Return the cache of one kernel: an empty one where no folder can be written."""
    try:
        return _PackageCache(function)
    except (RuntimeError, OSError):
        return NullCache()
