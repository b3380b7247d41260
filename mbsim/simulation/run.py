"""A run in progress: what Python does between the calls of the compiled loop."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mbsim.compiled import Array
from mbsim.dynamics.body_forces import Contact, Spring
from mbsim.dynamics.joint_forces import Stop
from mbsim.errors import InputError, Place, SimulationError, warn
from mbsim.integrators.contract import OFF_MANIFOLD
from mbsim.model.model import Model
from mbsim.model.settings import Adaptive
from mbsim.model.user_functions import State
from mbsim.simulation import loop
from mbsim.simulation.diagnosis import STIFF_ADVICE, explain, is_stiff, likeliest_joint
from mbsim.simulation.engine import Engine, is_worth_keeping
from mbsim.simulation.interrupts import HeldInterrupt
from mbsim.simulation.jumps import book_jump, changed_state, changes_of_event, state_at
from mbsim.simulation.recorder import Recorder
from mbsim.simulation.result import Occurrence
from mbsim.simulation.samples import Grid
from mbsim.simulation.settings import RunSettings
from mbsim.simulation.watch import evaluate_conditions

_BATCH = 200_000  # numbers in a batch of rows
_BREAK_GAP = 1e-14  # relative; the integration skips this much round a corner of a signal
_ZENO = 1e-7  # relative; an event that changes the state this often will never let time pass
_MIN_STEPS_WHEN_SWITCHING = 100
_PACE_WINDOW, _SLOW_SECONDS, _HOPELESS_STEPS = 5000, 10.0, 1e9


class Run:
    def __init__(self, model: Model, settings: RunSettings, grid: Grid | None, recorder: Recorder) -> None:
        self.model, self.settings, self.grid, self.recorder = model, settings, grid, recorder
        self.start = model.start(settings.initial)
        self.events: list[Occurrence] = []
        self.stopped_by: str | None = None
        self._breaks = sorted((time for time in model._blueprint.signals.breaks if time >= 0), reverse=True)
        self._last_fired: dict[str, float] = {}
        self._pace, self._warned = (0, 0.0), False

        self._key = (settings.solver, settings.integrator.method) if is_worth_keeping(model, settings.solver) else None
        self.engine: Engine = model._take(self._key, lambda: Engine(model, settings.solver, settings.integrator.method))
        self.ode, self._loop = self.engine.ode, self.engine.loop
        self.engine.reset(*self.start, settings.integrator, settings.timed)
        recorder.begin(self.ode.y)
        self._started = False

    def close(self) -> None:
        self.model._put_back(self._key, self.engine)

    def fail(self, reason: str) -> SimulationError:
        t = self._loop.cleared
        return SimulationError(f"the run stopped at t = {t:.9g} s: {reason}", time=t)

    def advance(
        self, end: float, interrupt: HeldInterrupt, last: bool, progress: Callable[[float], None] | None
    ) -> None:
        """Run to `end`, or to an event that stops the run. With `last`, `end` gets a row even off the grid."""
        with self.engine.workspace.calling_users():
            if not self._started:
                self._begin()
            while self.stopped_by is None:
                times = self._batch(end, last)
                states = np.empty((len(times), len(self.ode.y)))
                self._loop.written = 0
                try:
                    self._fill(end, times, states, interrupt, progress)
                finally:
                    written = self._loop.written
                    if self.grid:
                        self.grid.taken += written
                    self.recorder.add(times[:written], states[:written])
                if not written or (times[written - 1] == end and not self._loop.event_pending):
                    break
        if self.stopped_by is not None:
            self.recorder.add_last(self.ode.t, self.ode.y)

    def _batch(self, end: float, last: bool) -> Array:
        if self.grid:
            return self.grid.batch(end, max(4, _BATCH // max(1, len(self.ode.y))), last)
        return np.array([time for time in (0.0, end) if time > self.recorder.last_time])

    def _fill(self, end: float, times: Array, states: Array, interrupt: HeldInterrupt, progress: Any) -> None:
        """Call the loop until the batch is full, or the run has reached its end."""
        while self.stopped_by is None:
            gap = _BREAK_GAP * self._breaks[-1] if self._breaks else 0.0
            limit = min(end, self._breaks[-1] - gap) if self._breaks else end
            status = loop.advance(self._loop, limit, times, states)
            if status == loop.EVENT:
                self._handle_events()
            elif status == loop.REACHED and self.ode.t < end:
                self._cross_break(end, gap)
            elif status not in (loop.REACHED, loop.ROWS_FULL, loop.PAUSED):
                raise self._explain(status)
            elif status == loop.PAUSED:
                self._check_pace(end)
            if interrupt.requested:
                raise KeyboardInterrupt
            if progress:
                progress(self._loop.cleared)
            if status == loop.ROWS_FULL or (status == loop.REACHED and limit == end):
                return
            if status == loop.REACHED and self.ode.t >= end and self._loop.written == len(times):
                return

    def _explain(self, status: int) -> SimulationError:
        return self.fail(
            explain(self.model, self.engine, status, self.settings.integrator.method, self.settings.solver_name)
        )

    def limit_step(self, end: float) -> None:
        """Error control cannot see what happens between its evaluations, so whatever switches needs a longest step."""
        blueprint, settings = self.model._blueprint, self.settings.integrator
        blueprint.signals.check_covers(0.0, end)
        if isinstance(settings, Adaptive) and settings.max_step is None:
            loads = blueprint.loads
            slackens = any(spring.pulls_only for spring in loads.get(Spring, ()))
            if blueprint.signals.varies or self.engine.watch or Contact in loads or Stop in loads or slackens:
                self.ode.max_step = min(end / _MIN_STEPS_WHEN_SWITCHING, blueprint.signals.longest_step)
        elif (end - self.ode.t) / self.ode.max_step > 10 * _HOPELESS_STEPS:
            key = "max_step" if isinstance(settings, Adaptive) else "step"
            raise InputError(
                f"this would take over {10 * _HOPELESS_STEPS:.0e} steps; choose a longer one", ("integrator", key)
            )

    def _begin(self) -> None:
        self._started = True
        if self.model._blueprint.rows and not self.ode.project(0.0, self.ode.y.copy()):  # It chooses the rows.
            raise self._explain(OFF_MANIFOLD)
        if watch := self.engine.watch:
            self.engine.workspace.observer.energy_at_start = self.recorder.energy_at_start()
            evaluate_conditions(watch, 0.0, self.ode.y)
            watch.side[:] = np.sign(np.nan_to_num(watch.conditions[:, 0]))

    def _restart(self, t: float, y: Array) -> None:
        self.ode.y[:] = y
        self.ode.t = self._loop.cleared = t
        self.ode.restart = True

    def state(self, names: list[str]) -> State:
        at_start = self.recorder.energy_at_start() if "energy.balance" in names else 0.0
        return state_at(self.model, names, self.ode.t, self.ode.y, at_start)

    def change(self, changes: Mapping[str, Any], place: Place) -> None:
        """Set coordinates or commands now."""
        t, before = self.ode.t, self.ode.y.copy()
        after = changed_state(self.model, t, before, changes, place)
        book_jump(self.model, t, before, after)
        if (after != before).any():
            self._restart(t, after)

    def _cross_break(self, end: float, gap: float) -> None:
        """Step over a jump or a corner in a signal. One in a drive's velocity is an impulse, which projection gives."""
        t, y = self._breaks[-1] + gap, self.ode.y.copy()
        if t <= end:
            self._breaks.pop()
            if self.model._blueprint.rows:
                nq, rates = self.model.nq, np.abs(y[self.model.nq : self.model._blueprint.first_account]).max(initial=0)
                if not self.ode.project(t, y) or np.abs(y[:nq] - self.ode.y[:nq]).max() > 1e-7 + 4 * gap * rates:
                    raise self.fail("a drive's motion jumps here, which no joint can follow; make it continuous")
                book_jump(self.model, t, self.ode.y, y)
        self._restart(min(max(t, self.ode.t), end), y)

    def _handle_events(self) -> None:
        watch, t, specs = self.engine.watch, self._loop.cleared, self.model._description.events
        assert watch is not None
        self._loop.event_pending = False
        names, y = [name for name, fired in zip(specs, watch.fired, strict=True) if fired], watch.y.copy()
        if watch.fired.min() < 0:
            raise self.fail(f"the condition of the event {list(specs)[watch.fired.argmin()]!r} is not finite; check it")
        if not self.ode.project(t, y):
            raise self._explain(OFF_MANIFOLD)
        nq, nv = self.model.nq, self.model.nv
        self.events += [Occurrence(name, t, y[:nq].copy(), y[nq : nq + nv].copy()) for name in names]
        self.stopped_by = next((name for name in names if specs[name].action == "stop"), None)
        changing = [name for name in names if specs[name].set is not None]
        if changing or self.stopped_by:
            self._restart(t, y)
        for name in changing:
            if t - self._last_fired.get(name, -math.inf) <= _ZENO * t:
                raise self.fail(
                    f"the event {name!r} fires ever faster, as when a ball bounces to rest; end the run before that, "
                    "or model the impact with a `contact`"
                )
            self._last_fired[name] = t
            self.change(changes_of_event(self.model, name, t, self.ode.y), ("events", name, "set"))
        if changing:
            self._rearm()

    def _rearm(self) -> None:
        """A condition that has just fired is at zero, so its side is the one to which the new motion leads."""
        watch, ode, slope = self.engine.watch, self.ode, np.zeros(len(self.ode.y))
        assert watch is not None
        ode.h, ahead = 0.0, _ZENO / 100 * ode.t
        ode.derivative(ode.t, ode.y, slope)
        evaluate_conditions(watch, ode.t + ahead, ode.y + ahead * slope)
        watch.side[:] = np.where(watch.fired, np.sign(np.nan_to_num(watch.conditions[:, 0])), watch.side)

    def _check_pace(self, end: float) -> None:
        """Advise on a stiff run that crawls, and end one that would never finish."""
        (steps_before, t_before), steps, t = self._pace, self.ode.steps, self.ode.t
        if steps - steps_before < _PACE_WINDOW:
            return
        self._pace, h = (steps, t), (t - t_before) / (steps - steps_before)
        remaining = (end - t) / h
        is_slow = remaining * self._loop.seconds / steps > _SLOW_SECONDS
        if not is_slow or h > self.ode.max_step / 2 or (self._warned and remaining < _HOPELESS_STEPS):
            return
        stiff = is_stiff(self.model, self.engine, self.settings.integrator.method, h)
        joint = likeliest_joint(self.model, self.engine)
        pace = f"the joint {joint!r} holds the step at {h:.2g} s, and {remaining:.1g} steps remain"
        if remaining > _HOPELESS_STEPS * (1 if stiff else 10):
            otherwise = "look for a very stiff spring, or a force that switches back and forth, or shorten the run"
            raise self.fail(f"{pace}; {STIFF_ADVICE if stiff else otherwise}")
        if stiff and not self._warned:
            self._warned = True
            warn(f"at t = {t:.6g} s {pace}; {STIFF_ADVICE}")

    def statistics(self, status: str) -> dict[str, Any]:
        model, counts = self.model, self.engine.statistics()
        counts["solver"] = {"method": self.settings.solver_name, **counts["solver"]}
        dof = model._mobility(self.start[0]) if model._blueprint.rows else model.nv
        stopped = {"status": "stopped", "stopped_by": self.stopped_by} if self.stopped_by else {"status": status}
        return {**stopped, "dof": dof, "integrator": self.settings.integrator.method, **counts}
