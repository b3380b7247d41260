"""How the figures of a timing mark each solver, and the spread of its repeats."""

import zlib
from typing import TYPE_CHECKING, Any

import numpy as np

from mbsim.charts.figures import COLOURS
from mbsim.compiled import Array
from mbsim.studies.timings.records import Record
from mbsim.studies.timings.solvers import NAMES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ORDER = "order of A, n"

_COLOURS = (*COLOURS[:6], "#7b4fa6")  # Black is for the paper and the integrators.
_MARKS: dict[str, tuple[str, str]] = dict(zip(NAMES, zip(_COLOURS, "osD^v<>", strict=True), strict=True))
_OWN_COLOURS, _OWN_MARKERS = ("#882255", "#999933", "#332288", "#8c564b", "#777777"), "PX*h"


def _marks(solver: str) -> tuple[str, str]:
    """A user's solver is marked by its name, so that it looks the same in every figure."""
    code = zlib.crc32(solver.encode())
    return _MARKS.get(solver, (_OWN_COLOURS[code % len(_OWN_COLOURS)], _OWN_MARKERS[code % len(_OWN_MARKERS)]))


def colour(solver: str) -> str:
    return _marks(solver)[0]


def style(solver: str) -> dict[str, Any]:
    return {"color": colour(solver), "marker": _marks(solver)[1], "markersize": 4.5}


def column(runs: list[Record], key: str) -> Array:
    return np.array([run[key] for run in runs])


def draw_spread(axes: "Axes", x: Array, runs: list[Record], key: str, ink: str, scale: Array | float = 1) -> None:
    """Draw a bar over the range of each run's repeats."""
    least, most = (np.array([pick(column(run["repeats"], key)) for run in runs]) * scale for pick in (min, max))
    axes.vlines(x, least, most, color=ink, linewidth=2.5, alpha=0.4)
