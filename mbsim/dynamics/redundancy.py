"""Which constraint rows are independent.

Off the constraints, as in the stages of a step, redundant rows can seem independent and would lock the mechanism. So
the rows are chosen only on the constraints, and kept for the step. Their number never falls near a singular position,
since a row that is dropped there would let the mechanism leave its branch.
"""

import math

from mbsim.compiled import Floats, Ints, Matrix, Struct, inline, kernel
from mbsim.numerics.vectors import add_scaled, fill, inner, weighted_norm

NEW_ROW = 1e-6  # a scaled row that stands this far from the span of the others is independent
_NOTHING = 1e-10


class Selection(Struct):
    G: Matrix  # (m, nv)
    row_unit: Floats  # (m,) with dof_unit, these make the entries of G pure numbers of about one
    dof_unit: Floats  # (nv,)
    rank: int  # the most independent rows seen so far
    in_use: Ints  # (m,) 1 for a chosen row
    remainder: Matrix  # (m, nv) each scaled row, less its parts along the chosen ones
    parts: Matrix  # (m, m) [k, i] is the part of row i along the k-th direction
    pivots: Ints  # (m,) the row that gave each direction
    scratch: Floats  # (m,)


@inline
def row_size(selection: Selection, row: int) -> float:
    return weighted_norm(selection.G[row], selection.dof_unit) / selection.row_unit[row]


@inline
def _normalize(vector: Floats) -> float:
    length = math.sqrt(inner(vector, vector))
    for i in range(len(vector)):
        vector[i] /= length
    return length


@kernel
def _orthogonalize(selection: Selection) -> None:
    """Gram-Schmidt with pivoting. It leaves the square of each row's remainder in `scratch`, or -1 if it is chosen."""
    remainder, square = selection.remainder, selection.scratch
    for row in range(len(remainder)):
        for dof in range(len(selection.dof_unit)):
            remainder[row, dof] = selection.G[row, dof] * selection.dof_unit[dof] / selection.row_unit[row]
        square[row] = inner(remainder[row], remainder[row])
    for k in range(len(remainder)):
        pivot = 0
        for row in range(len(remainder)):
            pivot = row if square[row] > square[pivot] else pivot
        if not square[pivot] > (_NOTHING if k < selection.rank else NEW_ROW) ** 2:
            return
        selection.pivots[k] = pivot
        fill(selection.parts[k], 0.0)
        selection.parts[k, pivot], square[pivot] = _normalize(remainder[pivot]), -1.0
        for row in range(len(remainder)):
            if square[row] > 0:
                part = selection.parts[k, row] = inner(remainder[row], remainder[pivot])
                add_scaled(remainder[row], -part, remainder[pivot])
                square[row] = inner(remainder[row], remainder[row])


@kernel
def choose_rows(selection: Selection) -> bool:
    """Choose the rows to use, and return whether they changed."""
    candidates = 0
    for row in range(len(selection.G)):
        selection.scratch[row] = -1.0 if row_size(selection, row) > _NOTHING else 0.0
        candidates += selection.scratch[row] < 0
    if candidates > selection.rank:
        _orthogonalize(selection)
    changed, count = False, 0
    for row in range(len(selection.G)):
        use = int(selection.scratch[row] < 0)
        changed = changed or use != selection.in_use[row]
        selection.in_use[row], count = use, count + use
    selection.rank = max(selection.rank, count)
    return changed


@kernel
def find_self_stresses(selection: Selection, stresses: Matrix) -> int:
    """Write a basis of the multipliers that have no effect on the motion, by rows, and return its size.

    Each is a redundant row less the combination of independent ones that equals it.
    """
    _orthogonalize(selection)
    parts, pivots, rank, count = selection.parts, selection.pivots, 0, 0
    for square in selection.scratch:
        rank += square < 0
    for row in range(len(selection.G)):
        if selection.scratch[row] >= 0:
            stress, count = stresses[count], count + 1
            fill(stress, 0.0)
            stress[row] = 1.0
            for k in range(rank - 1, -1, -1):
                stress[pivots[k]] = -inner(parts[k], stress) / parts[k, pivots[k]]
            for i in range(len(selection.G)):
                stress[i] /= selection.row_unit[i]
    return count
