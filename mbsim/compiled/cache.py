"""A cache of machine code that depends on every kernel source, since numba's own sees only the caller's file."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba import config
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache

compilation_listeners: list[Callable[[], None]] = []
"""Called before each kernel that has to be compiled."""


def digest_of_sources(package: Path) -> str:
    """Hash every module of `package` that uses the compiled layer, and the layer itself."""
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        source = path.read_bytes()
        if path.parent.name == "compiled" or b"@kernel" in source or b"@inline" in source or b"(Struct)" in source:
            digest.update(source)
    return digest.hexdigest()


@cache
def _stamp() -> tuple[str, bool]:
    return digest_of_sources(Path(__file__).parent.parent), bool(config.BOUNDSCHECK)


class _PackageCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = _stamp(), self._impl.locator.get_source_stamp()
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
    except RuntimeError:
        return NullCache()
