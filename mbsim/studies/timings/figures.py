"""The figures of a timing."""

from typing import TYPE_CHECKING

import numpy as np

from mbsim.charts import literal, new_figure
from mbsim.charts.figures import INK
from mbsim.compiled import Array
from mbsim.description.methods import INTEGRATORS
from mbsim.errors import warn
from mbsim.studies.timings.counts import draw_counts
from mbsim.studies.timings.fits import STRAY, PowerLaw, polynomial, power_law
from mbsim.studies.timings.marks import ORDER, colour, column, draw_spread, style
from mbsim.studies.timings.records import Record, best_runs
from mbsim.studies.timings.solvers import NAMES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


STEMS = ("shares", "solving_time", "iterations", "work_precision")

_INTEGRATOR_STYLE = dict(
    zip([name for name in INTEGRATORS if name != "auto"], ["-v", "--s", "-.o", ":D", ":^", ":x"], strict=True)
)
_NOT_FITTED = "not fitted"


def by_solver(runs: list[Record]) -> dict[str, list[Record]]:
    groups = {
        name: sorted((run for run in runs if run["solver"] == name), key=lambda run: run["n"])
        for name in dict.fromkeys([*NAMES, *(run["solver"] for run in runs)])
    }
    return {name: group for name, group in groups.items() if group}


def growth(runs: list[Record]) -> PowerLaw:
    """Fit the solving time of one evaluation to n, and warn of what had to be left out."""
    n, solver = column(runs, "n"), runs[0]["solver"]
    law = power_law(n, column(runs, "solving_seconds") / column(runs, "evaluations"))
    remedy = "time it with more repeats, larger sizes, or less other work on the machine"
    if law.exponent is None and len(n) > 1:
        warn(f"the times of {solver} follow no rising power of n, so nothing is fitted to them; {remedy}")
    elif not law.fitted.all():
        strays = ", ".join(f"{size:.0f}" for size in n[~law.fitted])
        warn(f"at n = {strays}, {solver} is off its trend by a factor over {STRAY:g}, and is not fitted; {remedy}")
    return law


def _cross_out(axes: "Axes", x: Array, y: Array, law: PowerLaw) -> None:
    if not law.fitted.all():
        label = None if _NOT_FITTED in axes.get_legend_handles_labels()[1] else _NOT_FITTED
        axes.plot(x[~law.fitted], y[~law.fitted], "x", color=INK, markersize=10, label=label)


def _shares(groups: dict[str, list[Record]]) -> "Figure":
    from matplotlib.patches import Patch

    figure, panels = new_figure(1, len(groups), (1.6 + 2.1 * len(groups), 3.6), sharey=True, squeeze=False)
    for axes, (solver, runs) in zip(panels[0], groups.items(), strict=True):
        total = column(runs, "total_seconds")
        solving, forming = (100 * column(runs, f"{phase}_seconds") / total for phase in ("solving", "forming"))
        sizes = [f"{run['n']:.0f}" for run in runs]
        axes.bar(sizes, solving, color=colour(solver))
        axes.bar(sizes, forming, bottom=solving, color=colour(solver), alpha=0.35)
        axes.bar(sizes, 100 - solving - forming, bottom=solving + forming, color="white", edgecolor=INK, linewidth=0.4)
        for size, run in zip(sizes, runs, strict=True):
            shares = 100 * column(run["repeats"], "solving_seconds") / column(run["repeats"], "total_seconds")
            axes.vlines(size, shares.min(), shares.max(), color=INK, linewidth=1.5)
        axes.set(title=solver, xlabel=ORDER, ylim=(0, 100))
        axes.grid(visible=False, axis="x")
    panels[0, 0].set_ylabel("share of the run's time (%)")
    keys = [
        Patch(facecolor="white", edgecolor=INK, label="the rest"),
        Patch(facecolor=INK, alpha=0.35, label="forming"),
        Patch(facecolor=INK, label="solving"),
    ]
    figure.legend(handles=keys, loc="outside right center", frameon=False)
    return figure


