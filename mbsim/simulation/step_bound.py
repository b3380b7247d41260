"""The default longest step of a model in which something switches.

Error control cannot see between its evaluations. A steady rotation or an idle force allows any step at all, and that
would pass over contacts, events and pulses.
"""

from mbsim.compiled import Ints, Struct, kernel, pack
from mbsim.dynamics.expressions import Trace
from mbsim.evaluation.workspace import Workspace
from mbsim.integrators.contract import Problem

_LONGEST_TURN = 0.5  # rad, of a joint or of a sine's phase


class StepBound(Struct):
    ode: Problem
    on: bool
    longest: float
    spins: Ints  # the entries of the state that are angular velocities, where a pose can switch something
    signals: Trace
    conditions: Trace


@kernel
def bound_step(bound: StepBound) -> None:
    if bound.on:
        fastest = max(bound.signals.frequency, bound.conditions.frequency)
        for entry in bound.spins:
            fastest = max(fastest, abs(bound.ode.y[entry]))
        bound.ode.max_step = min(bound.longest, _LONGEST_TURN / fastest)


def step_bound_of(workspace: Workspace, ode: Problem, conditions: Trace) -> StepBound | None:
    """Return None for a model in which nothing switches."""
    tables = workspace.tables
    by_pose = (
        any(not switch.is_linear for switch in tables.switches)
        or tables.structure.events
        or tables.signals.state_functions
    )
    if not (by_pose or tables.switches or tables.signals.varies):
        return None
    spins = [workspace.tree.nq + item.dof for item in tables.coordinates.freedoms if by_pose and not item.slides]
    return StepBound(ode=ode, spins=pack(spins, int), signals=workspace.signals.trace, conditions=conditions)
