"""A workspace, an integrator and the loop, wired together for one choice of methods."""

import math
from typing import Any

from mbsim.compiled import Array, bind, check_interrupt
from mbsim.description.methods import Adaptive, FixedStep, Method, OwnSolver
from mbsim.dynamics.expressions import Trace
from mbsim.errors import SimulationError
from mbsim.evaluation.workspace import Workspace
from mbsim.integrators.methods import METHODS, STIFF
from mbsim.model.system import MultibodySystem
from mbsim.simulation.events.detection import detector_of, scan
from mbsim.simulation.first_order import problem_of
from mbsim.simulation.loop import Loop, Poller, poll
from mbsim.simulation.step_bound import bound_step, step_bound_of

_SMALL = 50  # degrees of freedom, below which no step takes long
_WORTH_THREADS = 1500  # and above which BLAS is left its threads


class Integration:
    def __init__(self, system: MultibodySystem, solver: Method | OwnSolver, method: str) -> None:
        self.workspace = workspace = Workspace(system.tables, system.catalogue, solver)
        # SciPy's difference Jacobians would magnify a solver's error, and a fixed step has no tolerance to follow.
        self.ode = problem_of(workspace, follows_tolerance=method not in (*STIFF, "rk4"))
        self.integrator = METHODS[method](self.ode)
        self.detector = detector_of(workspace, self.integrator) if system.description.events else None
        self.step_bound = step_bound_of(workspace, self.ode, self.detector.trace if self.detector else Trace())
        self.loop = Loop(
            ode=self.ode,
            integrator=self.integrator,
            has_events=self.detector is not None,
            scan=self.detector and bind(scan, self.detector),
            bound_step=self.step_bound and bind(bound_step, self.step_bound),
        )
        if system.nv > _SMALL:
            workspace.linear_system.poll = bind(poll, Poller(enter_python=check_interrupt))
        self.wants_one_thread = isinstance(solver, Method) and solver.method != "aba" and system.nv <= _WORTH_THREADS
        if workspace.constraints:
            workspace.constraints.always_choose = False

    def reset(self, q: Array, v: Array, settings: Adaptive | FixedStep, timed: bool) -> None:
        """Start at t = 0. Nothing of an earlier run may show in this one."""
        ode, loop, linear_system, stopwatch = (
            self.ode,
            self.loop,
            self.workspace.linear_system,
            self.workspace.stopwatch,
        )
        ode.y[:] = self.workspace.tables.state(q, v)
        ode.horizon = math.inf
        ode.t = ode.h = loop.cleared = loop.seconds = stopwatch.forming = stopwatch.solving = 0.0
        ode.steps = ode.rejected = ode.evaluations = 0
        linear_system.solves = linear_system.iterations = linear_system.fallbacks = linear_system.refreshes = 0
        ode.restart = linear_system.unrelated = linear_system.exact = True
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
        ode, linear_system, stopwatch = self.ode, self.workspace.linear_system, self.workspace.stopwatch
        seconds = {"total": self.loop.seconds}
        if stopwatch.on:
            seconds |= {"forming": stopwatch.forming, "solving": stopwatch.solving}
        solves = linear_system.solves
        return {
            "steps": ode.steps,
            "rejected_steps": ode.rejected,
            "evaluations": ode.evaluations,
            "solver": {
                "solves": solves,
                "mean_iterations": linear_system.iterations / max(1, solves),
                "fallbacks": linear_system.fallbacks,
                "refreshes": linear_system.refreshes,
            },
            "seconds": seconds,
        }


def pool_key(system: MultibodySystem, solver: Method | OwnSolver, method: str) -> tuple[Method, str] | None:
    """Return the key under which to keep one for the next run. Only for small trees does making it rival the run."""
    return (solver, method) if isinstance(solver, Method) and system.nv <= 200 and not system.tables.rows else None