def _solving_time(groups: dict[str, list[Record]]) -> "Figure":
    figure, (plain, logarithmic) = new_figure(1, 2, (10, 4))
    degrees = {name: degree for name, degree in {"gauss": 3, "sr1": 2}.items() if name in groups} or dict.fromkeys(
        groups, 2
    )
    laws = {solver: growth(runs) for solver, runs in groups.items()}
    for solver, degree in degrees.items():
        n, seconds, law = column(groups[solver], "n"), column(groups[solver], "solving_seconds"), laws[solver]
        curve = None if law.exponent is None else polynomial(n[law.fitted], seconds[law.fitted], degree)
        label = solver + f", with a fitted {'cubic' if degree == 3 else 'quadratic'}" * (curve is not None)
        plain.plot(n, seconds, linestyle="-" if curve is None else "", label=label, **style(solver))
        draw_spread(plain, n, groups[solver], "solving_seconds", colour(solver))
        _cross_out(plain, n, seconds, law)
        if curve is not None:
            dense = np.linspace(n[0], n[-1], 100)
            plain.plot(dense, np.polyval(curve, dense), color=colour(solver))
    plain.set(xlabel=ORDER, ylabel="solving time of the whole run (s)")

    for solver, runs in groups.items():
        n, scale, law = column(runs, "n"), 1e6 / column(runs, "evaluations"), laws[solver]
        each = scale * column(runs, "solving_seconds")
        label = solver + ": no fit" * (len(n) > 1) if law.exponent is None else f"{solver}: $n^{{{law.exponent:.2f}}}$"
        logarithmic.loglog(n, each, label=label, **style(solver))
        draw_spread(logarithmic, n, runs, "solving_seconds", colour(solver), scale)
        _cross_out(logarithmic, n, each, law)
    sizes = sorted({run["n"] for runs in groups.values() for run in runs})
    logarithmic.set_xticks(sizes, [f"{size:.0f}" for size in sizes])
    logarithmic.set_xticks([], minor=True)
    logarithmic.set(xlabel=ORDER, ylabel="solving time of one evaluation (µs)")
    plain.legend(frameon=False)
    logarithmic.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _precision(runs: list[Record]) -> "Figure":
    figure, (solvers, integrators) = new_figure(1, 2, (10, 4), sharex=True, sharey=True)

    def curve(chosen: list[Record]) -> tuple[Array, Array]:
        return column(chosen, "error"), column(chosen, "total_seconds")

    for solver, group in by_solver([run for run in runs if run["integrator"] == "abm"]).items():
        solvers.loglog(*curve(group), label=solver, **style(solver))
        draw_spread(solvers, column(group, "error"), group, "total_seconds", colour(solver))
    common = runs[-1]["solver"]
    for name, line in _INTEGRATOR_STYLE.items():
        if chosen := [run for run in runs if (run["solver"], run["integrator"]) == (common, name)]:
            ink = colour(common) if name == "abm" else INK
            integrators.loglog(
                *curve(chosen),
                line,
                color=ink,
                label=name,
                markersize=4.5,
                linewidth=1.2,
            )
            draw_spread(integrators, column(chosen, "error"), chosen, "total_seconds", ink)
    error = (
        "error of the points at the end (m)" if runs[0]["error_of"] == "points" else "error of q at the end (rad or m)"
    )
    solvers.set(title=f"solvers, with abm, n = {runs[0]['n']:.0f}", xlabel=error, ylabel="time of the run (s)")
    integrators.set(title=f"integrators, with {common}", xlabel=error)
    solvers.locator_params(axis="x", numticks=6)  # A label for each decade would run into the next.
    for axes in solvers, integrators:
        axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def draw(records: list[Record]) -> dict[str, "Figure"]:
    """Return the figures that the records allow, by the stems of their files."""
    groups = by_solver(best_runs(records, "scaling"))
    figures = {"shares": _shares(groups), "solving_time": _solving_time(groups)} if groups else {}
    if counts := draw_counts(groups):
        figures["iterations"] = counts
    # An error at the level of rounding says nothing, and an answer that is off by a kilometre has diverged.
    if precise := [run for run in best_runs(records, "precision") if 1e-14 < run["error"] < 1e3]:
        figures["work_precision"] = _precision(precise)
    for stem, figure in figures.items():
        note = "{scenario}; {processor}; BLAS threads: {blas_threads:.0f}; mbsim {mbsim}".format_map(records[0])
        note += "; points are the quickest repeats, and bars span all" * (stem != "iterations")
        figure.supxlabel(literal(note), fontsize=7.5, color="#777777")
    return figures
