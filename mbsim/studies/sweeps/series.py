"""Choosing what a sweep's picture shows."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from mbsim.charts import literal
from mbsim.charts.labels import with_unit
from mbsim.compiled import Array
from mbsim.studies.sweeps.axes import Range, evaluated
from mbsim.studies.sweeps.cases import Cases, coprime_from
from mbsim.studies.sweeps.job import Record
from mbsim.studies.sweeps.picture import Picture, Series
from mbsim.studies.sweeps.summary import as_label

_MOST_DRAWN = 100_000  # cases
_MOST_KEYS, _LONGEST_LABEL = 6, 24
_ROUNDING = 1e-13  # of the largest figure in the same unit


def picture_of(
    name: str, cases: Cases, columns: dict[str, str], records: Callable[[int], Iterable[Record]], panels: int
) -> Picture:
    """Gather up to `panels` figures that change, and the keys that do. `records(n)` yields every n-th record."""
    drawn = range(0, cases.count, coprime_from(math.ceil(cases.count / _MOST_DRAWN), cases.count))
    table, failed = np.full((len(drawn), len(columns)), np.nan), np.zeros(len(drawn), bool)
    for row, record in enumerate(records(drawn.step)):
        failed[row] = record.status == "failed"
        table[row, : len(record.figures)] = record.figures
    table[~np.isfinite(table)] = np.nan
    figures = _figure_series(columns, table)
    keys = [_key_series(cases, key, drawn) for key in cases.axes]
    keys = [key for key in keys if len(key.levels) > 1] or keys[:1]

    notes = [f"{cases.count:,} case{'s' * (cases.count > 1)}"]
    notes += [f"1 in {drawn.step} drawn"] * (drawn.step > 1)
    notes += [f"{panels} of {len(columns)} figures"] * (len(figures) > panels)
    notes += [f"{_MOST_KEYS} of {len(keys)} keys"] * (len(keys) > _MOST_KEYS)
    is_grid = cases.is_grid and drawn.step == 1
    return Picture(f"{name}: {', '.join(notes)}", keys[:_MOST_KEYS], figures[:panels], failed, is_grid)


def _figure_series(columns: dict[str, str], table: Array) -> list[Series]:
    """Leave out what changes by rounding alone, such as y in a planar mechanism, unless nothing else is left."""
    sizes, units = np.nan_to_num(np.abs(table)).max(axis=0), np.array(list(columns.values()))
    constant: list[Series] = []
    changing: list[Series] = []
    for (column, unit), values in zip(columns.items(), table.T, strict=True):
        known = values[~np.isnan(values)]
        changes = len(known) and np.ptp(known) > _ROUNDING * sizes[units == unit].max()
        label = literal(with_unit(column, unit))
        (changing if changes else constant).append(Series(label, values, log=_is_wide(known)))
    return changing or constant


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
    return bool(len(values) > 2 and 0 < values.min() <= values.max() / 1000)
