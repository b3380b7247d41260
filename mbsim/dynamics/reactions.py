"""The reactions in the joints. Where constraints are redundant they are not unique, and the least are chosen.

All joints count alike, whether they close a loop or not, so the answer does not depend on their order. The least
reactions are those of a structure whose joints all give a little, alike in every direction (Menabrea's theorem). So
they come from the sweep of row_sweep.py, in which the joints' own freedoms give far more, and so can take no further
load.
"""

from typing import Annotated

from mbsim.compiled import Array, Floats, Struct, cross, dot, inline, kernel, spatial, splat, vec3
from mbsim.dynamics.constraint_rows import add_constraint_forces, row_value, set_values
from mbsim.dynamics.constraints import Constraints
from mbsim.dynamics.kinematics import Kinematics, Marker, Spatials, locate
from mbsim.dynamics.row_sweep import RowSweep, factor, moved_from, moved_to, substitute
from mbsim.dynamics.spatial import unit_vector
from mbsim.numerics.vectors import add_scaled, fill

_ROUNDS = 3  # each takes out most of the load that the last has left on the joints' own freedoms


class LeastReactions(Struct):
    constraints: Constraints
    sweep: RowSweep  # A row's compliance turns its multiplier into a force; a joint's has none, being counted already.
    frames: Annotated[Array, Marker]  # (links,) the frame on its child of the joint that leads to each link
    lever: float  # a torque counts as a force on this lever
    force: Spatials  # (links,)
    strain: Floats  # (m,) by how much the reactions would open each row
    change: Floats  # (m,)
    step: Floats  # (nv,)
    displacement: Floats  # (nv,)


@kernel
def carry_inwards(kinematics: Kinematics, force: Spatials) -> None:
    """Leave on each link the sum of the forces beyond its joint. Moments move between origins."""
    for link in range(len(force) - 1, 0, -1):
        force[kinematics.tree.parent[link]] += moved_from(kinematics, link, force[link])


@inline
def _find_gives(least: LeastReactions) -> None:
    kinematics = least.sweep.rows.kinematics
    for link in range(1, len(least.force)):
        point = locate(kinematics, least.frames[link])
        arm = (kinematics.origin[link] - kinematics.origin[point.link]) - point.r
        for axis in range(3):
            e = unit_vector(axis)
            least.sweep.give[6 * link + axis] = spatial(e, cross(e, arm)) * (1 / least.lever)
            least.sweep.give[6 * link + 3 + axis] = spatial(vec3(0, 0, 0), e)


@inline
def _find_strain(least: LeastReactions, applied: Spatials, multipliers: Floats) -> None:
    """The gradient, by the multipliers, of half the sum of the reactions' squares."""
    rows, kinematics, force = least.sweep.rows, least.sweep.rows.kinematics, least.force
    for link in range(len(force)):
        force[link] = applied[link]
    add_constraint_forces(rows, multipliers, force)
    carry_inwards(kinematics, force)
    for node in range(len(rows.values)):
        rows.values[node] = splat(0.0)
    for link in range(1, len(force)):
        deflection = moved_to(kinematics, link, rows.values[kinematics.tree.parent[link]])
        for give in least.sweep.give[6 * link : 6 * link + 6]:
            deflection += give * dot(give, force[link])
        rows.values[link] = deflection
    for row in range(len(multipliers)):
        least.strain[row] = row_value(rows, row) + least.sweep.compliance[row] * multipliers[row]


@kernel
def share_least(least: LeastReactions, applied: Spatials) -> None:
    """Add to the multipliers the self-stress that makes the reactions least, by the augmented Lagrangian method."""
    sweep, multipliers = least.sweep, least.constraints.multipliers[: len(least.change)]
    if least.constraints.selection.rank == len(multipliers):
        return
    _find_gives(least)
    factor(sweep)
    _find_strain(least, applied, multipliers)
    fill(least.displacement, 0.0)
    for _ in range(_ROUNDS):
        set_values(sweep.rows, least.displacement)
        fill(least.change, 0.0)
        for row in sweep.order[: sweep.factored]:
            least.change[row] = -least.strain[row] - row_value(sweep.rows, row)
        substitute(sweep, least.change, least.step)
        add_scaled(least.displacement, 1.0, least.step)
    add_scaled(multipliers, 1.0, least.change)
