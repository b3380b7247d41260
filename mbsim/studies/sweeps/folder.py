"""A sweep's folder: whose it is, and who may write in it. docs/sweeps.md describes the format."""

import json
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from mbsim.errors import InputError, MbsimError, warn
from mbsim.files import replacing
from mbsim.version import __version__

FORMAT = 2  # Format 1 has the same layout, but its cases ran with other defaults.
MANIFEST, LOCK, JOURNAL, SUMMARY, PICTURE = "sweep.json", "sweep.lock", "journal.jsonl", "summary.csv", "summary.png"
RESULTS, DRAFTS = "cases", "drafts"

_DIFFERENCES = {
    "files": "the scenario's files differ",
    "overrides": "the options of the runs differ",
    "vary": "the varied keys or values differ",
    "cases": "the number of cases differs",
    "seed": "the seed differs",
    "measures": "the measures differ",
    "keep": "the choice of results to keep differs",
}


def stored_manifest(folder: Path, identity: dict[str, Any]) -> dict[str, Any] | None:
    """Return the manifest of this sweep, or None if the folder is free. Refuse any other folder, and change nothing."""
    if not os.path.lexists(folder):
        return None
    try:
        names = {path.name for path in folder.iterdir() if not path.match("sweep.partial-*.json")} - {LOCK}
        if not names:
            return None
        if MANIFEST not in names:
            raise InputError(f"{folder} holds files that are not a sweep's; choose a new or empty folder")
        manifest = _read_manifest(folder / MANIFEST)
    except OSError as error:
        raise _unusable(folder, error) from None
    for key, difference in _DIFFERENCES.items():
        if json.dumps(manifest[key], sort_keys=True) != json.dumps(identity[key], sort_keys=True):
            remedy = f"choose another folder, or repeat the sweep that its {MANIFEST} describes"
            raise InputError(f"{folder} belongs to another sweep: {difference}; {remedy}")
    return manifest


def _read_manifest(path: Path) -> dict[str, Any]:
    try:
        manifest = json.loads(path.read_bytes())
        version = manifest["format"]
        is_whole = version not in (1, FORMAT) or (
            {*_DIFFERENCES, "mbsim"} <= set(manifest) and isinstance(manifest["columns"], dict)
        )
    except (ValueError, TypeError, KeyError, RecursionError):
        is_whole = False
    if not is_whole:
        raise InputError(f"{path} is damaged, or was not written by mbsim; choose another folder")
    if version not in (1, FORMAT):
        raise InputError(f"{path} has format {version!r}, and this release reads up to {FORMAT}; upgrade mbsim")
    return manifest


@contextmanager
def claimed(folder: Path, identity: dict[str, Any], columns: dict[str, str]) -> Iterator[dict[str, str]]:
    """Hold the folder for this sweep alone, and yield its columns of figures: those that it began with."""
    with ExitStack() as held:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            _lock(held.enter_context((folder / LOCK).open("ab")), folder)
        except OSError as error:
            raise _unusable(folder, error) from None
        if (manifest := stored_manifest(folder, identity)) is None:
            manifest = {"format": FORMAT, "mbsim": __version__, **identity, "columns": columns}
            with replacing(folder / MANIFEST) as draft:
                draft.write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")
        elif manifest["mbsim"] != __version__:
            warn(f"mbsim {manifest['mbsim']} began this sweep, and {__version__} goes on; their figures may differ")
        for name in map(Path, (MANIFEST, SUMMARY, PICTURE)):  # what a kill left half written
            for leftover in folder.glob(f"{name.stem}.partial-*{name.suffix}"):
                leftover.unlink()
        yield manifest["columns"]
        shutil.rmtree(folder / DRAFTS, ignore_errors=True)


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Turn a full disk, and the like, into a message."""
    try:
        yield
    except OSError as error:
        raise MbsimError(f"{folder} could not be written ({error.strerror}); mend that, and repeat the sweep") from None


def _lock(file: BinaryIO, folder: Path) -> None:
    """The system lifts this lock when its process ends, so a kill leaves none behind."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(f"another sweep is running in {folder}; wait for it, or choose another folder") from None


def _unusable(folder: Path, error: OSError) -> InputError:
    return InputError(f"{folder} cannot be used as a folder ({error.strerror}); choose another")
