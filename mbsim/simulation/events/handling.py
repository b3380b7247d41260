"""What a run does when events fire: record them, change the state, or stop."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mbsim.compiled import Array
from mbsim.errors import Place
from mbsim.model.system import MultibodySystem
from mbsim.results.trajectory import Occurrence
from mbsim.simulation.events.detection import evaluate_conditions, look_now
from mbsim.simulation.events.jumps import book_jump, changed_state, changes_of_event
from mbsim.simulation.integration import Integration

_ZENO = 1e-7  # relative; an event that changes the state this often will never let time pass


class EventHandler:
    def __init__(self, system: MultibodySystem, integration: Integration) -> None:
        self.system, self.integration, self.specs = system, integration, system.description.events
        self.occurrences: list[Occurrence] = []
        self.stopped_by: str | None = None
        self._last_change: dict[str, float] = {}

    def look(self, first: bool = False) -> None:
        """See whether a jump of time or state has taken a condition through zero."""
        if detector := self.integration.detector:
            if first:
                detector.side[:] = 0
            self.integration.loop.event_pending = look_now(detector, self.integration.ode.t, self.integration.ode.y)

    def change(self, changes: Mapping[str, Any], place: Place) -> None:
        """Set coordinates or commands now."""
        t, before = self.integration.ode.t, self.integration.ode.y.copy()
        after = changed_state(self.system, t, before, changes, place)
        book_jump(self.system, t, before, after)
        if (after != before).any():
            self.integration.restart(t, after)

    def handle(self) -> None:
        integration, detector, t = self.integration, self.integration.detector, self.integration.loop.cleared
        assert detector is not None
        integration.loop.event_pending = False
        fired, y, at_crossing = detector.fired.copy(), detector.y.copy(), detector.conditions[:, 0].copy()
        if fired.min() < 0:
            raise integration.failure(f"the condition of the event {list(self.specs)[fired.argmin()]!r} is not finite")
        names = [name for name, has_fired in zip(self.specs, fired, strict=True) if has_fired]
        if not integration.ode.project(t, y):
            raise integration.failure(f"the constraints cannot be met at the event {names[0]!r}; shorten the step")
        nq, nv = self.system.nq, self.system.nv
        self.occurrences += [Occurrence(name, t, y[:nq].copy(), y[nq : nq + nv].copy()) for name in names]
        self.stopped_by = next((name for name in names if self.specs[name].action == "stop"), None)
        changing = [name for name in names if self.specs[name].set is not None]
        if changing or self.stopped_by:
            integration.restart(t, y)
        if changing:
            before = self._conditions(t, y)
            for name in changing:
                self._check_time_passes(name, t)
                self.change(changes_of_event(self.system, name, t, integration.ode.y), ("events", name, "set"))
            for event in np.flatnonzero(fired):
                noise = 10 * max(abs(before[event]), abs(at_crossing[event]))
                detector.side[event] = self._side_ahead(int(event), noise)

    def _check_time_passes(self, name: str, t: float) -> None:
        if t - self._last_change.get(name, -math.inf) <= _ZENO * t:
            raise self.integration.failure(
                f"the event {name!r} fires ever faster, as when a ball bounces to rest; end the run before that, "
                "or model the impact with a `contact`"
            )
        self._last_change[name] = t

    def _conditions(self, t: float, y: Array) -> Array:
        assert self.integration.detector is not None
        evaluate_conditions(self.integration.detector, t, y)
        return self.integration.detector.conditions[:, 0].copy()

    def _side_ahead(self, event: int, noise: float) -> float:
        """Return the side of a condition that has just fired. If it is still at zero, that is where the motion leads.

        The look ahead grows until the change in the condition grows with it, and so is more than rounding.
        """
        ode, slope = self.integration.ode, np.zeros(len(self.integration.ode.y))
        now = self._conditions(ode.t, ode.y)[event]
        ode.h, change = 0.0, 0.0
        ode.derivative(ode.t, ode.y, slope)
        for ahead in ode.t * np.logspace(-10, -1, 10):
            change, shorter = self._conditions(ode.t + ahead, ode.y + ahead * slope)[event] - now, change
            if shorter != 0 and change / shorter > 5:
                return float(np.sign(now if abs(now) > max(noise, abs(change)) else change))
        return float(np.sign(now)) if abs(now) > noise else 0.0
