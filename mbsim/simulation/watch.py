"""Finding the moments at which events' conditions cross zero, on the integrator's interpolant."""

import math
from collections.abc import Callable

from mbsim.compiled import Floats, Ints, Struct, bind, inline, kernel, pack, zeros
from mbsim.dynamics.expressions import Jets, Trace
from mbsim.dynamics.observer import OF_MOTION, observe
from mbsim.dynamics.signals import update_signals
from mbsim.integrators.contract import Integrator
from mbsim.model.workspace import Workspace
from mbsim.numerics.vectors import copy

_LOOKS = 4  # in each step; two crossings between two looks cancel
_DIRECTIONS = {"both": 0, "rising": 1, "falling": -1}


class Watch(Struct):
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
def evaluate_conditions(watch: Watch, t: float, y: Floats) -> None:
    watch.observe(t, y, watch.variables)
    watch.update_conditions(t)
    watch.call_functions(t, y)


@kernel
def _mark(watch: Watch, t: float) -> bool:
    """Mark the events whose conditions, in the state y at t, have reached zero from the side that counts."""
    evaluate_conditions(watch, t, watch.y)
    any_fired = False
    for event in range(len(watch.side)):
        g, side = watch.conditions[event][0], watch.side[event]
        crossed = side != 0 and g * side <= 0 and side != watch.direction[event]
        watch.fired[event] = crossed if math.isfinite(g) else -1
        any_fired = any_fired or watch.fired[event] != 0
    return any_fired


@inline
def _look(watch: Watch, t: float) -> bool:
    watch.integrator.interpolate(t, watch.y)
    return _mark(watch, t)


@inline
def _note_sides(watch: Watch) -> None:
    for event in range(len(watch.side)):
        g = watch.conditions[event][0]
        watch.side[event] = 1.0 * (g > 0) - (g < 0)


@kernel
def look_now(watch: Watch, t: float, y: Floats) -> bool:
    """Return whether an event has fired, after a jump of time or state."""
    copy(y, watch.y)
    fired = _mark(watch, t)
    _note_sides(watch)
    return fired


@kernel
def scan(watch: Watch, start: float, end: float) -> float:
    """Return the first time after `start` at which an event has fired, or infinity if none has by `end`."""
    before = start
    for look in range(1, _LOOKS + 1):
        after = end if look == _LOOKS else start + (end - start) * look / _LOOKS
        if _look(watch, after):
            for _ in range(100):
                middle = (before + after) / 2
                if not before < middle < after:
                    break
                before, after = (before, middle) if _look(watch, middle) else (middle, after)
            _look(watch, after)
            _note_sides(watch)
            return after
        _note_sides(watch)
        before = after
    return math.inf


def watch_of(workspace: Workspace, integrator: Integrator) -> Watch:
    blueprint = workspace.blueprint
    bank, events = blueprint.conditions, blueprint.description.events.values()
    layout = workspace.catalogue.layout(bank.variables)
    panel = workspace.panel(layout._replace(level=max(layout.level, OF_MOTION if bank.state_functions else 0)))
    signals = bank.signals(zeros(layout.width), layout.found_at)
    return Watch(
        integrator=integrator,
        observe=bind(observe, panel),
        variables=signals.variables,
        update_conditions=bind(update_signals, signals),
        call_functions=workspace.caller(bank.state_functions, signals.values),
        conditions=signals.values,
        trace=signals.trace,
        direction=pack([_DIRECTIONS[event.direction] for event in events], int),
        side=zeros(len(events)),
        fired=zeros(len(events), int),
        y=zeros(blueprint.state_size),
    )
