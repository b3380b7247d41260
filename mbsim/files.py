"""Writing files so that an existing one is never left half overwritten, and an input never overwritten at all."""

import os
import sys
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from mbsim.errors import InputError, MbsimError

PathLike = str | os.PathLike[str]


def check_output(path: PathLike, suffixes: tuple[str, ...]) -> Path:
    """Refuse a file that could not be written, before any work is spent on it."""
    target = Path(path)
    if target.suffix.lower() not in suffixes:
        raise InputError(f"{target}: the name must end in {' or '.join(suffixes)}")
    if target.is_dir():
        raise InputError(f"{target} is a folder; give the name of a file")
    if not target.parent.is_dir():
        raise InputError(f"{target}: the folder {target.parent} does not exist; create it first")
    if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        raise InputError(f"{target} cannot be written; choose another place, or change its permissions")
    return target


def check_apart(outputs: Iterable[PathLike], inputs: Iterable[PathLike] = ()) -> None:
    """Refuse an output that is one of the inputs, or another of the outputs, by whatever name or link."""
    read = {_identity(path): path for path in inputs}
    written: dict[Hashable, PathLike] = {}
    for path in outputs:
        file = _identity(path)
        if file in read:
            alias = "" if os.path.abspath(path) == os.path.abspath(read[file]) else f" (as {read[file]})"
            raise InputError(f"{path} is an input{alias}, and would be overwritten; choose another name for the output")
        if file in written:
            raise InputError(f"the outputs {written[file]} and {path} are one file; give each a name of its own")
        written[file] = path


def _identity(path: PathLike) -> Hashable:
    if "\0" in os.fspath(path):
        return os.fspath(path)
    real = os.path.realpath(path)  # as `replacing` finds it
    with suppress(OSError):
        if (status := os.stat(real)).st_ino:  # Some file systems number no files.
            return status.st_dev, status.st_ino
    return real.casefold() if sys.platform in ("win32", "darwin") else real


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a draft's path, beside `path` and with its suffix. The draft takes its place if the block ends well."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f"{target.stem}.partial-{os.urandom(4).hex()}{Path(path).suffix}")
    try:
        yield draft
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        if error.filename is not None and Path(os.fsdecode(error.filename)) not in (draft, target):
            raise
        raise MbsimError(
            f"{path} could not be written ({error.strerror or error}); any earlier file of that name is unchanged"
        ) from error
    finally:
        draft.unlink(missing_ok=True)


def try_lock(file: IO[bytes]) -> bool:
    """The system releases the lock when the file is closed, or its process dies."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
