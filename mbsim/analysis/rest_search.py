"""The search for a stable rest: descend, balance the forces, judge the stability, and explain a failure."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from mbsim.analysis.derived_models import applied_loads, without_applied_loads
from mbsim.analysis.descent import Descent
from mbsim.analysis.force_balance import settle
from mbsim.analysis.linearisation import Linearisation, linearise
from mbsim.analysis.statics import Statics
from mbsim.assembly.singularity import describe_massless, massless_joints
from mbsim.compiled import Array
from mbsim.errors import SolverError, warn
from mbsim.model.model import Model, system_of
from mbsim.text import listed

_ROUNDS = 20
_SOFT = 1e-6  # of the loads; the search can end this close to an inflection, on the side that seems stable
_TURN = 2 * math.pi


class Rest(NamedTuple):
    """What lies behind an `Equilibrium`."""

    model: Model  # with its drives held
    q: Array
    linearisation: Linearisation
    free: int  # the directions without stiffness
    iterations: int
    stops: Sequence[str] = ()  # the rigid ones on which it rests

    def outputs(self, names: list[str]) -> dict[str, Any]:
        """Return many outputs for the cost of one."""
        system = system_of(self.model)
        values, found_at = system.observe(names, np.zeros(1), system.tables.state(self.q)[None])
        return {name: values[0, found_at[name]] for name in names}


def find_rest(model: Model, start: Array, variant: str, pivot: str) -> Rest:
    """Return the rest to which `start` leads. The model's drives must be held."""
    with system_of(model).workspace() as workspace, _applied_forces(model, statics := Statics(workspace)) as applied:
        start = min(statics.poses.ways_out(start) or [start], key=statics.potential)
        descent = Descent(statics, applied, start)
        q = _descend(descent, variant, pivot)
        if q is None and applied:  # A load without a potential can lead the descent astray.
            q = _balance_without_potential(statics, [descent.q, start][descent.has_run_away :])
        if q is None:
            raise SolverError(_explain(model, descent))
        q = _unwound(statics, q, start)
        if joints := massless_joints(workspace, 0.0, workspace.tables.state(q)):
            raise SolverError(f"at the rest that was found, {describe_massless(joints)}")
        linearisation = linearise(statics, q, descent.trail)
    _check_stability(model, linearisation)
    balance = linearisation.balance
    free = np.count_nonzero(np.linalg.svd(balance.stiffness, compute_uv=False) <= balance.least_stiffness)
    return Rest(model, q, linearisation, int(free), len(descent.trail) - 1)


@contextmanager
def _applied_forces(model: Model, statics: Statics) -> Iterator[Callable[[Array], Array] | None]:
    """Yield the function of q that gives the applied loads' share of the forces, or None if there are none."""
    if not applied_loads(model):
        yield None
        return
    with system_of(without_applied_loads(model)).workspace() as passive:
        yield lambda q: statics.forces(q) - statics.unit * passive.generalized_forces(0.0, passive.tables.state(q))


def _descend(descent: Descent, variant: str, pivot: str) -> Array | None:
    for _ in range(_ROUNDS):
        descent.run(variant, pivot)
        if descent.has_run_away:
            return None
        if (q := settle(descent.statics, descent.q)) is None:
            if descent.change_branch():
                continue
            return None
        descent.move_to(q)
        balance = descent.statics.balance(q)
        stiffnesses, directions = balance.principal()
        doubtful = stiffnesses <= _SOFT * balance.load
        if not (balance.is_symmetric and descent.slip_away(balance.basis @ directions[:, doubtful])):
            return q
    return None


def _balance_without_potential(statics: Statics, starts: list[Array]) -> Array | None:
    for start in starts:
        if (q := settle(statics, start)) is not None and not statics.balance(q).is_symmetric:
            return q
    return None


def _unwound(statics: Statics, q: Array, start: Array) -> Array:
    """Bring each angle within half a turn of its start, wherever no spring, gear or stop counts the turns."""
    balance = None
    for freedom in statics.poses.coordinates.freedoms:
        if freedom.slides or freedom.position < 0:
            continue
        origin = start[freedom.position]  # A tie, as from upright, goes to the side of zero.
        if turns := round((q[freedom.position] - origin + 0.01 * np.sign(origin)) / _TURN):
            balance = balance or statics.balance(q)
            trial = q.copy()
            trial[freedom.position] -= turns * _TURN
            change = np.append(
                statics.forces(trial) - statics.forces(q), statics.potential(trial) - statics.potential(q)
            )
            gap = np.abs(statics.poses.assembler.residuals(trial) - statics.poses.assembler.residuals(q))
            if np.abs(change).max() <= balance.least_stiffness and gap.max(initial=0) < 1e-10 + balance.resolution:
                q = trial
    return q


def _check_stability(model: Model, linearisation: Linearisation) -> None:
    """With a potential the stiffness decides. Without one only the poles can, and they depend on the damping too."""
    balance, names = linearisation.balance, listed(applied_loads(model))
    if balance.is_symmetric and balance.principal()[0].min(initial=0) < 0:
        raise SolverError("no stable rest was found: the forces balance at an unstable pose; start from another")
    if not names or not len(balance.force):
        return
    poles = np.linalg.eigvals(linearisation.state_matrices()[0])
    drift = math.sqrt(balance.least_stiffness / np.linalg.eigvalsh(linearisation.mass)[0])
    growing = poles[(poles.real > 1e-6 * np.abs(poles)) & (np.abs(poles) > drift)]
    if len(growing):
        growth = f"a small motion grows at the rate {growing.real.max():.3g}/s"
        if not balance.is_symmetric:
            raise SolverError(
                f"no stable rest was found: the forces balance, but {growth}, fed by {names}, which have no potential; "
                "reduce those loads, or add damping"
            )
        warn(f"the rest is stable in statics, but {growth}, since the damping of {names} is negative")


def _explain(model: Model, descent: Descent) -> str:
    statics, freedoms = descent.statics, system_of(model).tables.coordinates.freedoms
    distances = np.abs(descent.travel)
    if distances.max(initial=0) > 50:
        moving = [freedom.name for freedom in freedoms if distances[freedom.dof] > 0.1 * distances.max()]
        creep = ", as friction creeps under any load" * bool(statics.tables.slip_speeds)
        return (
            f"there is no rest: nothing stops the motion of {listed(moving)}, so the mechanism falls or turns without "
            f"end; support it with a joint, a spring, a limit or a contact{creep}"
        )
    balance = statics.balance(descent.q)
    left = balance.basis @ balance.force
    freedom = freedoms[int(np.abs(left).argmax())]
    size = f"{abs(left[freedom.dof]) / statics.unit[freedom.dof]:.3g} {'N' if freedom.slides else 'N m'}"
    if names := applied_loads(model):
        causes = f"check that {listed(names)} can be balanced, and vary smoothly with the pose"
    else:
        causes = "look for a linkage that is pulled straight, or for an extremely stiff element"
    return f"no rest was found: {size} on {freedom.name!r} remain unbalanced; start nearer to a rest, or {causes}"
