"""Text on figures."""

from mbsim.errors import printable

_ZERO_WIDTH_SPACE = "\u200b"


def literal(text: str) -> str:
    """Return a label that matplotlib draws as it stands: `$` starts no formula, and `_` hides no legend entry."""
    shown = printable(text).replace("$", r"\$")
    return _ZERO_WIDTH_SPACE + shown if shown.startswith("_") else shown


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def shortened(text: str, most: int = 48) -> str:
    """Cut the middle out of a name that would crowd the curves off the figure."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"
