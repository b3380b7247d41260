"""Which constraint rows are independent.

Off the constraints, as in the stages of a step, redundant rows can seem independent and would lock the mechanism. So
the rows are chosen only on the constraints, and kept for the step. Their number never falls near a singular position,
since a row that is dropped there would let the mechanism leave its branch.

This is the sweep of row_sweep.py with pivoting. A row waits in the front, in a lane of its own, until what is left of
it is the largest, and is either clear of the others or can wait no longer.
"""

import math

from mbsim.compiled import BLOCK, Ints, Struct, inline, kernel
from mbsim.dynamics.front import clear_slot, reflect
from mbsim.dynamics.row_sweep import CLEAR, ROW, VISIT, RowSweep, begin_sweep, measure_row, visit

NEW_ROW = 1e-6  # a scaled row that stands this far from the span of the others is independent
WAITING_SLOTS = 3
_NOTHING, _CLEAR_OF_OTHERS = 1e-10, 0.1


class Selection(Struct):
    sweep: RowSweep  # Its A is the identity, in the joints' units, and it uses the rows to choose from.
    rank: int  # the most independent rows seen so far
    in_use: Ints  # (rows,) 1 for a chosen row
    chosen: Ints  # (m,) the same, while choosing
    waiting: Ints  # (BLOCK WAITING_SLOTS,) rows
    count: int  # of those
    spare: int  # how many more may be chosen though they are closer than NEW_ROW


@inline
def _is_worth_keeping(selection: Selection, square: float) -> bool:
    return square > (_NOTHING if selection.spare > 0 else NEW_ROW) ** 2


@inline
def _wait(selection: Selection, row: int) -> None:
    sweep, front, unit = selection.sweep, selection.sweep.front, selection.sweep.rows.unit[row]
    if _is_worth_keeping(selection, measure_row(sweep, row) / unit**2):
        if selection.count % BLOCK == 0:
            clear_slot(front, front.width)
            front.width += 1
        for j in range(front.count):
            front.numbers[j, BLOCK * sweep.width + selection.count] = front.h[j] / unit
        selection.waiting[selection.count] = row
        selection.count += 1


@inline
def _remove(selection: Selection, k: int) -> None:
    front, first = selection.sweep.front, BLOCK * selection.sweep.width
    last = selection.count = selection.count - 1
    selection.waiting[k] = selection.waiting[last]
    for j in range(front.count):
        front.numbers[j, first + k] = front.numbers[j, first + last]
        front.numbers[j, first + last] = 0.0
    front.width -= last % BLOCK == 0


@kernel
def _settle(selection: Selection, may_wait: int) -> None:
    """Choose or drop the waiting rows, until no more than `may_wait` remain and none is clear of the others."""
    front, first = selection.sweep.front, BLOCK * selection.sweep.width
    while True:
        best, largest, k = -1, 0.0, 0
        while k < selection.count:
            square = 0.0
            for j in range(front.count):
                square += front.numbers[j, first + k] ** 2
            if not _is_worth_keeping(selection, square):
                _remove(selection, k)
                continue
            if square > largest:
                best, largest = k, square
            k += 1
        if best < 0 or (largest < _CLEAR_OF_OTHERS**2 and selection.count <= may_wait):
            return
        selection.chosen[selection.waiting[best]] = 1
        selection.spare -= largest <= NEW_ROW**2
        for j in range(front.count):
            front.h[j] = front.numbers[j, first + best]
        _remove(selection, best)
        reflect(front, front.count, math.sqrt(largest), 0.0)
        front.count -= 1


@kernel
def count_independent(selection: Selection, spare: int) -> int:
    sweep, room = selection.sweep, len(selection.waiting)
    begin_sweep(sweep)
    selection.count, selection.spare = 0, spare
    for row in range(len(selection.chosen)):
        selection.chosen[row] = 0
    for step in sweep.steps:
        if selection.count > 0 and (step.kind != ROW or selection.count == room):
            _settle(selection, room - 6)
        if step.kind == VISIT:
            visit(sweep, step)
        elif step.kind == CLEAR:
            clear_slot(sweep.front, step.slot)
        elif sweep.in_use[step.item]:
            _wait(selection, step.item)
    _settle(selection, 0)
    count = 0
    for chosen in selection.chosen:
        count += chosen
    return count


@kernel
def choose_rows(selection: Selection) -> bool:
    """Choose the rows to use, and return whether they changed."""
    if selection.rank == len(selection.chosen):
        for row in range(selection.rank):
            selection.in_use[row] = 1
        return False
    count, changed = count_independent(selection, 0), False
    if count < selection.rank:
        count = count_independent(selection, selection.rank - count)
    for row in range(len(selection.chosen)):
        changed = changed or selection.chosen[row] != selection.in_use[row]
        selection.in_use[row] = selection.chosen[row]
    selection.rank = max(selection.rank, count)
    return changed
