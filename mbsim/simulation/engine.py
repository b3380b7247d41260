"""A workspace, an integrator and the loop, wired together for one choice of methods."""

import math
from typing import Any

from mbsim.compiled import Array, bind
from mbsim.integrators.methods import METHODS, STIFF
from mbsim.model.model import Model
from mbsim.model.settings import Adaptive, Method
from mbsim.model.workspace import Workspace
from mbsim.simulation.flow import problem_of
from mbsim.simulation.loop import Loop
from mbsim.simulation.watch import scan, watch_of


class Engine:
    def __init__(self, model: Model, solver: Any, method: str) -> None:
        self.workspace = workspace = Workspace(model._blueprint, model._catalogue, solver)
        # SciPy's difference Jacobians would magnify a solver's error, and a fixed step has no tolerance to follow.
        self.ode = problem_of(workspace, follows_tolerance=method not in (*STIFF, "rk4"))
        self.integrator = METHODS[method](self.ode)
        self.watch = watch_of(workspace, self.integrator) if model._description.events else None
        self.loop = Loop(
            ode=self.ode,
            integrator=self.integrator,
            has_events=self.watch is not None,
            scan=self.watch and bind(scan, self.watch),
        )
        if workspace.constraints:
            workspace.constraints.always_choose = False

    def reset(self, q: Array, v: Array, settings: Any, timed: bool) -> None:
        """Start at t = 0. Nothing of an earlier run may show in this one."""
        ode, loop, system, stopwatch = self.ode, self.loop, self.workspace.system, self.workspace.stopwatch
        ode.y[:] = self.workspace.state(q, v)
        ode.t = ode.h = loop.cleared = loop.seconds = stopwatch.forming = stopwatch.solving = 0.0
        ode.steps = ode.rejected = ode.evaluations = 0
        system.solves = system.iterations = system.fallbacks = system.refreshes = 0
        ode.restart = system.unrelated = system.exact = True
        loop.event_pending, stopwatch.on = False, timed
        if isinstance(settings, Adaptive):
            ode.rtol, ode.atol, ode.max_step = settings.rtol, settings.atol, settings.max_step or math.inf
        else:
            ode.rtol, ode.atol, ode.max_step = 1.0, 1.0, settings.step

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
