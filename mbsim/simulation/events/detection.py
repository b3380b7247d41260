"""Finding the moments at which events' conditions cross zero, on the integrator's interpolant."""

import math
from collections.abc import Callable

from mbsim.compiled import Floats, Ints, Struct, bind, inline, kernel, pack, zeros
from mbsim.dynamics.expressions import Jets, Trace
from mbsim.dynamics.observer import OF_MOTION, observe
from mbsim.dynamics.signals import update_signals
from mbsim.evaluation.workspace import Workspace
from mbsim.integrators.contract import Integrator
from mbsim.numerics.vectors import copy

_LOOKS = 4  # in each step; two crossings between two looks cancel
_DIRECTIONS = {"both": 0, "rising": 1, "falling": -1}


class EventDetector(Struct):
    integrator: Integrator
    observe: Callable[[float, Floats, Floats], None]
    variables: Floats  # the outputs that the conditions read
    update_conditions: Callable[[float], None]
    call_functions: Callable[[float, Floats], None]
    conditions: Jets  # (events,)
    trace: Trace
    direction: Ints  # (events,)
    side: Floats  # (events,) the sign of each condition when it was last seen
    fired: Ints  # (events,) 1 for a crossing, -1 for a condition that is not finite
    y: Floats


@kernel
def evaluate_conditions(detector: EventDetector, t: float, y: Floats) -> None:
    detector.observe(t, y, detector.variables)
    detector.update_conditions(t)
    detector.call_functions(t, y)


@kernel
def _mark(detector: EventDetector, t: float) -> bool:
    """Mark the events whose conditions, in the state y at t, have reached zero from the side that counts."""
    evaluate_conditions(detector, t, detector.y)
    any_fired = False
    for event in range(len(detector.side)):
        g, side = detector.conditions[event][0], detector.side[event]
        crossed = side != 0 and g * side <= 0 and side != detector.direction[event]
        detector.fired[event] = crossed if math.isfinite(g) else -1
        any_fired = any_fired or detector.fired[event] != 0
    return any_fired


@inline
def _look(detector: EventDetector, t: float) -> bool:
    detector.integrator.interpolate(t, detector.y)
    return _mark(detector, t)


@inline
def _note_sides(detector: EventDetector) -> None:
    for event in range(len(detector.side)):
        g = detector.conditions[event][0]
        detector.side[event] = 1.0 * (g > 0) - (g < 0)


@kernel
def look_now(detector: EventDetector, t: float, y: Floats) -> bool:
    """Return whether an event has fired, after a jump of time or state."""
    copy(y, detector.y)
    fired = _mark(detector, t)
    _note_sides(detector)
    return fired


@kernel
def scan(detector: EventDetector, start: float, end: float) -> float:
    """Return the first time after `start` at which an event has fired, or infinity if none has by `end`."""
    before = start
    for look in range(1, _LOOKS + 1):
        after = end if look == _LOOKS else start + (end - start) * look / _LOOKS
        if _look(detector, after):
            for _ in range(100):
                middle = (before + after) / 2
                if not before < middle < after:
                    break
                before, after = (before, middle) if _look(detector, middle) else (middle, after)
            _look(detector, after)
            _note_sides(detector)
            return after
        _note_sides(detector)
        before = after
    return math.inf


def detector_of(workspace: Workspace, integrator: Integrator) -> EventDetector:
    tables = workspace.tables
    table, events = tables.conditions, tables.structure.events.values()
    layout = workspace.catalogue.layout(table.variables)
    output_set = workspace.output_set(
        layout._replace(level=max(layout.level, OF_MOTION if table.state_functions else 0))
    )
    signals = table.signals(zeros(layout.width), layout.found_at)
    return EventDetector(
        integrator=integrator,
        observe=bind(observe, output_set),
        variables=signals.variables,
        update_conditions=bind(update_signals, signals),
        call_functions=workspace.caller(table.state_functions, signals.values),
        conditions=signals.values,
        trace=signals.trace,
        direction=pack([_DIRECTIONS[event.direction] for event in events], int),
        side=zeros(len(events)),
        fired=zeros(len(events), int),
        y=zeros(tables.state_size),
    )
