"""What the folders of sweeps and timings share: a lock, and a manifest that says whose folder it is."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from mbsim.errors import InputError
from mbsim.files import replacing, try_lock

Manifest = dict[str, Any]


def read_manifest(path: Path, newest_format: int, is_whole: Callable[[Manifest], bool]) -> Manifest:
    formats = range(1, newest_format + 1)
    try:
        manifest = json.loads(path.read_bytes())
        is_sound = manifest["format"] not in formats or is_whole(manifest)
    except OSError as error:
        raise unusable(path.parent, error) from None
    except (ValueError, TypeError, KeyError, RecursionError):
        is_sound = False
    if not is_sound:
        raise InputError(f"{path} is damaged, or was not written by mbsim; choose another folder")
    if (version := manifest["format"]) not in formats:
        raise InputError(f"{path} has format {version!r}, and this release reads up to {newest_format}; upgrade mbsim")
    return manifest


def write_manifest(path: Path, manifest: Manifest) -> None:
    with replacing(path) as draft:
        draft.write_text(_as_json(manifest, indent=2) + "\n", encoding="utf-8")


def first_difference(stored: Manifest, wanted: Manifest, differences: Mapping[str, str]) -> str | None:
    """Return the words of `differences` for the first of its keys in which two manifests differ."""
    for key, difference in differences.items():
        if _as_json(stored[key], sort_keys=True) != _as_json(wanted[key], sort_keys=True):
            return difference
    return None


def _as_json(value: object, **layout: Any) -> str:
    return json.dumps(value, default=lambda item: item.tolist() if hasattr(item, "tolist") else str(item), **layout)


@contextmanager
def locked(lock: Path, study: str) -> Iterator[None]:
    """Make the folder of the file `lock`, and keep any other `study` out of it."""
    with ExitStack() as held:
        try:
            lock.parent.mkdir(parents=True, exist_ok=True)
            is_ours = try_lock(held.enter_context(lock.open("ab")))
        except OSError as error:
            raise unusable(lock.parent, error) from None
        if not is_ours:
            raise InputError(f"another {study} is running in {lock.parent}; wait for it, or choose another folder")
        yield


def remove_drafts(*paths: Path) -> None:
    """Remove what a kill left half written."""
    for path in paths:
        for leftover in path.parent.glob(f"{path.stem}.partial-*{path.suffix}"):
            leftover.unlink()


def unusable(folder: Path, error: OSError) -> InputError:
    return InputError(f"{folder} cannot be used as a folder ({error.strerror}); choose another")
