"""`Simulator`: a run that advances on request, for control loops."""

import threading
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from mbsim.assembly.stated import Initial
from mbsim.compiled import Array, HeldInterrupt
from mbsim.description.fields import as_mapping
from mbsim.description.methods import IntegratorChoice, SolverChoice
from mbsim.errors import InputError
from mbsim.model.model import Model, system_of
from mbsim.results.result import Result
from mbsim.simulation.recorder import Recorder
from mbsim.simulation.run import Run, status_after, with_result
from mbsim.simulation.samples import Grid, as_typed
from mbsim.simulation.settings import RunSettings, positive, run_settings


class Simulator:
    """A run that starts at t = 0 and advances by as much as it is told. `simulator[name]` gives an output now.

    The keywords are those of `simulate`. With no `sample`, a row is kept at the end of each advance. A copy, or a
    pickled one, goes on by itself from the same state and rows.
    """

    def __init__(
        self,
        model: Model,
        *,
        initial: Initial | None = None,
        sample: float | None = None,
        solver: SolverChoice = "sr1",
        integrator: IntegratorChoice = "auto",
        rtol: float | None = None,
        atol: float | None = None,
        step: float | None = None,
        max_step: float | None = None,
        outputs: Iterable[str] = (),
    ) -> None:
        control = {"rtol": rtol, "atol": atol, "step": step, "max_step": max_step}
        settings = run_settings(system_of(model), initial, solver, integrator, outputs, False, **control)
        self._begin(model, settings, None if sample is None else positive("sample", sample))

    def _begin(self, model: Model, settings: RunSettings, sample: float | None) -> None:
        grid = None if sample is None else Grid(sample)
        self._model, self._run = model, Run(system_of(model), settings, grid, Recorder(model, settings.outputs))
        self._clock, self._status, self._lock = Fraction(0), "finished", threading.Lock()

    def __getstate__(self) -> tuple[Any, ...]:
        run = self._run
        self._claim()
        try:
            made = self._model, run.settings, run.grid and run.grid.sample
            return made, run.checkpoint(), run.recorder.duplicate(), self._clock, self._status
        finally:
            self._lock.release()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._begin(*state[0])
        checkpoint, self._run.recorder, self._clock, self._status = state[1:]
        self._run.resume(checkpoint)

    @property
    def t(self) -> float:
        """The time reached, s."""
        return self._run.ode.t

    @property
    def q(self) -> Array:
        """The positions now (nq,), in rad and m."""
        return self._now()[: self._model.nq]

    @property
    def v(self) -> Array:
        """The velocities now (nv,), in rad/s and m/s."""
        return self._now()[self._model.nq : self._model.nq + self._model.nv]

    @property
    def stopped_by(self) -> str | None:
        """The name of the event that stopped the run, if one has."""
        return self._run.events.stopped_by

    @property
    def result(self) -> Result:
        """The rows so far."""
        run, t = self._run, self.t
        stated = {"duration": t, "sample": run.grid and run.grid.sample, **run.settings.to_dict()}
        return run.recorder.result(run.statistics(self._status), stated.copy, run.events.occurrences)

    def __getitem__(self, name: str) -> Any:
        return self.t if name == "t" else self._run.state([name])[name]

    def set(self, values: Mapping[str, Any]) -> None:
        """Change values now: an actuator's command (N m or N), which is then held, or "JOINT.q" or "JOINT.v"."""
        self._claim()
        try:
            self._run.change(as_mapping(values))
        finally:
            self._lock.release()

    def advance(self, duration: float) -> None:
        """Run for `duration` seconds more, or until an event stops the run."""
        if self.stopped_by is not None or self._status == "failed":
            reason = f"the event {self.stopped_by!r} stopped it" if self.stopped_by else "it failed"
            raise InputError(f"the run is over, since {reason} at t = {self.t:g} s; make a new Simulator")
        self._claim()
        try:
            self._advance(self._clock + as_typed(positive("duration", duration)))
        finally:
            self._lock.release()

    def _claim(self) -> None:
        if not self._lock.acquire(blocking=False):
            raise InputError("this Simulator is in use, by another thread or by its own run; give each its own copy")

    def _advance(self, end: Fraction) -> None:
        self._run.plan(float(end))
        try:
            with HeldInterrupt():
                self._run.advance(float(end), False)
        except BaseException as error:
            self._status = status_after(error)
            if self._status == "interrupted":
                self._run.integration.forget_step()
                self._clock = Fraction(self.t)
            raise with_result(error, self.result)  # noqa: B904  (it is mostly the same exception)
        self._clock, self._status = end, "finished"

    def _now(self) -> Array:
        """Return a copy of the state that is read-only, since writing to it would change nothing."""
        y = self._run.ode.y.copy()
        y.flags.writeable = False
        return y
