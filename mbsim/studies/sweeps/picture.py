"""The picture of a sweep: curves, heat maps or scatter plots, as the varied keys allow."""

import io
import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mbsim.charts import literal, new_figure, save_picture
from mbsim.compiled import Array
from mbsim.studies.sweeps.axes import Range, evaluated
from mbsim.studies.sweeps.cases import Cases
from mbsim.studies.sweeps.job import Record
from mbsim.studies.sweeps.summary import as_label

_MOST_DRAWN = 100_000  # cases
_MOST_PANELS, _MOST_CURVES, _MOST_TICKS, _MOST_KEYS, _LONGEST_LABEL = 6, 8, 8, 6, 24
_FAILED = {"color": "#d55e00", "marker": "x", "linestyle": "", "label": "failed"}


@dataclass
class Series:
    """One value for each drawn case. Those that are not numbers are positions among `names`."""

    label: str
    values: Array
    names: list[str] | None = None
    log: bool = False

    @property
    def levels(self) -> Array:
        return np.unique(self.values)

    def name(self, level: float) -> str:
        return self.names[int(level)] if self.names else f"{level:.4g}"


@dataclass
class Picture:
    title: str
    keys: list[Series]
    figures: list[Series]
    failed: Array
    is_grid: bool

    def save(self, path: Path) -> None:
        is_pair = len(self.keys) == 2
        across = min(len(self.figures), 2 if len(self.figures) == 4 else 3)
        shape = (math.ceil(len(self.figures) / across), across)
        if len(self.keys) > 2:
            shape = (len(self.figures), len(self.keys))
        size = (1.6 + 3.4 * shape[1], 1.4 + (1.7 if len(self.keys) > 2 else 2.6) * shape[0])
        figure, panels = new_figure(*shape, size=size, squeeze=False)
        if len(self.keys) > 2:
            self._draw_matrix(panels)
        else:
            draw = self._curves if not is_pair or self._legend_key() else self._heat_map if self.is_grid else self._dots
            for panel, series in zip(panels.flat, self.figures, strict=False):
                draw(panel, series)
            for panel in panels.flat[len(self.figures) :]:
                panel.remove()
        handles, labels = panels[0, 0].get_legend_handles_labels()
        if handles:
            figure.legend(handles, labels, loc="outside lower center", ncols=min(4, len(labels)), frameon=False)
        figure.suptitle(literal(self.title))
        save_picture(figure, path)

    def _legend_key(self) -> Series | None:
        """Return the one of two keys that is a choice among a few names."""
        named = (key for key in reversed(self.keys) if key.names and len(key.names) <= _MOST_CURVES)
        return next(named, None) if len(self.keys) == 2 else None

    def _curves(self, panel: Any, series: Series) -> None:
        legend = self._legend_key()
        key = next(key for key in self.keys if key is not legend)
        order = np.argsort(key.values, kind="stable")
        curves = {"": order}
        if legend:
            curves = {f"{legend.label} = {legend.name(at)}": order[legend.values[order] == at] for at in legend.levels}
        style = "-" if self.is_grid and not key.names else ""
        for label, rows in curves.items():
            size = 5 if len(rows) <= 50 else 2
            panel.plot(key.values[rows], series.values[rows], f"o{style}", markersize=size, linewidth=1, label=label)
        self._finish(panel, key, series)
        panel.set(xlabel=key.label, ylabel=series.label)

    def _draw_matrix(self, panels: Any) -> None:
        """Draw each figure against each key. The spread in a panel is the effect of the other keys."""
        for row, series in zip(panels, self.figures, strict=True):
            for panel, key in zip(row, self.keys, strict=True):
                panel.plot(key.values, series.values, "o", markersize=3, alpha=0.6, markeredgewidth=0)
                self._finish(panel, key, series)
            row[0].set_ylabel(series.label, fontsize=8)
        for panel, key in zip(panels[-1], self.keys, strict=True):
            panel.set_xlabel(key.label)

    def _finish(self, panel: Any, key: Series, series: Series) -> None:
        if self.failed.any():  # on the axis, since they have no value
            places = np.unique(key.values[self.failed])
            panel.plot(places, 0 * places, transform=panel.get_xaxis_transform(), clip_on=False, zorder=3, **_FAILED)
        panel.set(xscale="log" if key.log else "linear", yscale="log" if series.log else "linear")
        if key.names:
            _name_ticks(panel.xaxis, key)
            panel.set_xlim(-0.5, len(key.names) - 0.5)

    def _heat_map(self, panel: Any, series: Series) -> None:
        """The cells are all of one size, however the values are spaced."""
        columns, rows = (np.searchsorted(key.levels, key.values) for key in self.keys)
        cells = np.full((rows.max() + 1, columns.max() + 1), np.nan)
        cells[rows, columns] = series.values
        image = panel.imshow(cells, origin="lower", aspect="auto", interpolation="nearest", norm=_norm(series))
        panel.grid(False)
        for axis, key in zip((panel.xaxis, panel.yaxis), self.keys, strict=True):
            _name_ticks(axis, key)
        self._finish_map(panel, image, series, columns, rows)

    def _dots(self, panel: Any, series: Series) -> None:
        x, y = self.keys
        size = np.clip(8000 / len(x.values), 2, 36)
        dots = panel.scatter(x.values, y.values, s=size, c=series.values, linewidths=0, norm=_norm(series))
        panel.set(xscale="log" if x.log else "linear", yscale="log" if y.log else "linear")
        for axis, key in (panel.xaxis, x), (panel.yaxis, y):
            if key.names:
                _name_ticks(axis, key)
        self._finish_map(panel, dots, series, x.values, y.values)

    def _finish_map(self, panel: Any, colours: Any, series: Series, x: Array, y: Array) -> None:
        if self.failed.any():
            panel.plot(x[self.failed], y[self.failed], markersize=np.clip(120 / len(x) ** 0.5, 1, 6), **_FAILED)
        panel.figure.colorbar(colours, ax=panel).ax.tick_params(labelsize=9)
        panel.set(xlabel=self.keys[0].label, ylabel=self.keys[1].label)
        panel.set_title(series.label, fontsize=10)


