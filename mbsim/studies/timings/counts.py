"""The figure of the work in one solve: iterations, and products with A and with H, beside the paper's."""

from typing import TYPE_CHECKING

import numpy as np

from mbsim.charts import new_figure
from mbsim.charts.figures import INK
from mbsim.studies.timings.marks import ORDER, column, style
from mbsim.studies.timings.records import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Groups = dict[str, list[Record]]

PAPER = "the standard pendulum"
# Ivanov (2012): the mean number of iterations, by n. Its first step adds one product with A, and one with H.
PUBLISHED_ITERATIONS = {100: 2.12, 200: 2.07, 300: 2.23, 400: 2.34, 500: 2.37}

_LABELS = {
    "mean_iterations": "mean iterations of one solve",
    "mean_products": "mean products with A of one solve",
    "mean_inverse_products": "mean products with H of one solve",
}


def _draw_sr1(axes: "Axes", groups: Groups, key: str) -> None:
    for solver, runs in groups.items():
        n, counts = column(runs, "n"), column(runs, key)
        if key == "mean_products" and (fused := column(runs, "mean_fused_products")).any():
            axes.plot(n, counts + fused, label=f"{solver}, all", **style(solver))
            axes.plot(n, counts, linestyle=":", label=f"{solver}, less the one that comes with b", **style(solver))
        else:
            axes.plot(n, counts, label=solver, **style(solver))
    if any(runs[0]["scenario"] == PAPER for runs in groups.values()):
        published = np.array(list(PUBLISHED_ITERATIONS.values())) + (key != "mean_iterations")
        label = "published (Ivanov, 2012)" if key == "mean_iterations" else "published iterations + 1"
        axes.plot(list(PUBLISHED_ITERATIONS), published, "--o", color=INK, markerfacecolor="white", label=label)
    axes.set(xlabel=ORDER, ylabel=_LABELS[key], ylim=(0, 1.15 * axes.get_ylim()[1]))
    axes.legend(frameon=False, loc="lower right")


def _draw_others(axes: "Axes", groups: Groups) -> None:
    for solver, runs in groups.items():
        axes.semilogy(column(runs, "n"), column(runs, "mean_iterations"), label=solver, **style(solver))
    axes.set(xlabel=ORDER, ylabel=_LABELS["mean_iterations"])
    axes.legend(frameon=False)


def draw_counts(groups: Groups) -> "Figure | None":
    """Return the figure, if any solver iterates. Records that lack a count get no panel for it."""
    sr1 = {name: runs for name, runs in groups.items() if name in ("sr1", "sr1-zero")}
    others = {
        name: runs
        for name, runs in groups.items()
        if name not in sr1 and any(run.get("mean_iterations") for run in runs)
    }
    keys = [key for key in _LABELS if sr1 and all(key in run for runs in sr1.values() for run in runs)]
    count = len(keys) + bool(others)
    if count == 0:
        return None
    rows, columns = (2, 2) if count == 4 else (1, count)
    figure, panels = new_figure(rows, columns, (0.8 + 4.4 * columns, 3.6 * rows), squeeze=False)
    for axes, key in zip(panels.flat, keys, strict=False):
        _draw_sr1(axes, sr1, key)
    if others:
        _draw_others(panels.flat[-1], others)
    return figure
