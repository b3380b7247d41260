"""The package's errors and its warning."""

import difflib
import sys
import warnings
from collections.abc import Iterable
from typing import Any

Place = tuple[str | int, ...]


class MbsimError(Exception):
    """The base of every error that mbsim raises."""


class InputError(MbsimError, ValueError):
    """A model, a setting or a file is wrong. The message names the item and the remedy.

    `place` is the item's path of keys, such as ("joints", "elbow", "axis"); the readers turn it into a line.
    """

    def __init__(self, problem: str, place: Place = ()) -> None:
        super().__init__(problem, place)
        self.problem = problem
        self.place = place

    def __str__(self) -> str:
        return f"{'.'.join(map(str, self.place))}: {self.problem}" if self.place else self.problem


class UnknownNameError(InputError, KeyError):
    """A name was looked up that does not exist."""


class SolverError(MbsimError):
    """A numerical method found no answer."""


class SimulationError(MbsimError):
    """A run could not go on. `result` holds the rows so far, and `time` the moment of failure in s."""

    def __init__(self, message: str, result: Any = None, time: float = 0.0) -> None:
        super().__init__(message)
        self.result = result
        self.time = time


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run. `result` holds the rows so far.

    It is no MbsimError, so that a script which catches failed runs can still be stopped.
    """

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class MbsimWarning(UserWarning):
    """Something legal that the user may not have meant."""


def warn(message: str) -> None:
    """Warn at the user's own line: the first frame that is outside the package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in (
        "mbsim",
        "contextlib",
        "functools",
    ):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, MbsimWarning, stacklevel=level)


def printable(text: str) -> str:
    """Spell out the control characters in a user's text: a terminal would obey them, and no SVG file may hold them."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


# Other tools' words for one thing, which no likeness of spelling would connect.
_SYNONYMS = (
    ("revolute", "hinge", "pin", "pivot", "rotational", "rotary", "continuous"),
    ("prismatic", "slider", "slide", "sliding", "translational", "linear"),
    ("spherical", "ball", "ball-and-socket", "socket"),
    ("fixed", "weld", "welded", "rigid"),
    ("free", "floating", "6dof"),
    ("helical", "screw"),
    ("universal", "cardan", "hooke"),
)


def suggest(name: object, choices: Iterable[str]) -> str:
    """Return the remedy for a name that is not among `choices`: the closest one, or a short list."""
    known = list(choices)
    by_folded = {choice.casefold(): choice for choice in known[:20_000]}
    word = str(name)[:200].casefold()
    same = [other for group in _SYNONYMS if word in group for other in group if other in by_folded and other != word]
    close = ([] if word in by_folded else same) or difflib.get_close_matches(word, by_folded, n=1)
    if close:
        return f"did you mean {by_folded[close[0]]!r}?"
    if not known:
        return "none is defined, so add it first"
    return "choose from " + ", ".join(map(repr, known[:16])) + (", ..." if len(known) > 16 else "")
