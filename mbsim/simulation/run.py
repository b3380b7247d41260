"""A run in progress: what Python does between the calls of the compiled loop."""

import math
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from mbsim.compiled import Array, CompiledException, blas_threads, check_interrupt
from mbsim.description.methods import Adaptive
from mbsim.dynamics.signal_features import smooth_until
from mbsim.errors import InputError, Interrupted, SimulationError, warn
from mbsim.evaluation.user_functions import State
from mbsim.integrators.contract import OFF_MANIFOLD
from mbsim.model.system import MultibodySystem
from mbsim.results.result import Result
from mbsim.results.trace import Trace
from mbsim.simulation import loop
from mbsim.simulation.diagnosis import cause_of_crawl, explain, likeliest_joint, limit_warnings
from mbsim.simulation.events.handling import EventHandler
from mbsim.simulation.events.jumps import book_jump, state_at
from mbsim.simulation.integration import Integration, pool_key
from mbsim.simulation.monitor import monitor_warnings
from mbsim.simulation.recorder import Recorder
from mbsim.simulation.row_choice import LEAST_ROWS, RowChoice
from mbsim.simulation.samples import BATCH, Grid
from mbsim.simulation.settings import RunSettings
from mbsim.simulation.tracing import take_samples

_SLIVER = 1e-14  # relative; so short a time between two corners is skipped
_LEAST_STEPS = 100  # in a run with Python functions, whose features cannot be known
_PACE_WINDOW, _SLOW_SECONDS, _HOPELESS_STEPS = 5000, 10.0, 1e9
_AS_THEY_ARE = nullcontext()

Progress = Callable[[float], None] | None


class Checkpoint(NamedTuple):
    """All of a run that is not storage, as plain data."""

    t: float
    y: Array
    rows_taken: int
    has_started: bool
    warned: set[str]
    events: dict[str, Any]
    integration: list[dict[str, Array]]