def _norm(series: Series) -> str:
    return "log" if series.log else "linear"


def _name_ticks(axis: Any, key: Series) -> None:
    levels = key.levels
    positions = range(0, len(levels), math.ceil(len(levels) / _MOST_TICKS))
    names = [key.name(levels[position]) for position in positions]
    is_crowded = axis.axis_name == "x" and sum(map(len, names)) > 24
    axis.set_ticks(positions, names, **({"rotation": 35, "ha": "right"} if is_crowded else {}))


def drawing_stride(cases: Cases) -> int:
    """Return every how-manieth case is drawn. It shares no factor with the count, so that no value is always missed."""
    stride = math.ceil(cases.count / _MOST_DRAWN)
    while math.gcd(stride, cases.count) != 1:
        stride += 1
    return stride


def picture_of(name: str, cases: Cases, columns: dict[str, str], records: Iterable[Record]) -> Picture:
    """Gather what is to be drawn from the records at `drawing_stride`, leaving out what does not change."""
    drawn = range(0, cases.count, drawing_stride(cases))
    table, failed = np.full((len(drawn), len(columns)), np.nan), np.zeros(len(drawn), bool)
    for row, record in enumerate(records):
        failed[row] = record.status == "failed"
        table[row, : len(record.figures)] = record.figures
    table[~np.isfinite(table)] = np.nan
    labels = (literal(f"{column} ({unit})" if unit else column) for column, unit in columns.items())
    figures = [Series(label, values, log=_is_wide(values)) for label, values in zip(labels, table.T, strict=True)]
    keys = [_key_series(cases, key, drawn) for key in cases.axes]
    figures, keys = _changing(figures), _changing(keys)

    notes = [f"{cases.count:,} case{'s' * (cases.count > 1)}"]
    notes += [f"1 in {drawn.step} drawn"] * (drawn.step > 1)
    notes += [f"{_MOST_PANELS} of {len(figures)} figures"] * (len(figures) > _MOST_PANELS)
    notes += [f"{_MOST_KEYS} of {len(keys)} keys"] * (len(keys) > _MOST_KEYS)
    is_grid = cases.is_grid and drawn.step == 1
    return Picture(f"{name}: {', '.join(notes)}", keys[:_MOST_KEYS], figures[:_MOST_PANELS], failed, is_grid)


def _key_series(cases: Cases, key: str, drawn: range) -> Series:
    axis = cases.axes[key]
    values = (cases.values(case)[key] for case in drawn)
    if isinstance(axis, Range):
        return Series(literal(key), np.fromiter(values, float), log=axis.log)
    if all(type(value) in (int, float) and abs(value) < 1e300 for value in map(evaluated, axis.values)):
        numbers = np.fromiter(map(evaluated, values), float)
        return Series(literal(key), numbers, log=_is_wide(numbers))
    found: dict[str, int] = {}
    positions = np.fromiter((found.setdefault(as_label(value), len(found)) for value in values), float)
    names = [name if len(name) <= _LONGEST_LABEL else f"...{name[3 - _LONGEST_LABEL :]}" for name in found]
    return Series(literal(key), positions, list(map(literal, names)))


def _is_wide(values: Array) -> bool:
    """Whether the values need a logarithmic scale."""
    known = values[~np.isnan(values)]
    return bool(len(known) > 2 and 0 < known.min() <= known.max() / 1000)


def _changing(all_series: list[Series]) -> list[Series]:
    changing = [series for series in all_series if len(np.unique(series.values[~np.isnan(series.values)])) > 1]
    return changing or all_series[:1]


def load_matplotlib() -> None:
    """Draw a blank figure, so that the imports and the fonts are ready for the real one."""
    new_figure(size=(2, 2))[0].savefig(io.BytesIO(), format="png")
