"""Projection against drift: back onto the constraints, in position and then in velocity.

The corrections are those of least kinetic energy. An integrator's error across the constraints is the work of a wrong
constraint force, and this metric undoes exactly that, which matters near singular positions.
"""

import math
from collections.abc import Callable

from mbsim.compiled import Floats, Struct, kernel
from mbsim.dynamics.constraint_rows import Rows, update_rows
from mbsim.dynamics.constraints import Constraints, enforce, factor_rows
from mbsim.dynamics.redundancy import choose_rows
from mbsim.dynamics.tree import displace
from mbsim.numerics.vectors import EPSILON, fill, inner

CLOSED = 5e-10  # the largest scaled residual that counts as closed; Newton's method goes on to rounding
_NEWTON_STEPS = 12


class Projection(Struct):
    constraints: Constraints
    place: Callable[[float, Floats], None]  # (t, y): update the kinematics and the signals
    step: Floats  # (nv,)
    target: Floats  # (m,)


@kernel
def largest_residual(rows: Rows, row_unit: Floats, v: Floats, of_velocity: bool) -> float:
    largest = 0.0
    for row in range(len(rows.c)):
        residual = inner(rows.G[row], v) - rows.rate[row] if of_velocity else rows.c[row]
        if not abs(residual) / row_unit[row] <= largest:
            largest = abs(residual) / row_unit[row] if math.isfinite(residual) else math.inf
    return largest


@kernel
def _gap(projection: Projection, t: float, y: Floats) -> float:
    projection.place(t, y)
    update_rows(projection.constraints.rows, y)
    return largest_residual(projection.constraints.rows, projection.constraints.selection.row_unit, y, False)


@kernel
def _factor(constraints: Constraints) -> bool:
    return constraints.solver.prepare() and factor_rows(constraints, constraints.selection.count)


@kernel
def _close(projection: Projection, t: float, y: Floats, gap: float, rounding: float) -> float:
    """Newton's method, which keeps its factors while they serve. Return the gap that remains."""
    constraints, rows = projection.constraints, projection.constraints.rows
    stale = True
    for _ in range(_NEWTON_STEPS):
        if stale and not _factor(constraints):
            return math.inf
        for row in range(len(rows.c)):
            projection.target[row] = -rows.c[row]
        fill(projection.step, 0.0)
        enforce(constraints, constraints.selection.count, projection.target, projection.step)
        displace(rows.kinematics.tree, y, projection.step)
        gap, gap_before = _gap(projection, t, y), gap
        if gap <= rounding or (not gap < gap_before / 2 and (stale or gap <= CLOSED)):
            break
        stale = gap > gap_before / 100 and gap > CLOSED
    return gap


@kernel
def project(projection: Projection, t: float, y: Floats) -> bool:
    """Return False if the constraints cannot be met near y."""
    constraints, rows = projection.constraints, projection.constraints.rows
    selection, tree = constraints.selection, rows.kinematics.tree
    v, size = y[tree.nq : tree.nq + tree.nv], 1.0
    for dof in range(tree.nv):
        if tree.position_of[dof] >= 0:
            size = max(size, abs(y[tree.position_of[dof]]) / selection.dof_unit[dof])
    rounding = 8 * EPSILON * size

    gap = _close(projection, t, y, _gap(projection, t, y), rounding)
    rank = selection.rank
    if gap < 1e-6 and choose_rows(selection):
        gap = _close(projection, t, y, gap, rounding)
    if not gap <= CLOSED + 8 * rounding:
        selection.rank = rank
        return False
    enforce(constraints, selection.count, rows.rate, v)
    return True
