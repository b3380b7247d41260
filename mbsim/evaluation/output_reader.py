"""The outputs of a short run or of a control loop, at little more than the kernel's cost."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mbsim.compiled import Array, CompiledException, direct
from mbsim.dynamics.observer import observe_rows
from mbsim.evaluation.queries import motion_of, needs_forces, read_motion_rows
from mbsim.evaluation.workspace import Workspace
from mbsim.tables.outputs import Layout

_MOST_SETS = 32
_BRIEF = 200_000  # numbers, which are read before Ctrl-C would be missed


class OutputReader:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._most_rows = _BRIEF // (1 + workspace.tree.nv * (1 + len(workspace.tables.rows)))
        self._sets: dict[tuple[str, ...], tuple[Layout, Callable[..., Any]]] = {}

    def observe(
        self, names: tuple[str, ...], times: Array, states: Array, energy_at_start: float
    ) -> tuple[Array, dict[str, int | slice]]:
        """As `Workspace.observe`, which takes over for many states, or for arrays that are not contiguous."""
        workspace = self.workspace
        workspace.observer.energy_at_start = energy_at_start
        try:
            if len(times) <= self._most_rows:
                layout, observe = self._sets.get(names) or self._wire(names)
                out = np.empty((len(times), layout.width))
                if observe(times, states, out) is None:
                    return out, layout.found_at
            return workspace.observe(names, times, states)
        except CompiledException:
            with workspace.calling_users():
                raise

    def _wire(self, names: tuple[str, ...]) -> tuple[Layout, Callable[..., Any]]:
        if len(self._sets) >= _MOST_SETS:
            self._sets.clear()
        layout = self.workspace.catalogue.layout(names)
        if needs_forces(layout):
            self._sets[names] = layout, direct(observe_rows, self.workspace.output_set(layout))
        else:
            self._sets[names] = layout, direct(read_motion_rows, motion_of(layout, self.workspace))
        return self._sets[names]
