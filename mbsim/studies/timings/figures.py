"""The figures of a timing."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mbsim.charts import literal, new_figure
from mbsim.charts.figures import COLOURS, INK
from mbsim.compiled import Array
from mbsim.description.methods import INTEGRATORS, SOLVERS
from mbsim.errors import warn
from mbsim.studies.timings.fits import STRAY, PowerLaw, polynomial, power_law
from mbsim.studies.timings.records import Record, best_runs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PAPER = "the standard pendulum"
# Ivanov (2012): the mean number of iterations, by n.
PUBLISHED_ITERATIONS = {100: 2.12, 200: 2.07, 300: 2.23, 400: 2.34, 500: 2.37}

STEMS = ("shares", "solving_time", "iterations", "work_precision")

_COLOUR = dict(zip(SOLVERS, COLOURS, strict=False))
_MARKER = dict(zip(SOLVERS, "osD^v", strict=True))
_INTEGRATOR_STYLE = dict(
    zip([name for name in INTEGRATORS if name != "auto"], ["-v", "--s", "-.o", ":D", ":^", ":x"], strict=True)
)
_NOT_FITTED = "not fitted"
_N = "order of A, n"


def by_solver(runs: list[Record]) -> dict[str, list[Record]]:
    groups = {
        name: sorted((run for run in runs if run["solver"] == name), key=lambda run: run["n"]) for name in SOLVERS
    }
    return {name: group for name, group in groups.items() if group}


def column(runs: list[Record], key: str) -> Array:
    return np.array([run[key] for run in runs])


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


def _draw_spread(axes: "Axes", x: Array, runs: list[Record], key: str, colour: str, scale: Array | float = 1) -> None:
    """Draw a bar over the range of each run's repeats."""
    least, most = (np.array([pick(column(run["repeats"], key)) for run in runs]) * scale for pick in (min, max))
    axes.vlines(x, least, most, color=colour, linewidth=2.5, alpha=0.4)


def _cross_out(axes: "Axes", x: Array, y: Array, law: PowerLaw) -> None:
    if not law.fitted.all():
        label = None if _NOT_FITTED in axes.get_legend_handles_labels()[1] else _NOT_FITTED
        axes.plot(x[~law.fitted], y[~law.fitted], "x", color=INK, markersize=10, label=label)


def _style(solver: str) -> dict[str, Any]:
    return {"color": _COLOUR[solver], "marker": _MARKER[solver], "markersize": 4.5}


def _shares(groups: dict[str, list[Record]]) -> "Figure":
    from matplotlib.patches import Patch

    figure, panels = new_figure(1, len(groups), (1.6 + 2.1 * len(groups), 3.6), sharey=True, squeeze=False)
    for axes, (solver, runs) in zip(panels[0], groups.items(), strict=True):
        total = column(runs, "total_seconds")
        solving, forming = (100 * column(runs, f"{phase}_seconds") / total for phase in ("solving", "forming"))
        sizes = [f"{run['n']:.0f}" for run in runs]
        axes.bar(sizes, solving, color=_COLOUR[solver])
        axes.bar(sizes, forming, bottom=solving, color=_COLOUR[solver], alpha=0.35)
        axes.bar(sizes, 100 - solving - forming, bottom=solving + forming, color="white", edgecolor=INK, linewidth=0.4)
        axes.set(title=solver, xlabel=_N, ylim=(0, 100))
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
        plain.plot(n, seconds, linestyle="-" if curve is None else "", label=label, **_style(solver))
        _draw_spread(plain, n, groups[solver], "solving_seconds", _COLOUR[solver])
        _cross_out(plain, n, seconds, law)
        if curve is not None:
            dense = np.linspace(n[0], n[-1], 100)
            plain.plot(dense, np.polyval(curve, dense), color=_COLOUR[solver])
    plain.set(xlabel=_N, ylabel="solving time of the whole run (s)")

    for solver, runs in groups.items():
        n, scale, law = column(runs, "n"), 1e6 / column(runs, "evaluations"), laws[solver]
        each = scale * column(runs, "solving_seconds")
        label = solver + ": no fit" * (len(n) > 1) if law.exponent is None else f"{solver}: $n^{{{law.exponent:.2f}}}$"
        logarithmic.loglog(n, each, label=label, **_style(solver))
        _draw_spread(logarithmic, n, runs, "solving_seconds", _COLOUR[solver], scale)
        _cross_out(logarithmic, n, each, law)
    sizes = sorted({run["n"] for runs in groups.values() for run in runs})
    logarithmic.set_xticks(sizes, [f"{size:.0f}" for size in sizes])
    logarithmic.set_xticks([], minor=True)
    logarithmic.set(xlabel=_N, ylabel="solving time of one evaluation (µs)")
    plain.legend(frameon=False)
    logarithmic.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _iterations(groups: dict[str, list[Record]]) -> "Figure":
    figure, panels = new_figure(1, len(groups), (0.8 + 4.4 * len(groups), 3.6), squeeze=False)
    for axes, (solver, runs) in zip(panels[0], groups.items(), strict=True):
        axes.plot(column(runs, "n"), column(runs, "mean_iterations"), label=solver, **_style(solver))
        if solver == "sr1" and runs[0]["scenario"] == PAPER:
            published = zip(*PUBLISHED_ITERATIONS.items(), strict=True)
            axes.plot(*published, "--o", color=INK, markerfacecolor="white", label="published (Ivanov, 2012)")
        axes.set(xlabel=_N, ylabel="mean iterations of one solve", ylim=(0, 1.15 * axes.get_ylim()[1]))
        axes.legend(frameon=False, loc="lower right")
    return figure


def _precision(runs: list[Record]) -> "Figure":
    figure, (solvers, integrators) = new_figure(1, 2, (10, 4), sharex=True, sharey=True)

    def curve(chosen: list[Record]) -> tuple[Array, Array]:
        return column(chosen, "error"), column(chosen, "total_seconds")

    for solver, group in by_solver([run for run in runs if run["integrator"] == "abm"]).items():
        solvers.loglog(*curve(group), label=solver, **_style(solver))
        _draw_spread(solvers, column(group, "error"), group, "total_seconds", _COLOUR[solver])
    common = runs[-1]["solver"]
    for name, style in _INTEGRATOR_STYLE.items():
        if chosen := [run for run in runs if (run["solver"], run["integrator"]) == (common, name)]:
            colour = _COLOUR[common] if name == "abm" else INK
            integrators.loglog(
                *curve(chosen),
                style,
                color=colour,
                label=name,
                markersize=4.5,
                linewidth=1.2,
            )
            _draw_spread(integrators, column(chosen, "error"), chosen, "total_seconds", colour)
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
    if iterative := {name: runs for name, runs in groups.items() if name in ("sr1", "cg")}:
        figures["iterations"] = _iterations(iterative)
    # An error at the level of rounding says nothing, and an answer that is off by a kilometre has diverged.
    if precise := [run for run in best_runs(records, "precision") if 1e-14 < run["error"] < 1e3]:
        figures["work_precision"] = _precision(precise)
    for stem, figure in figures.items():
        note = "{scenario}; {processor}; BLAS threads: {blas_threads:.0f}; mbsim {mbsim}".format_map(records[0])
        note += "; points are the quickest repeats, and bars span all" * (stem in ("solving_time", "work_precision"))
        figure.supxlabel(literal(note), fontsize=7.5, color="#777777")
    return figures
