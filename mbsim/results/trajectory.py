"""The rows of a run, as the package's own layers use them. `Result` is their public face."""

import re
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from mbsim.compiled import Array
from mbsim.errors import UnknownNameError, suggest
from mbsim.model.system import MultibodySystem
from mbsim.results.trace import Trace


class Occurrence(NamedTuple):
    """An event that fired: its name, the time in s, and q (nq,) and v (nv,) before any change that it made."""

    name: str
    t: float
    q: Array
    v: Array


class Trajectory:
    """States (rows, state size) at the times t, and the outputs that were `stored`. Others are computed on request.

    One that was read from CSV has no `system`, and so nothing but what was stored.
    """

    def __init__(
        self, t: Array, stored: dict[str, Array], system: MultibodySystem | None = None, states: Array | None = None
    ) -> None:
        self.t, self.system = t, system
        self.states = np.zeros((len(t), 0)) if states is None else states
        self.trace: Trace | None = None
        self._asked_for, self._stored = list(stored), stored
        self.t.setflags(write=False)
        self.states.setflags(write=False)

    @property
    def q(self) -> Array:
        return self.states[:, : self.system.nq] if self.system else self.table(self._stored_names("q"))

    @property
    def v(self) -> Array:
        return (
            self.states[:, self.system.nq : self.system.nq + self.system.nv]
            if self.system
            else self.table(self._stored_names("v"))
        )

    @property
    def columns(self) -> list[str]:
        return ["t", *(standard_columns(self.system, self._asked_for) if self.system else self._asked_for)]

    def __getitem__(self, name: str) -> Array:
        if name == "t":
            return self.t
        columns = self.columns_of(name)
        table = self.table(columns)
        return table[:, 0] if columns == [name] else table

    def __contains__(self, name: str) -> bool:
        try:
            return name == "t" or bool(self.columns_of(name))
        except UnknownNameError:
            return False

    def unit(self, name: str) -> str:
        return "s" if name == "t" else self.system.catalogue.unit(name) if self.system else ""

    def extremes(self, column: str) -> tuple[float, float]:
        """Return the least and the greatest value of one column: over the rows, and over the trace if there is one."""
        rows = self[column]
        low, high = float(rows.min(initial=np.inf)), float(rows.max(initial=-np.inf))
        if self.trace is None or column == "t":
            return low, high
        at_start = self.table(["energy.total"], slice(1)).sum() if column == "energy.balance" else 0.0
        between = self.trace.extremes(column, at_start)
        return min(low, between[0]), max(high, between[1])

    def knows_extremes(self, column: str) -> bool:
        return self.trace is not None and self.trace.knows(column)

    def columns_of(self, name: str) -> list[str]:
        if self.system:
            return self.system.columns_of(name)
        if name in self._stored:
            return [name]
        if columns := [column for column in self._stored if column.rpartition(".")[0] == name]:
            return columns
        raise UnknownNameError(f"there is no column {name!r}; {suggest(name, self._stored)}")

    def table(self, columns: list[str], rows: slice = slice(None)) -> Array:
        """Return some columns side by side, computing those that are not stored."""
        if self.system and self._stored.keys().isdisjoint(columns):
            at_start = self.table(["energy.total"], slice(1)).sum() if "energy.balance" in columns else 0.0
            return self.system.columns(columns, self.t[rows], self.states[rows], at_start)
        missing = [name for name in columns if name not in self._stored]
        computed = dict(zip(missing, self.table(missing, rows).T, strict=True)) if missing else {}
        table = np.empty((len(self.t[rows]), len(columns)))
        for k, name in enumerate(columns):
            table[:, k] = computed[name] if name in computed else self._stored[name][rows]
        return table

    def _stored_names(self, part: str) -> list[str]:
        return [name for name in self._stored if re.search(rf"\.{part}(\.\w+)?$", name)]

    def coordinate_names(self) -> list[str]:
        return self.system.tables.coordinates.position_names if self.system else self._stored_names("q")

    def point_names(self) -> list[str]:
        """Return the named points or, if there are none, the bodies' centres of mass."""
        if self.system:
            description = self.system.description
            return list(description.points) or [f"{body}.com" for body in description.bodies]
        # A CSV file has its points between the joints and the energies.
        before_energies = takewhile(lambda name: name != "energy.kinetic", self._stored)
        owners = [name[:-2] for name in before_energies if name.endswith(".z") and not name.endswith(".q.z")]
        return [owner for owner in owners if f"{owner}.x" in self._stored and f"{owner}.y" in self._stored]


def standard_columns(system: MultibodySystem, outputs: list[str]) -> list[str]:
    return system.catalogue.columns([*system.catalogue.standard, *outputs])