class Run:
    def __init__(self, system: MultibodySystem, settings: RunSettings, grid: Grid | None, recorder: Recorder) -> None:
        self.system, self.settings, self.grid, self.recorder = system, settings, grid, recorder
        self.start = system.run_start(settings.initial)
        self._key = pool_key(system, settings.solver, settings.integrator.method)
        self.integration = system.spares.take(
            self._key, lambda: Integration(system, settings.solver, settings.integrator.method)
        )
        self.ode, self._loop = self.integration.ode, self.integration.loop
        self.integration.reset(self.start, settings.integrator, settings.timed)
        self.events = EventHandler(system, self.integration)
        recorder.begin(self.start.y)
        self.row_choice: RowChoice | None = None
        self._started, self._limit = False, 0.0
        self._pace = 0, 0.0
        self._dof: int | None = None
        self._warned: set[str] = set()

    def trace(self, rows: int, room: int | None) -> None:
        """Sample the motion between the grid's `rows`. There is `room` to add some, or None if the sample is stated."""
        assert self.grid is not None
        tracer, settings = self.integration.tracer, self.settings.integrator
        self.recorder.trace = Trace(self.system, self.recorder.outputs)
        tracer.on, tracer.per_step = True, 1 if settings.method in ("auto", "abm", "rk4") else 3
        if settings.method == "dop853" and room is None and not self.recorder.outputs:  # Its interpolant costs extra.
            tracer.per_step, self.recorder.trace.is_whole = 0, False
        if rows >= LEAST_ROWS:
            self.row_choice = self.integration.row_choice
            self.row_choice.begin(self.ode, isinstance(settings, Adaptive), self.grid.sample, room)

    def close(self) -> None:
        self.system.spares.put_back(self._key, self.integration)

    def plan(self, end: float) -> None:
        """Check that the run can reach `end`, and bound its steps."""
        tables, bound, settings = self.system.tables, self.integration.step_bound, self.settings.integrator
        tables.signals.check_covers(0.0, end)
        key, stated = ("max_step", settings.max_step) if isinstance(settings, Adaptive) else ("step", settings.step)
        if stated is None:
            if bound and (tables.signals.has_functions or tables.conditions.has_functions):
                bound.longest = end / _LEAST_STEPS
        elif (end - self.ode.t) / stated > 10 * _HOPELESS_STEPS:
            problem = f"this would take over {10 * _HOPELESS_STEPS:.0e} steps; choose a longer one"
            raise InputError(problem, ("integrator", key))

    def farthest_end(self) -> float:
        """Return a time up to which the stated step is not too short, wherever the run stands."""
        settings = self.settings.integrator
        return (
            10
            * _HOPELESS_STEPS
            * ((settings.max_step if isinstance(settings, Adaptive) else settings.step) or math.inf)
        )

    def advance(self, end: float, last: bool, progress: Progress = None) -> None:
        """Run to `end`, or to an event that stops the run. With `last`, `end` gets a row even off the grid."""
        try:
            with blas_threads(1) if self.integration.needs_one_thread() else _AS_THEY_ARE:
                self._begin()
                self._find_limit(end)
                while self._run_batch(end, last, progress):
                    check_interrupt()
                    if progress:
                        progress(self._loop.cleared)
                if last and self.ode.steps:
                    self.integration.look_at_energy()
        except CompiledException:
            with self.integration.workspace.calling_users():
                raise
        self._report(is_over=last)
        if self.events.stopped_by is not None:
            self.recorder.add_last(self.ode.t, self.ode.y)

    def state(self, names: list[str]) -> State:
        at_start = self.recorder.energy_at_start() if "energy.balance" in names else 0.0
        return state_at(self.system, names, self.ode.t, self.ode.y, at_start)

    def change(self, changes: Mapping[str, Any]) -> None:
        with self.integration.workspace.calling_users():
            self._begin()
            if changes:
                self.events.change(changes, ())
            self.events.look()
            while self._loop.event_pending and self.events.stopped_by is None:
                self.events.handle()

    def _begin(self) -> None:
        if self._started:
            return
        self._started = True
        if self.system.tables.rows and not self.ode.project(0.0, self.ode.y.copy()):  # It chooses the rows.
            raise self._explain(OFF_MANIFOLD)
        if self.integration.conditions:
            self.integration.workspace.observer.energy_at_start = self.recorder.energy_at_start()
            self.events.begin()

    def _run_batch(self, end: float, last: bool, progress: Progress) -> bool:
        """Call the loop until a batch of rows is full. Return whether the run has more to do."""
        if self.grid:
            times = self.grid.batch(end, max(4, BATCH // len(self.ode.y)), last)
        else:
            times = np.array([time for time in (0.0, end) if time > self.recorder.last_time])
        states = np.empty((len(times), len(self.ode.y)))
        try:
            while self.events.stopped_by is None:
                status = self.integration.advance(float(self._limit), times, states)
                if status == loop.TRACE_FULL:
                    return True
                if status == loop.ROWS_FULL:
                    return times[-1] < end or self._loop.event_pending
                if status == loop.REACHED and self._limit == end:
                    return False
                self._respond(status, end)
                check_interrupt()
                if progress:
                    progress(self._loop.cleared)
            return False
        finally:
            written, self._loop.written = self._loop.written, 0
            if self.grid:
                self.grid.taken += written
            self._record(times[:written], states[:written])

    def _record(self, times: Array, states: Array) -> None:
        tracer, trace = self.integration.tracer, self.recorder.trace
        if trace and tracer.on:
            samples = take_samples(tracer)
            trace.add(samples, self.recorder.energy_at_start)
            if self.row_choice:
                times, states = self.row_choice.rows(times, states, samples)
            if not (trace.is_whole or trace.tracked or (self.row_choice and self.row_choice.adds_rows)):
                tracer.per_step = 0
        self.recorder.add(times, states)

    def _respond(self, status: int, end: float) -> None:
        if status == loop.EVENT:
            self.events.handle()
        elif status == loop.REACHED:
            self._cross_corner(end)
        elif status == loop.PAUSED:
            self._check_pace(end)
        else:
            raise self._explain(status)

    def _explain(self, status: int) -> SimulationError:
        method, solver = self.settings.integrator.method, self.settings.solver_name
        return self.integration.failure(explain(self.system, self.integration, status, method, solver))

    def _find_limit(self, end: float) -> None:
        """The integrator must stop at the next jump or corner of a signal."""
        signals, t = self.integration.workspace.signals, self.ode.t
        self._limit = smooth_until(signals, t, end) if len(signals.sources) else end
        if t < self._limit <= t + _SLIVER * end:
            self.integration.restart(self._limit, self.ode.y)

    def _cross_corner(self, end: float) -> None:
        """Go on to the next number after the limit. A corner in a drive is an impulse, which projection gives."""
        t, y, nq = math.nextafter(self._limit, math.inf), self.ode.y.copy(), self.system.nq
        if self.system.tables.rows:
            self.integration.release()
            allowed = 1e-7 + 4 * _SLIVER * end * np.abs(y[nq : nq + self.system.nv]).max(initial=0)
            if not self.ode.project(t, y) or np.abs(y[:nq] - self.ode.y[:nq]).max(initial=0) > allowed:
                raise self.integration.failure(
                    "a drive's motion jumps here, which no joint can follow; make it continuous"
                )
            book_jump(self.system, t, self.ode.y, y)
            before, after = self.ode.y[nq : nq + self.system.nv], y[nq : nq + self.system.nv]
            if np.abs(after - before).max(initial=0) > 1e-6 * np.abs([before, after]).max(initial=0) + 1e-9:
                self._warn_once(
                    "impulse",
                    f"a drive's velocity jumps at t = {t:.6g} s. That takes an impulse, which no effort or reaction "
                    "shows, and whose work goes to work.jumps; make the motion smooth",
                )
        self.integration.restart(t, y)
        self.events.look()
        self._find_limit(end)

    def _warn_once(self, topic: str, message: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            warn(message)

    def _report(self, is_over: bool) -> None:
        for topic, message in chain(
            limit_warnings(self.integration), monitor_warnings(self.integration.monitor, self.system.tables, is_over)
        ):
            self._warn_once(topic, message)
        if self.ode.too_large_for_radau:
            self._warn_once(
                "size",
                f"the motion is stiff, but the matrices of radau for {self.system.nv} degrees of freedom would not fit "
                "in memory, so the run stays explicit; to make it faster, use fewer joints or soften the stiffest",
            )
        if is_over and self.row_choice:
            self.row_choice.report()

    def _check_pace(self, end: float) -> None:
        """Advise on a run that crawls, and end one that would never finish."""
        self._report(is_over=False)
        (steps_before, t_before), steps, t = self._pace, self.ode.steps, self.ode.t
        if steps - steps_before < _PACE_WINDOW or self.settings.integrator.method == "rk4":
            return
        self._pace, h = (steps, t), (t - t_before) / (steps - steps_before)
        remaining = (end - t) / h
        is_slow = remaining * self._loop.seconds / steps > _SLOW_SECONDS
        is_asked_for = h > (getattr(self.settings.integrator, "max_step", None) or math.inf) / 2
        if not is_slow or is_asked_for or ("pace" in self._warned and remaining < _HOPELESS_STEPS):
            return
        joint = likeliest_joint(self.system, self.integration)
        pace = f"the joint {joint!r} holds the step at {h:.2g} s, and {remaining:.1g} steps remain"
        cause = cause_of_crawl(self.system, self.integration, self.settings.integrator.method, h, self.start.v)
        if remaining > _HOPELESS_STEPS * (1 if cause else 10):
            otherwise = "look for a very stiff spring, or a force that switches back and forth, or shorten the run"
            raise self.integration.failure(f"{pace}; {cause or otherwise}")
        if cause:
            self._warn_once("pace", f"at t = {t:.6g} s {pace}; {cause}")

    def checkpoint(self) -> Checkpoint:
        integration = self.integration
        return Checkpoint(
            t=self.ode.t,
            y=self.ode.y.copy(),
            rows_taken=self.grid.taken if self.grid else 0,
            has_started=self._started,
            warned=set(self._warned),
            events=self.events.history(),
            integration=[
                {name: np.copy(getattr(struct, name)) for name in names} for struct, names in integration.lasting()
            ],
        )

    def resume(self, checkpoint: Checkpoint) -> None:
        """Go on from where another run of the same model and settings stood. The integrator starts afresh."""
        self.integration.restart(checkpoint.t, checkpoint.y)
        self._started, self._warned = checkpoint.has_started, set(checkpoint.warned)
        if self.grid:
            self.grid.taken = checkpoint.rows_taken
        self.events.restore(checkpoint.events)
        for (struct, _), fields in zip(self.integration.lasting(), checkpoint.integration, strict=True):
            for name, value in fields.items():
                if value.ndim:
                    getattr(struct, name)[:] = value
                else:
                    setattr(struct, name, value.item())

    def _integrators_used(self) -> str:
        method = self.settings.integrator.method
        return method if method != "auto" else "abm+radau" if self.ode.implicit_steps else "abm"

    def statistics(self, status: str) -> dict[str, Any]:
        counts = self.integration.statistics()
        counts["solver"] = {"method": self.settings.solver_name, **counts["solver"]}
        stopped_by = self.events.stopped_by
        stopped = {"status": "stopped", "stopped_by": stopped_by} if stopped_by else {"status": status}
        if self._dof is None:
            self._dof = self.system.mobility(self.start.q)
        return {**stopped, "dof": self._dof, "integrator": self._integrators_used(), **counts}


def status_after(failure: BaseException | None) -> str:
    return "finished" if failure is None else "interrupted" if isinstance(failure, KeyboardInterrupt) else "failed"


def with_result(failure: BaseException, result: Result) -> BaseException:
    """Return the exception to raise for a run that has ended early. One of the user's own stays as it is."""
    if isinstance(failure, KeyboardInterrupt):
        return Interrupted(f"interrupted at t = {result.t[-1] if len(result) else 0:.9g} s", result)
    if isinstance(failure, SimulationError) and failure.result is None:
        failure.result = result
    return failure
