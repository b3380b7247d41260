"""The reactions in the joints. Where constraints are redundant they are not unique, and the least are chosen.

All joints count alike, whether they close a loop or not, so the answer does not depend on their order.
"""

import math
from typing import Annotated

from mbsim.compiled import Array, Floats, Matrix, Struct, angular, cross, inline, kernel, linear, spatial, splat
from mbsim.dynamics.constraint_rows import add_constraint_forces
from mbsim.dynamics.constraints import Constraints
from mbsim.dynamics.kinematics import Kinematics, Marker, Spatials, locate
from mbsim.dynamics.redundancy import find_self_stresses
from mbsim.dynamics.rotations import write3
from mbsim.numerics.vectors import add_scaled, inner


class LeastReactions(Struct):
    constraints: Constraints
    frames: Annotated[Array, Marker]  # (links,) the frame on its child of the joint that leads to each link
    lever: float  # a torque counts as a force on this lever
    weights: Floats  # (m,) turn a multiplier into a force; zero where it is a joint's reaction and so counted already
    force: Spatials  # (links,)
    stresses: Matrix  # (m, m)
    effects: Matrix  # (m + 1, 6 links + m) of each on all reactions; the last row holds the reactions themselves


@kernel
def carry_inwards(kinematics: Kinematics, force: Spatials) -> None:
    """Leave on each link the sum of the forces beyond its joint. Moments move between origins."""
    for link in range(len(force) - 1, 0, -1):
        parent, own = kinematics.tree.parent[link], force[link]
        shift = kinematics.origin[link] - kinematics.origin[parent]
        force[parent] += spatial(angular(own) + cross(shift, linear(own)), linear(own))


@kernel
def _list_reactions(least: LeastReactions, multipliers: Floats, out: Floats) -> None:
    """The other forces on the links must be in `force`."""
    kinematics, force = least.constraints.rows.kinematics, least.force
    add_constraint_forces(least.constraints.elements, multipliers, force)
    carry_inwards(kinematics, force)
    for link in range(1, len(force)):
        point = locate(kinematics, least.frames[link])
        arm = (kinematics.origin[link] - kinematics.origin[point.link]) - point.r
        write3(out, 6 * link, (angular(force[link]) + cross(arm, linear(force[link]))) / least.lever)
        write3(out, 6 * link + 3, linear(force[link]))
    for row in range(len(least.weights)):
        out[6 * len(force) + row] = least.weights[row] * multipliers[row]


@inline
def _take_out(least: LeastReactions, k: int, effect: Floats, multipliers: Floats) -> None:
    part = inner(least.effects[k], effect)
    add_scaled(effect, -part, least.effects[k])
    add_scaled(multipliers, -part, least.stresses[k])


@kernel
def share_least(least: LeastReactions, applied: Spatials) -> None:
    """Add to the multipliers the self-stress that makes the reactions least, by Gram-Schmidt on its effects."""
    count = find_self_stresses(least.constraints.selection, least.stresses)
    for k in range(count):
        effect, stress = least.effects[k], least.stresses[k]
        for link in range(len(applied)):
            least.force[link] = splat(0.0)
        _list_reactions(least, stress, effect)
        for earlier in range(k):
            _take_out(least, earlier, effect, stress)
        size = math.sqrt(inner(effect, effect))
        for vector in stress, effect:
            for i in range(len(vector)):
                vector[i] = vector[i] / size if size > 0 else 0.0
    if count > 0:
        reactions, multipliers = least.effects[len(least.stresses)], least.constraints.multipliers
        for link in range(len(applied)):
            least.force[link] = applied[link]
        _list_reactions(least, multipliers, reactions)
        for k in range(count):
            _take_out(least, k, reactions, multipliers)
