"""A workspace, an integrator and the loop, wired together for one choice of methods."""

import math
from typing import Any

from mbsim.compiled import Array, bind, check_interrupt
from mbsim.dynamics.expressions import Trace
from mbsim.errors import SimulationError
from mbsim.integrators.methods import METHODS, STIFF
from mbsim.model.model import Model
from mbsim.model.settings import Adaptive, Method
from mbsim.model.workspace import Workspace
from mbsim.simulation.flow import problem_of
from mbsim.simulation.loop import Loop, Poller, poll
from mbsim.simulation.step_bound import bound_step, step_bound_of
from mbsim.simulation.watch import scan, watch_of

_SMALL = 50  # degrees of freedom, below which no step takes long
_WORTH_THREADS = 1500  # and above which BLAS is left its threads


class Engine:
    def __init__(self, model: Model, solver: Any, method: str) -> None:
        self.workspace = workspace = Workspace(model._blueprint, model._catalogue, solver)
        # SciPy's difference Jacobians would magnify a solver's error, and a fixed step has no tolerance to follow.
        self.ode = problem_of(workspace, follows_tolerance=method not in (*STIFF, "rk4"))
        self.integrator = METHODS[method](self.ode)
        self.watch = watch_of(workspace, self.integrator) if model._description.events else None
        self.step_bound = step_bound_of(workspace, self.ode, self.watch.trace if self.watch else Trace())
        self.loop = Loop(
            ode=self.ode,
            integrator=self.integrator,
            has_events=self.watch is not None,
            scan=self.watch and bind(scan, self.watch),
            bound_step=self.step_bound and bind(bound_step, self.step_bound),
        )
        if model.nv > _SMALL:
            workspace.system.poll = bind(poll, Poller(enter_python=check_interrupt))
        self.wants_one_thread = isinstance(solver, Method) and solver.method != "aba" and model.nv <= _WORTH_THREADS
        if workspace.constraints:
            workspace.constraints.always_choose = False

    def reset(self, q: Array, v: Array, settings: Any, timed: bool) -> None:
        """Start at t = 0. Nothing of an earlier run may show in this one."""
        ode, loop, system, stopwatch = self.ode, self.loop, self.workspace.system, self.workspace.stopwatch
        ode.y[:] = self.workspace.state(q, v)
        ode.horizon = math.inf
        ode.t = ode.h = loop.cleared = loop.seconds = stopwatch.forming = stopwatch.solving = 0.0
        ode.steps = ode.rejected = ode.evaluations = 0
        system.solves = system.iterations = system.fallbacks = system.refreshes = 0
        ode.restart = system.unrelated = system.exact = True
        loop.event_pending, stopwatch.on = False, timed
        if self.step_bound:
            self.step_bound.on = isinstance(settings, Adaptive) and settings.max_step is None
        if isinstance(settings, Adaptive):
            ode.rtol, ode.atol, ode.max_step = settings.rtol, settings.atol, settings.max_step or math.inf
        else:
            ode.rtol, ode.atol, ode.max_step = 1.0, 1.0, settings.step

    def restart(self, t: float, y: Array) -> None:
        self.ode.y[:] = y
        self.ode.t = self.loop.cleared = t
        self.ode.restart = True

    def failure(self, reason: str) -> SimulationError:
        return SimulationError(f"the run stopped at t = {self.loop.cleared:.9g} s: {reason}", time=self.loop.cleared)

    def statistics(self) -> dict[str, Any]:
        ode, system, stopwatch = self.ode, self.workspace.system, self.workspace.stopwatch
        seconds = {"total": self.loop.seconds}
        if stopwatch.on:
            seconds |= {"forming": stopwatch.forming, "solving": stopwatch.solving}
        solves = system.solves
        return {
            "steps": ode.steps,
            "rejected_steps": ode.rejected,
            "evaluations": ode.evaluations,
            "solver": {
                "solves": solves,
                "mean_iterations": system.iterations / max(1, solves),
                "fallbacks": system.fallbacks,
                "refreshes": system.refreshes,
            },
            "seconds": seconds,
        }


def is_worth_keeping(model: Model, solver: Any) -> bool:
    """Whether to keep an engine for the model's next run. Only for small trees does making one rival the run itself."""
    return isinstance(solver, Method) and model.nv <= 200 and not model._blueprint.rows
