"""Outputs of a few states, as a short run or a control loop asks for them, at little more than the kernel's cost."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mbsim.compiled import Array, CompiledException, direct
from mbsim.dynamics.observer import observe_rows
from mbsim.evaluation.workspace import Workspace
from mbsim.tables.outputs import Layout

_FEW, _MOST_SETS = 8, 32


class OutputReader:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._sets: dict[tuple[str, ...], tuple[Layout, Callable[..., Any]]] = {}

    def observe(
        self, names: tuple[str, ...], times: Array, states: Array, energy_at_start: float
    ) -> tuple[Array, dict[str, int | slice]]:
        """As `Workspace.observe`, which takes over for many states, or for arrays that are not contiguous."""
        workspace = self.workspace
        workspace.observer.energy_at_start = energy_at_start
        try:
            if len(times) <= _FEW:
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
        self._sets[names] = layout, direct(observe_rows, self.workspace.output_set(layout))
        return self._sets[names]
