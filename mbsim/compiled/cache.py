"""Machine code on disk. A file's name says all that its code depends on, and a checksum covers name and code."""

import hashlib
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from numba import config
from numba.misc.appdirs import user_cache_dir

from mbsim.compiled.sources import PACKAGE
from mbsim.errors import warn
from mbsim.files import try_lock

_CHECKSUM_BYTES = 32
_VERSIONS_KEPT = 8  # of one kernel for one target, since several installations may share a folder
_ABANDONED = 24 * 3600.0  # s, after which a draft or a lock is that of a process that was killed
_PATIENCE = 60.0  # s to wait for another process, which may be suspended


@cache
def folders() -> list[Path]:
    """Return where to look, in the order in which writing is tried."""
    chosen = [Path(config.CACHE_DIR).absolute() / "mbsim"] if config.CACHE_DIR else []
    users = Path(user_cache_dir("mbsim", appauthor=False))  # It is relative if there is no home.
    return [*chosen, PACKAGE / "__pycache__" / "kernels", *[users] * users.is_absolute()]


class Entry:
    """The place of one kernel's code, for one target and one state of the sources."""

    def __init__(self, kernel: str, target: str, sources: str) -> None:
        self._family = f"{kernel}-{hashlib.sha256(target.encode()).hexdigest()[:16]}"
        self.name = f"{self._family}-{sources[:24]}"

    def _checksum(self, code: bytes) -> bytes:
        return hashlib.sha256(self.name.encode() + code).digest()

    def read(self) -> bytes | None:
        for folder in folders():
            with suppress(OSError):
                content = (folder / f"{self.name}.bin").read_bytes()
                if content[:_CHECKSUM_BYTES] == self._checksum(code := content[_CHECKSUM_BYTES:]):
                    return code
        return None

    def write(self, code: bytes) -> None:
        for folder in folders():
            draft = folder / f"{self.name}.{os.urandom(8).hex()}.draft"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(self._checksum(code) + code)
                draft.replace(folder / f"{self.name}.bin")
            except OSError:
                _remove(draft)
            else:
                return self._prune(folder)
        _warn_of_no_cache()

    def _prune(self, folder: Path) -> None:
        """Readers hold no file open, so at worst a removal makes another process compile."""
        with suppress(OSError):  # Another process is pruning too, or owns the files.
            others = [path for path in folder.glob(f"{self._family}-*.bin") if path.stem != self.name]
            for path in sorted(others, key=os.path.getmtime, reverse=True)[_VERSIONS_KEPT - 1 :]:
                path.unlink()
            for path in *folder.glob("*.draft"), *folder.glob("*.lock"):
                if time.time() - path.stat().st_mtime > _ABANDONED:
                    path.unlink()

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Wait while another process compiles this entry. That only saves work, so a lock that fails is no error."""
        with ExitStack() as stack:
            for folder in folders():
                with suppress(OSError):
                    folder.mkdir(parents=True, exist_ok=True)
                    path = folder / f"{self.name}.lock"
                    stack.callback(_remove, path)
                    file, deadline = stack.enter_context(path.open("ab")), time.monotonic() + _PATIENCE
                    while not try_lock(file) and time.monotonic() < deadline:
                        time.sleep(0.02)
                    break
            yield


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


@cache
def _warn_of_no_cache() -> None:
    warn(
        f"compiled kernels cannot be saved in {' or '.join(map(str, folders()))}, so each run compiles them again; "
        "set NUMBA_CACHE_DIR to a folder that can be written and has room"
    )
