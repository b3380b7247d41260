"""Least squares on the constraints' gradients G, in scaled units, without forming G."""

import numpy as np

from mbsim.compiled import Array
from mbsim.dynamics.constraint_rows import add_efforts, multiply_rows, update_rows
from mbsim.dynamics.redundancy import count_independent
from mbsim.dynamics.row_sweep import factor, substitute
from mbsim.evaluation.workspace import Workspace

# Rounding enters a solution as the residual that cannot be removed, over the damping. So the damping is lowered only
# for as long as the residual falls.
_DAMPINGS = 1e-6, 1e-10, 1e-14


class Gradients:
    """G at the state of the last `update`. The workspace must stay there, and the rows that are not `used` are zero."""

    def __init__(self, workspace: Workspace, used: Array) -> None:
        self._workspace, self._elements, self.used = workspace, workspace.constraint_elements, used
        self._rows = self._elements.rows
        self._selection = workspace.assembly_selection
        self._sweep, self._unit, self._row_unit = self._selection.sweep, self._rows.dof_unit, workspace.row_unit

    def update(self, t: float, y: Array) -> tuple[Array, Array, Array]:
        """Return the scaled c, rate and gamma."""
        self._workspace.place(t, y)
        update_rows(self._elements, y)
        rows, m = self._rows, len(self.used)
        c, rate, gamma = np.where(self.used, [rows.c, rows.rate, rows.gamma[:m]], 0.0) / self._row_unit
        return c, rate, gamma

    def times(self, x: Array) -> Array:
        out = np.empty(len(self.used))
        multiply_rows(self._rows, x * self._unit, out)
        return out * self.used / self._row_unit

    def transposed_times(self, multipliers: Array) -> Array:
        out = np.zeros(len(self._unit))
        add_efforts(self._rows, 1.0, multipliers * self.used / self._row_unit, out)
        return out * self._unit

    def dense(self) -> Array:
        return self._workspace.gradients() * self._unit * (self.used / self._row_unit)[:, None]

    def rank(self) -> int:
        self._use(1.0)
        return count_independent(self._selection, 0)

    def least_solution(self, target: Array, ease: Array | float = 1.0, damping: float = 0.0) -> Array:
        """Return the x that minimises |G x - target|^2 + damping |x / ease|^2, leaving out where G is only noise."""
        self._use(ease)
        self._factor(max(damping, _DAMPINGS[0]))
        x, rounding = self._solve(target), 1e-15 * np.linalg.norm(target)
        rest = target - self.times(x)
        for least in _DAMPINGS if damping < _DAMPINGS[0] else ():
            if np.linalg.norm(rest) > rounding and least < _DAMPINGS[0]:
                self._factor(max(damping, least))
            while (size := np.linalg.norm(rest)) > rounding:
                trial = x + self._solve(rest)
                if not np.linalg.norm(left := target - self.times(trial)) < size / 2:
                    break
                x, rest = trial, left
        return x

    def _use(self, ease: Array | float) -> None:
        self._sweep.in_use[: len(self.used)], self._sweep.inverse_D[:] = self.used, (ease * self._unit) ** 2

    def _factor(self, damping: float) -> None:
        self._sweep.compliance[: len(self.used)] = damping * self._row_unit**2
        factor(self._sweep)

    def _solve(self, target: Array) -> Array:
        x = np.empty(len(self._unit))
        substitute(self._sweep, target * self._row_unit, x)
        return x / self._unit
