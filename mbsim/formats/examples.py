"""The bundled examples: models/ and scenarios/, in the installed package or at the root of a checkout."""

import os
from pathlib import Path

from mbsim.errors import InputError, suggest
from mbsim.files import PathLike, replacing
from mbsim.formats.text import decode, read_bytes
from mbsim.formats.yaml_reader import read_yaml

__all__ = ["copy_examples", "example_names"]

_FOLDERS = ("models", "scenarios")


def _home() -> Path:
    package = Path(__file__).resolve().parents[1]
    return package / "examples" if (package / "examples").is_dir() else package.parent


def _scenarios() -> dict[str, str]:
    return {path.stem: str(path) for path in sorted((_home() / "scenarios").glob("*.yaml"))}


def example_names() -> dict[str, str]:
    """Return the name of each bundled scenario, with its one-line description."""
    return {
        name: read_yaml(decode(read_bytes(path), path), path).get("description") or ""
        for name, path in _scenarios().items()
    }


def find_source(name: str) -> str:
    """Return the path that `name` stands for. A file of that name wins over a bundled example."""
    if os.path.isfile(name) or os.path.dirname(name) or "." in name:
        return name
    scenarios = _scenarios()
    if example := scenarios.get(name.lower().replace("-", "_")):
        return example
    if os.path.lexists(name):
        return name
    nearby = [path.name for pattern in ("*.yaml", "*.yml", "*.urdf") for path in Path().glob(pattern)]
    raise InputError(f"there is no file or example {name[:200]!r}; {suggest(name, [*scenarios, *nearby])}")


def copy_examples(folder: PathLike) -> list[Path]:
    """Copy models/ and scenarios/ into `folder`, and return the paths of the copies.

    If a file of the same name is there and differs, nothing is copied.
    """
    home = _home()
    copies = {
        Path(folder, source.relative_to(home)): source.read_bytes()
        for part in _FOLDERS
        for source in sorted((home / part).rglob("*"))
        if source.is_file() and "__pycache__" not in source.parts
    }
    try:
        for target, content in copies.items():
            if os.path.lexists(target) and not (target.is_file() and target.read_bytes() == content):
                raise InputError(f"{target} is there already, and differs; move it, or choose another folder")
        for target, content in copies.items():
            if not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                with replacing(target) as draft:
                    draft.write_bytes(content)
    except OSError as error:
        raise InputError(f"{error.filename} cannot be written ({error.strerror}); choose another folder") from None
    return list(copies)


def example_path(name: str) -> str:
    """Return the path of a bundled scenario, whatever files lie in the working folder."""
    return _scenarios()[name]
