"""Plots of several results, in memory or in files."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mbsim.charts import check_picture, save_picture
from mbsim.errors import InputError
from mbsim.files import PathLike, check_apart
from mbsim.results import Result, load_result
from mbsim.results.result import trajectory_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Given = Result | PathLike


def plot(
    results: Given | Iterable[Given] | Mapping[Any, Given],
    *names: str,
    against: str = "t",
    ax: "Axes | None" = None,
    out: PathLike | None = None,
) -> "Figure":
    """Overlay results as `Result.plot` draws one, and return the matplotlib Figure.

    `results` is a Result or the path of one, a list of them, or a dictionary whose keys label them. `out` is a .png,
    .svg or .pdf file to write.
    """
    from mbsim.charts.outputs import plot_outputs

    labelled = _labelled(results)
    if out is not None:
        check_apart([check_picture(out)], paths_among(labelled.values()))
    runs = {label: trajectory_of(as_result(given)) for label, given in labelled.items()}
    if not runs:
        raise InputError("there is nothing to draw; give at least one result")
    figure = plot_outputs(runs, names, against, ax)
    if out is not None:
        save_picture(figure, out)
    return figure


def as_result(given: Given) -> Result:
    if not isinstance(given, Result | str | os.PathLike):
        raise InputError(f"expected a Result or the path of one, not {type(given).__name__}; run a simulation first")
    return given if isinstance(given, Result) else load_result(given)


def paths_among(results: Iterable[Given]) -> list[PathLike]:
    return [given for given in results if isinstance(given, str | os.PathLike)]


def _labelled(results: object) -> dict[str, Given]:
    """Label each result by its key, by as much of its path as sets it apart, or by its number."""
    if isinstance(results, Mapping):
        given, choices = list(results.values()), [list(map(str, results))]
    else:
        given = list(results) if isinstance(results, Iterable) and not isinstance(results, str) else [results]
        paths = [
            Path(item if isinstance(item, str | os.PathLike) else f"result {k}") for k, item in enumerate(given, 1)
        ]
        choices = [[path.stem for path in paths], [path.name for path in paths], list(map(str, paths))]
    numbered = [f"{label} ({k})" for k, label in enumerate(choices[-1], 1)]
    labels = next(labels for labels in (*choices, numbered) if len(set(labels)) == len(given))
    return dict(zip(labels, given, strict=True))
