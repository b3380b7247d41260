"""Constraints at the level of accelerations: A x = b + G' multipliers, with G x = gamma.

With Y = inverse(A) G', which any solver can give, the multipliers solve the Schur complement G Y. It is regularised,
so that it stays definite at singular positions, and proximal iterations then take the regularisation's error out.

A massless link gets its inertia only through the constraints. For the solvers' sake an armature D on its coordinates
makes A definite. A further row with compliance -1 / D takes each armature out again, exactly.
"""

import math
from typing import Annotated, NamedTuple

from mbsim.compiled import Array, Floats, Ints, Matrix, Struct, inline, kernel
from mbsim.dynamics.constraint_rows import ConstraintElements, Rows, update_rows
from mbsim.dynamics.redundancy import Selection, choose_rows, row_size
from mbsim.numerics.contract import LinearSystem, Solver
from mbsim.numerics.vectors import add_scaled, fill, inner

_REGULARISATION = 1e-11  # of the Schur complement's diagonal
_PROXIMAL_ITERATIONS = 10
_NO_INERTIA = 1e-11  # a share of the armature


class WorkingRow(NamedTuple):
    row: int
    work: int  # the extra state that sums its work


class Constraints(Struct):
    rows: Rows
    elements: ConstraintElements
    selection: Selection
    system: LinearSystem
    solver: Solver
    compliance: Floats  # (m + armatures,)
    working_rows: Annotated[Array, WorkingRow]
    rates: Floats  # of the extra states
    always_choose: bool  # choose the rows anew at each state, as for states that have nothing to do with each other

    Y: Matrix  # (m + armatures, nv) by rows of G; each is the guess for the next solve
    L: Matrix  # the factors L D L' of the Schur complement of the rows in use, with D on the diagonal
    order: Ints  # (m + armatures,) the row of G that each row of L stands for
    factored: int  # how many there are
    multipliers: Floats  # (m + armatures,)
    change: Floats  # (m + armatures,)
    no_target: Floats  # (m + armatures,) zeros


@kernel
def factor_rows(constraints: Constraints) -> bool:
    """Factor the chosen rows, then the armatures'. Return False if a motion that they allow has no inertia."""
    G, Y, L, LD = constraints.rows.G, constraints.Y, constraints.L, constraints.change
    selection = constraints.selection
    constraints.factored = 0
    for row in range(len(G)):
        if row >= len(selection.G) or selection.in_use[row]:
            constraints.order[constraints.factored] = row
            constraints.factored += 1
    for i in range(constraints.factored):
        row = constraints.order[i]
        constraints.system.solves += 1
        if not constraints.solver.solve(G[row], Y[row]):
            fill(Y[row], 0.0)
            return False
        for j in range(i):
            LD[j] = inner(G[constraints.order[j]], Y[row]) - inner(LD[:j], L[j])
            L[i, j] = LD[j] / L[j, j]
        own, compliance = inner(G[row], Y[row]), constraints.compliance[row]
        pivot = own + compliance - inner(LD[:i], L[i])
        if compliance == 0:
            # A row that is vanishing is regularised as if it had its usual size.
            least = _REGULARISATION * own / min(1.0, row_size(selection, row)) ** 2
            L[i, i] = max(pivot, 0.0) + least if least > 0 else math.inf
        elif pivot < _NO_INERTIA * compliance:
            L[i, i] = pivot
        else:
            return False
    return True


@inline
def _substitute(L: Matrix, change: Floats) -> float:
    """change = inverse(L D L') change. Return the square of the right side in the norm that |D| gives."""
    square = 0.0
    for i in range(len(change)):
        change[i] -= inner(change[:i], L[i])
    for i in range(len(change)):
        square += change[i] ** 2 / abs(L[i, i])
        change[i] /= L[i, i]
    for i in range(len(change) - 1, 0, -1):
        add_scaled(change, -change[i], L[i][:i])
    return square


@kernel
def enforce(constraints: Constraints, target: Floats, x: Floats) -> None:
    """Add to x the motion of least kinetic energy that makes G x = target in the factored rows."""
    count = constraints.factored
    G, chosen, change = constraints.rows.G, constraints.order, constraints.change[:count]
    fill(constraints.multipliers, 0.0)
    first = before = math.inf
    for iteration in range(_PROXIMAL_ITERATIONS):
        for i in range(count):
            row = chosen[i]
            change[i] = target[row] - inner(G[row], x) - constraints.compliance[row] * constraints.multipliers[row]
        square = _substitute(constraints.L, change)
        for i in range(count):
            constraints.multipliers[chosen[i]] += change[i]
            add_scaled(x, change[i], constraints.Y[chosen[i]])
        if iteration == 0:
            first = square
        elif not square * (square / before) > 1e-32 * first:  # The next change would be lost in rounding.
            break
        before = square


@kernel
def keep_constraints(constraints: Constraints, x: Floats) -> None:
    """Add to x the motion of least kinetic energy that makes G x = 0."""
    enforce(constraints, constraints.no_target, x)


@kernel
def subtract_constraint_forces(constraints: Constraints, out: Floats) -> None:
    """out -= G' multipliers"""
    for row in constraints.order[: constraints.factored]:
        add_scaled(out, -constraints.multipliers[row], constraints.rows.G[row])


@kernel
def add_drive_work(constraints: Constraints, work: Floats) -> None:
    """Add to each drive's entry the power of its multipliers, or their work if they are impulses."""
    for row, state in constraints.working_rows:
        work[state] += constraints.multipliers[row] * constraints.rows.rate[row]


@kernel
def constrain(constraints: Constraints, y: Floats, x: Floats) -> bool:
    """Turn the free accelerations x into the constrained ones, and book the power of the drives."""
    rows, selection = constraints.rows, constraints.selection
    update_rows(constraints.elements, y)
    if constraints.always_choose:
        selection.rank = 0
        choose_rows(selection)
    if not factor_rows(constraints):
        return False
    enforce(constraints, rows.gamma, x)
    for _, work in constraints.working_rows:
        constraints.rates[work] = 0.0
    add_drive_work(constraints, constraints.rates)
    return True
