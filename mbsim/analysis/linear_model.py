"""`linearize`: the equations of small motions, in the user's own coordinates."""

from dataclasses import dataclass

import numpy as np

from mbsim.analysis.derived_models import report_moving_drives, with_drives_held
from mbsim.analysis.linearisation import Linearisation, linearise
from mbsim.analysis.statics import Statics, report_friction
from mbsim.assembly.stated import Initial
from mbsim.compiled import Array
from mbsim.errors import warn
from mbsim.model.model import Model, system_of

_GOOD_ENOUGH = 0.2  # a coordinate is taken if it moves this share of what the best one does


@dataclass(frozen=True, eq=False, repr=False)
class LinearModel:
    """The equations M x'' + C x' + K x = forces, for small motions about a pose.

    coordinates                the names of the n joint coordinates x, which are measured from that pose
    mass, damping, stiffness   M, C and K, each (n, n), in SI units
    state_space                (A, B, C, D), with the state (x, x'), the actuators' efforts as inputs, and x as output
    """

    coordinates: list[str]
    mass: Array
    damping: Array
    stiffness: Array
    state_space: tuple[Array, Array, Array, Array]

    def __repr__(self) -> str:
        return f"<mbsim.LinearModel: {len(self.coordinates)} coordinates, {self.state_space[1].shape[1]} inputs>"


def linearize(model: Model, initial: Initial | None = None) -> LinearModel:
    """Linearise about the start `initial` itself, held still. It may be unstable, as an upright pendulum is."""
    q, v = system_of(model).start(initial)
    report_friction(system_of(model).tables, "the linear model holds only for loads far above it")
    report_moving_drives(model, q)
    held = with_drives_held(model, q)
    with system_of(held).workspace() as workspace:
        scaled = linearise(Statics(workspace), q, [q])
    if v.any() or np.abs(scaled.balance.force).max(initial=0) > 1e-6 * scaled.balance.load:
        warn("the start is no rest, and the linear model leaves out its velocities and its unbalanced forces")
    return in_joint_coordinates(model, scaled)


def in_joint_coordinates(model: Model, scaled: Linearisation) -> LinearModel:
    chosen = _independent(model, scaled.balance.basis)
    motions = system_of(model).tables.link_tree.dof_unit[:, None] * scaled.balance.basis
    equations = scaled.in_terms_of(np.linalg.inv(motions[chosen]))
    A, B = equations.state_matrices()
    return LinearModel(
        coordinates=[system_of(model).tables.coordinates.freedoms[dof].name for dof in chosen],
        mass=equations.mass,
        damping=equations.damping,
        stiffness=equations.balance.stiffness,
        state_space=(A, B, np.eye(len(chosen), len(A)), np.zeros((len(chosen), B.shape[1]))),
    )


def _independent(model: Model, basis: Array) -> list[int]:
    """Choose coordinates that fix the others. Those with a motor come first, and then those listed first."""
    motors = [item.dof for item in system_of(model).tables.actuators if item.dof is not None]
    preferred, remainder, chosen = np.array([*motors, *range(model.nv)], int), basis.copy(), []
    for _ in range(basis.shape[1]):
        sizes = np.linalg.norm(remainder, axis=1)
        chosen.append(dof := int(preferred[np.argmax(sizes[preferred] >= _GOOD_ENOUGH * sizes.max())]))
        direction = remainder[dof] / sizes[dof]
        remainder -= np.outer(remainder @ direction, direction)
    return sorted(chosen)
