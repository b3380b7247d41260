"""The result of a run."""

import re
from collections.abc import Callable
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mbsim.compiled import Array
from mbsim.errors import InputError, UnknownNameError, suggest
from mbsim.files import PathLike, check_output, replacing
from mbsim.model.model import Model
from mbsim.model.notebook import html_facts, listed
from mbsim.simulation.csv_format import write_csv
from mbsim.simulation.npz_format import write_npz

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

SUFFIXES = (".csv", ".npz")


class Occurrence(NamedTuple):
    """An event that fired: its name, the time in s, and q (nq,) and v (nv,) before any change that it made."""

    name: str
    t: float
    q: Array
    v: Array


class Result:
    """The rows of a run. `result[name]` gives an output: (samples,), or (samples, k) for a name with k columns.

    t (samples,) is in s. `stats` holds the work counters, and `events` the occurrences of events. Any output of
    `model` is computed from the stored states when it is first asked for. A result read from CSV has its columns
    alone, and its `model` is None. t, q and v are read-only.
    """

    def __init__(
        self,
        t: Array,
        stored: dict[str, Array],
        model: Model | None = None,
        states: Array | None = None,
        stats: dict[str, Any] | None = None,
        settings: Callable[[], dict[str, Any]] = dict,
        events: list[Occurrence] | None = None,
    ) -> None:
        self.t, self.model, self.stats, self.events = t, model, stats or {}, events or []
        self._states = np.zeros((len(t), 0)) if states is None else states
        self._asked_for, self._stored, self._settings = list(stored), stored, settings
        self.t.flags.writeable = self._states.flags.writeable = False

    @property
    def q(self) -> Array:
        """The positions (samples, nq), in rad and m."""
        return self._states[:, : self.model.nq] if self.model else self._matching("q")

    @property
    def v(self) -> Array:
        """The velocities (samples, nv), in rad/s and m/s."""
        return self._states[:, self.model.nq : self.model.nq + self.model.nv] if self.model else self._matching("v")

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The keywords with which `simulate(result.model, **result.settings)` does the run again."""
        return self._settings()

    @property
    def columns(self) -> list[str]:
        """The columns of a saved file: t, the joints, the points, the energies, and the `outputs` asked for."""
        return ["t", *(standard_columns(self.model, self._asked_for) if self.model else self._asked_for)]

    def __getitem__(self, name: str) -> Array:
        if name == "t":
            return self.t
        columns = self._columns_of(name)
        table = self._table(columns)
        return table[:, 0] if columns == [name] else table

    def __contains__(self, name: str) -> bool:
        try:
            return name == "t" or bool(self._columns_of(name))
        except UnknownNameError:
            return False

    def __len__(self) -> int:
        return len(self.t)

    def __repr__(self) -> str:
        return f"<mbsim.Result: {self._extent()}, {len(self.columns)} columns>"

    def _repr_html_(self) -> str:
        facts = {"size": self._extent(), "columns": listed(self.columns)}
        for key in ("status", "integrator", "steps", "evaluations"):
            facts[key] = str(self.stats.get(key, ""))
        facts["solver"] = str(self.stats.get("solver", {}).get("method", ""))
        facts["events"] = listed([f"{event.name} at {event.t:.6g} s" for event in self.events])
        return html_facts("mbsim.Result", facts)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "settings": self.settings, "_settings": dict}

    def unit(self, name: str) -> str:
        """Return an output's unit, such as "rad/s"; it is empty for a pure number, and in a result read from CSV."""
        return "s" if name == "t" else self.model._catalogue.unit(name) if self.model else ""

    def save(self, path: PathLike) -> None:
        """Write a .csv file of `columns`, or an .npz file that also holds the model, settings and statistics."""
        target = check_output(path, SUFFIXES if self.model else (".csv",))
        with replacing(target) as draft:
            self._write(draft)

    def plot(self, *names: str, against: str = "t", ax: "Axes | None" = None) -> "Figure":
        """Draw the outputs `names` against time or another output, and return the matplotlib Figure.

        Each unit gets a panel, unless `ax` gives the axes to draw on. With no names, the figure is an overview: the
        coordinates, a point's path and the energy error.
        """
        from mbsim.charts.outputs import plot_outputs

        return plot_outputs({"": self}, names, against, ax)

    def to_dataframe(self, *names: str) -> "DataFrame":
        """Return a pandas table of `columns`, or of t and the outputs `names`. `attrs["units"]` holds their units."""
        try:
            from pandas import DataFrame
        except ImportError:
            raise InputError("a data frame needs pandas; install it with: pip install pandas") from None

        chosen = [column for name in names or self.columns if name != "t" for column in self._columns_of(name)]
        columns = list(dict.fromkeys(["t", *chosen]))
        table = DataFrame(np.column_stack([self.t, self._table(columns[1:])]), columns=columns)
        table.attrs["units"] = {name: self.unit(name) for name in columns}
        return table

    def _extent(self) -> str:
        span = f"t = {self.t[0]:g} to {self.t[-1]:g} s" if len(self.t) else "no rows"
        return f"{len(self.t)} rows, {span}"

    def _write(self, path: Path) -> None:
        (write_csv if path.suffix.lower() == ".csv" else write_npz)(self, path)

    def _columns_of(self, name: str) -> list[str]:
        if self.model:
            return self.model._catalogue.columns([name])
        if name in self._stored:
            return [name]
        if columns := [column for column in self._stored if column.rpartition(".")[0] == name]:
            return columns
        raise UnknownNameError(f"there is no column {name!r}; {suggest(name, self._stored)}")

    def _table(self, columns: list[str], rows: slice = slice(None)) -> Array:
        """Return some columns side by side, computing those that are not stored."""
        if self.model and not any(name in self._stored for name in columns):
            at_start = self._table(["energy.total"], slice(1)).sum() if "energy.balance" in columns else 0.0
            return self.model._columns(columns, self.t[rows], self._states[rows], at_start)
        missing = [name for name in columns if name not in self._stored]
        computed = dict(zip(missing, self._table(missing, rows).T, strict=True)) if missing else {}
        table = np.empty((len(self.t[rows]), len(columns)))
        for k, name in enumerate(columns):
            table[:, k] = computed[name] if name in computed else self._stored[name][rows]
        return table

    def _matching(self, part: str) -> Array:
        return self._table(self._stored_names(part))

    def _stored_names(self, part: str) -> list[str]:
        return [name for name in self._stored if re.search(rf"\.{part}(\.\w+)?$", name)]

    def _coordinate_names(self) -> list[str]:
        return self.model.position_names if self.model else self._stored_names("q")

    def _point_names(self) -> list[str]:
        """Return the named points or, if there are none, the bodies' centres of mass."""
        if self.model:
            description = self.model._description
            return list(description.points) or [f"{body}.com" for body in description.bodies]
        # A CSV file has its points between the joints and the energies.
        before_energies = takewhile(lambda name: name != "energy.kinetic", self._stored)
        owners = [name[:-2] for name in before_energies if name.endswith(".z") and not name.endswith(".q.z")]
        return [owner for owner in owners if f"{owner}.x" in self._stored and f"{owner}.y" in self._stored]


def standard_columns(model: Model, outputs: list[str]) -> list[str]:
    return model._catalogue.columns([*model._catalogue.standard, *outputs])
