"""The recursive Newton-Euler method: b = B'(applied forces - inertial forces at v' = 0)."""

from mbsim.compiled import Floats, Spatial, dot, inline, kernel, spatial, splat, vec3
from mbsim.dynamics.kinematics import Kinematics, Spatials
from mbsim.dynamics.spatial import cross_force, momentum


@kernel
def inertial_forces(kinematics: Kinematics, acceleration: Spatials, force: Spatials) -> None:
    """force = I (g - a) - V x* I V: the weight and d'Alembert's force of each link."""
    gravity = spatial(vec3(0, 0, 0), kinematics.tree.gravity[0])
    force[0] = splat(0.0)
    for link in range(1, len(force)):
        I, V = kinematics.inertia[link], kinematics.V[link]
        force[link] = momentum(I, gravity - acceleration[link]) - cross_force(V, momentum(I, V))


@inline
def gather_forces(kinematics: Kinematics, force: Spatials, out: Floats) -> None:
    """out += B' force. Each joint carries the sum of the forces beyond it, and `force` is left holding those sums."""
    tree, passed = kinematics.tree, splat(0.0)
    for link in range(len(force) - 1, 0, -1):
        carried = force[link] = force[link] + passed
        for dof in range(tree.first_dof[link], tree.end_dof[link]):
            out[dof] += dot(kinematics.S[dof], carried)
        passed = carried  # Along a chain, the sum stays in a register.
        if tree.parent[link] != link - 1:
            force[tree.parent[link]] += carried
            passed = splat(0.0)
    force[0] += passed


@kernel
def add_generalized_force(kinematics: Kinematics, link: int, force: Spatial, out: Floats) -> None:
    """out += B' force, for a force on one link. It is also the gradient of the motion along that force."""
    tree = kinematics.tree
    while link > 0:
        for dof in range(tree.first_dof[link], tree.end_dof[link]):
            out[dof] += dot(kinematics.S[dof], force)
        link = tree.parent[link]
