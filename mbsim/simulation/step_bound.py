"""The longest step of a model in which something can happen between two evaluations.

Error control cannot see there. An idle force or a steady rotation allows any step at all, so a step must also resolve
every signal, and turn no joint so far that the scanner's samples could miss a pose.
"""

import math

from mbsim.compiled import Ints, Struct, kernel, pack
from mbsim.dynamics.signal_features import resolved_span
from mbsim.dynamics.signals import Signals
from mbsim.evaluation.workspace import Workspace
from mbsim.integrators.contract import Problem

_LONGEST_TURN = 0.5  # rad


class StepBound(Struct):
    ode: Problem
    on: bool
    longest: float
    spins: Ints  # the entries of the state that are angular velocities, where a pose can switch something
    signals: Signals
    span: float  # over which the signals were last resolved


@kernel
def bound_step(bound: StepBound, limit: float) -> None:
    ode = bound.ode
    if bound.on:
        ode.max_step = bound.longest
        for entry in bound.spins:
            ode.max_step = min(ode.max_step, _LONGEST_TURN / abs(ode.y[entry]))
        if len(bound.signals.sources):
            bound.span = resolved_span(bound.signals, ode.t, math.inf if ode.steps == 0 else bound.span, limit - ode.t)
            if bound.span < limit - ode.t:
                ode.max_step = min(ode.max_step, bound.span)


def step_bound_of(workspace: Workspace, ode: Problem) -> StepBound | None:
    """Return None for a model in which nothing can happen."""
    tables = workspace.tables
    is_curved = not all(switch.is_linear for switch in tables.switches)
    by_pose = is_curved or tables.structure.events or tables.signals.state_functions or tables.rigid_laws
    if not (by_pose or tables.signals.varies):
        return None
    spins = [workspace.tree.nq + item.dof for item in tables.coordinates.freedoms if by_pose and not item.slides]
    return StepBound(ode=ode, spins=pack(spins, int), signals=workspace.signals)
