"""Where the bundled examples lie: models/ and scenarios/, in the installed package or at the root of a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]

HOME = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent
FOLDERS = ("models", "scenarios")


def is_bundled(path: str) -> bool:
    return any(Path(path).is_relative_to(HOME / folder) for folder in FOLDERS)
