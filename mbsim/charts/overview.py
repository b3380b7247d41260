"""The first look at a run: its coordinates, a point's path and the energy error."""

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from mbsim.charts.curves import Curve, draw_curves, name_runs
from mbsim.charts.figures import INK, apply_style, blank_figure
from mbsim.charts.labels import literal, shortened
from mbsim.charts.source import Runs, Source, Values, unit_of
from mbsim.errors import InputError

if TYPE_CHECKING:
    from mpl_toolkits.mplot3d import Axes3D

_QUATERNION = ("w", "x", "y", "z")
_STILL = 1e-6  # of the largest movement; a path that leaves a plane by less is drawn in it


def overview(runs: Runs) -> Figure:
    histories, paths = {**_coordinates(runs), **_energy_errors(runs)}, _paths(runs)
    if not histories:
        raise InputError("there are no coordinates or energies for an overview; name the columns to draw")
    figure = blank_figure((11.5 if paths else 7.5, max(4.8, 0.6 + 1.9 * len(histories))))
    grid = figure.add_gridspec(len(histories), 1 + bool(paths), width_ratios=(1.25, 1) if paths else None)
    first = None
    for row, (label, curves) in enumerate(histories.items()):
        axes = figure.add_subplot(grid[row, 0], sharex=first)
        first = first or axes
        apply_style(axes)
        draw_curves(axes, curves, list(runs), named=bool(curves[0].name))
        axes.set_ylabel(label)
        axes.margins(x=0)
        axes.ticklabel_format(axis="y", scilimits=(-3, 4))
        axes.tick_params(labelbottom=row == len(histories) - 1)
    axes.set_xlabel("t (s)")
    figure.align_ylabels()
    panels = [axes for axes in figure.axes if axes.lines]
    if paths:
        panels.append(_draw_paths(figure, grid[:, 1], paths, list(runs)))
    name_runs(panels, list(runs))
    return figure


def _coordinates(runs: Runs) -> dict[str, list[Curve]]:
    """Return the curves of q, by the label of their panel."""
    panels = defaultdict(list)
    for run, source in runs.items():
        names = source.coordinate_names()
        for name, values in zip(names, source.table(names).T, strict=True):
            label = {"rad": "angle (rad)", "m": "displacement (m)"}.get(unit_of(runs, name), "coordinate (rad or m)")
            panels["quaternion" if _in_quaternion(source, name) else label].append(Curve(run, name, (source.t, values)))
    return panels


def _in_quaternion(source: Source, name: str) -> bool:
    owner, _, suffix = name.rpartition(".")
    return suffix in [f"q{part}" for part in _QUATERNION] or (suffix in _QUATERNION and f"{owner}.w" in source)


def _energy_errors(runs: Runs) -> dict[str, list[Curve]]:
    """A CSV file may lack the balance. The change of its total energy is an error only if no work is done."""
    panels = defaultdict(list)
    for run, source in runs.items():
        if "energy.balance" in source:
            panels["energy error (J)"].append(Curve(run, "", (source.t, source["energy.balance"])))
        elif "energy.total" in source:
            total = source["energy.total"]
            panels["change of energy (J)"].append(Curve(run, "", (source.t, total - total[0])))
    return panels


def _spans(values: Values) -> Values:
    """Return the range of each column's finite values."""
    is_finite = np.isfinite(values)
    spans = values.max(axis=0, where=is_finite, initial=-np.inf) - values.min(axis=0, where=is_finite, initial=np.inf)
    return np.maximum(spans, 0)


def _paths(runs: Runs) -> list[Curve]:
    """Return the path of the point that ranges farthest: the same point in each run that has it."""
    paths: list[Curve] = []
    for run, source in runs.items():
        points = source.point_names()
        if paths and paths[0].name in points:
            points = [paths[0].name]
        table = source.table([f"{point}.{axis}" for point in points for axis in "xyz"])
        reaches = _spans(table).reshape(-1, 3).sum(axis=1)
        if reaches.any():
            k = int(reaches.argmax())
            paths.append(Curve(run, points[k], list(table.T[3 * k : 3 * k + 3])))
    return paths


def _draw_paths(figure: Figure, place: SubplotSpec, paths: list[Curve], runs: list[str]) -> Axes:
    spans = _spans(np.vstack([np.transpose(path.values) for path in paths]))
    still = [axis for axis in (1, 2, 0) if spans[axis] <= _STILL * spans.max()]
    shown = [axis for axis in range(3) if axis not in still[:1]]
    axes = figure.add_subplot(place, projection=None if still else "3d")
    paths = [path._replace(values=[path.values[axis] for axis in shown]) for path in paths]
    draw_curves(axes, paths, runs, named=False)
    for path in paths:
        axes.plot(*(values[:1] for values in path.values), "o", color=INK, markerfacecolor="white", markersize=5)
    axes.set(**{f"{side}label": f"{'xyz'[axis]} (m)" for side, axis in zip("xyz", shown, strict=False)})
    points = shortened(", ".join(dict.fromkeys(path.name for path in paths)))
    axes.set_title(literal(f"path of {points}, from ○"), fontsize=10)
    (_style_flat if still else _style_spatial)(axes)
    return axes


def _style_flat(axes: Axes) -> None:
    apply_style(axes)
    axes.set_aspect("equal", adjustable="datalim")


def _style_spatial(axes: "Axes3D") -> None:
    limits = np.reshape(axes.get_w_lims(), (3, 2))
    spans = np.ptp(limits, axis=1)
    sides = np.maximum(spans, 0.5 * spans.max())
    for name, middle, side in zip("xyz", limits.mean(axis=1), sides, strict=True):
        axes.set(**{f"{name}lim": (middle - side / 2, middle + side / 2)})
    axes.set_box_aspect(sides / sides.max(), zoom=0.8)
    axes.view_init(elev=25, azim=-60 if spans[0] >= 0.9 * spans[1] else -25)  # from the broad side
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize=8, labelcolor=INK)
    for axis in axes.xaxis, axes.yaxis, axes.zaxis:
        axis.set_pane_color("#fafafa")
