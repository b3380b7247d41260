"""Signals: the present value of every expression and table, with its first two derivatives in time."""

from typing import Annotated, NamedTuple

from mbsim.compiled import Array, Floats, Ints, Struct, Vec3, inline, kernel, vec3
from mbsim.dynamics.expressions import Jets, Program, Trace, note_branch, run
from mbsim.dynamics.intervals import Intervals


class Source(NamedTuple):
    """A signal that is given by program[start:stop], or by pieces[start:stop]."""

    signal: int
    is_table: bool
    is_spline: bool
    start: int
    stop: int


class Piece(NamedTuple):
    """c0 + c1 s + c2 s^2 + c3 s^3 with s = t - start, until the next piece starts. The first also serves before."""

    start: float
    c0: float
    c1: float
    c2: float
    c3: float
    stretch: float  # pieces that join smoothly have the same


Pieces = Annotated[Array, Piece]


class Signals(Struct):
    sources: Annotated[Array, Source]
    program: Program
    pieces: Pieces
    variables: Floats  # what the names in the program read
    stack: Jets
    ranges: Intervals  # of the variables, and a stack, for interval arithmetic
    interval_stack: Intervals
    flag_stack: Ints
    trace: Trace
    values: Jets  # (signals,) Constants are written once, and users' functions write their own.


@inline
def piece_at(pieces: Pieces, t: float) -> int:
    low, high = 0, len(pieces)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if pieces[middle].start <= t else (low, middle)
    return low


@inline
def _look_up(pieces: Pieces, t: float, trace: Trace) -> Vec3:
    start, c0, c1, c2, c3, stretch = pieces[piece_at(pieces, t)]
    note_branch(trace, stretch)
    s = t - start
    return vec3(c0 + s * (c1 + s * (c2 + s * c3)), c1 + s * (2 * c2 + 3 * s * c3), 2 * c2 + 6 * s * c3)


@kernel
def update_signals(signals: Signals, t: float) -> None:
    trace = signals.trace
    trace.branches = 0
    for signal, is_table, _, start, stop in signals.sources:
        if is_table:
            signals.values[signal] = _look_up(signals.pieces[start:stop], t, trace)
        else:
            signals.values[signal] = run(signals.program[start:stop], t, signals.variables, signals.stack, trace)
