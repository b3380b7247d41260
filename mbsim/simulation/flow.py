"""The equations of motion as a first-order problem for the integrators."""

import math
from collections.abc import Callable

from mbsim.compiled import Floats, Struct, bind, inline, kernel, zeros
from mbsim.dynamics import projection
from mbsim.dynamics.equations import Equations
from mbsim.dynamics.tree import normalize_quaternions, position_rates, rates_of_change
from mbsim.integrators.contract import Problem, problem
from mbsim.model.workspace import Workspace
from mbsim.numerics.vectors import fill, inner

# The share of a step's tolerance that an iterative solver's error may take. SR1 then makes one more correction.
_SOLVER_SHARE = 0.1
_RTOL_ACROSS = 1e-7


class Flow(Struct):
    ode: Problem
    equations: Equations
    accelerations: Callable[[float, Floats, Floats], bool]
    project: Callable[[float, Floats], bool]
    shrink_across: Callable[[float, Floats], None]
    displacement: Floats  # (nv,)
    follows_tolerance: bool  # otherwise iterative solvers go on to the level of rounding
    energy_unit: float


@inline
def _ask_for_precision(flow: Flow) -> None:
    """An error in the accelerations becomes h times that in the velocities."""
    ode, system, nq = flow.ode, flow.equations.system, flow.equations.kinematics.tree.nq
    system.exact = not flow.follows_tolerance or ode.h == 0
    if not system.exact:
        for dof in range(len(system.precision)):
            system.precision[dof] = ode.h / _SOLVER_SHARE * ode.precision[nq + dof]


@kernel
def _derivative(flow: Flow, t: float, y: Floats, f: Floats) -> None:
    tree, power = flow.equations.kinematics.tree, flow.equations.ledger.power
    x, rest = f[tree.nq : tree.nq + tree.nv], f[tree.nq + tree.nv :]
    if flow.ode.evaluations <= 1 or not math.isfinite(inner(x, x)):
        fill(x, 0.0)
    _ask_for_precision(flow)
    flow.equations.system.poll()
    if not flow.accelerations(min(t, flow.ode.horizon), y, x):
        fill(f, math.nan)
        return
    position_rates(tree, y, y[tree.nq :], f)
    for k in range(len(rest)):
        rest[k] = power[k] / flow.energy_unit if k < len(power) else 0.0


@kernel
def _project(flow: Flow, t: float, y: Floats) -> bool:
    normalize_quaternions(flow.equations.kinematics.tree, y)
    return not flow.equations.is_constrained or flow.project(t, y)


@kernel
def _discount(flow: Flow, error: Floats) -> None:
    """Near a singular position, rounding swamps the accelerations across the constraints. A tight tolerance would creep
    into it, though projection removes that error. So across the constraints the tolerance is never below a floor.
    """
    tree, share = flow.equations.kinematics.tree, 1 - flow.ode.rtol / _RTOL_ACROSS
    if share > 0:
        flow.shrink_across(share, error[tree.nq : tree.nq + tree.nv])
        rates_of_change(tree, flow.ode.y, error, flow.displacement)
        flow.shrink_across(share, flow.displacement)
        position_rates(tree, flow.ode.y, flow.displacement, error)


def problem_of(workspace: Workspace, follows_tolerance: bool) -> Problem:
    ode = problem(workspace.blueprint.state_size, None, None)
    projector = workspace.constraints and workspace.projection()
    flow = Flow(
        ode=ode,
        equations=workspace.equations,
        accelerations=workspace.observer.accelerations,
        project=projector and bind(projection.project, projector),
        shrink_across=projector and bind(projection.shrink_across, projector),
        displacement=zeros(workspace.tree.nv),
        # Multipliers can be large, and they magnify the error of every solve.
        follows_tolerance=follows_tolerance and workspace.constraints is None,
        energy_unit=workspace.blueprint.energy_unit,
    )
    ode.derivative, ode.project = bind(_derivative, flow), bind(_project, flow)
    if projector:
        ode.discount = bind(_discount, flow)
    return ode
