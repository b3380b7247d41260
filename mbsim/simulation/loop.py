"""The one run loop: step, look for events, write the rows that are due."""

import math
from collections.abc import Callable

from mbsim.compiled import Floats, Matrix, Struct, clock, inline, kernel
from mbsim.integrators.contract import ACCEPTED, OFF_MANIFOLD, Integrator, Problem
from mbsim.numerics.vectors import copy

# Why the loop returned to Python, besides the integrators' failures.
REACHED, EVENT, ROWS_FULL, PAUSED = range(10, 14)
_SLICE = 0.1  # s between returns, for progress and Ctrl-C


class Loop(Struct):
    ode: Problem
    integrator: Integrator
    has_events: bool
    scan: Callable[[float, float], float]  # (start, end): the time of the first event, or infinity
    bound_step: Callable[[], None]  # set the problem's longest step for the present state
    cleared: float  # no event lies before this time, so rows up to it are final
    event_pending: bool
    written: int  # rows of the present batch
    seconds: float


@inline
def _write_row(loop: Loop, t: float, row: Floats) -> bool:
    ode = loop.ode
    if t >= ode.t or ode.restart:
        copy(ode.y, row)
        return True
    loop.integrator.interpolate(t, row)
    return ode.project(t, row)


@inline
def _advance(loop: Loop, limit: float, times: Floats, states: Matrix, deadline: float) -> int:
    ode = loop.ode
    while True:
        while loop.written < len(times) and times[loop.written] <= loop.cleared:
            if not _write_row(loop, times[loop.written], states[loop.written]):
                return OFF_MANIFOLD
            loop.written += 1
            if loop.written == len(times):
                return ROWS_FULL
            if loop.written % 16 == 0 and clock() > deadline:
                return PAUSED
        if loop.event_pending:
            return EVENT
        if loop.cleared >= limit:
            return REACHED
        if clock() > deadline:
            return PAUSED
        if loop.cleared == ode.t:
            loop.bound_step()
            status = loop.integrator.step(limit)
            if status != ACCEPTED:
                return status
        event = loop.scan(loop.cleared, ode.t) if loop.has_events else math.inf
        loop.cleared, loop.event_pending = min(event, ode.t), event <= ode.t


@kernel
def advance(loop: Loop, limit: float, times: Floats, states: Matrix) -> int:
    """Integrate towards `limit`, and write the state at each of `times`, from row `written` on, into `states`."""
    started, loop.ode.horizon = clock(), limit
    status = _advance(loop, limit, times, states, started + _SLICE)
    loop.seconds, loop.ode.horizon = loop.seconds + clock() - started, math.inf
    return status


class Poller(Struct):
    """Within a long step, Python must be entered now and then, or it could not see Ctrl-C."""

    enter_python: Callable[[], None]
    due: float


@kernel
def poll(poller: Poller) -> None:
    if clock() > poller.due:
        poller.due = clock() + _SLICE
        poller.enter_python()
