"""The outward sweep: each link's pose, velocity and inertia, and the columns of B.

Moments about the world's origin would lose digits far from it. So each link has an `origin`: the centre of the first
rotation between it and the world. Links before that only slide, and for them the choice of origin does not matter.
"""

from typing import Annotated, NamedTuple

from mbsim.compiled import (
    Array,
    Floats,
    Spatial,
    Struct,
    Vec3,
    angular,
    cross,
    inline,
    kernel,
    spatial,
    splat,
    vec3,
    zeros,
)
from mbsim.dynamics.rotations import read_quaternion, rotation_matrix
from mbsim.dynamics.sines import sines_and_cosines
from mbsim.dynamics.spatial import (
    Inertia,
    Mat3,
    Pose,
    cross_motion,
    inertia_at,
    product,
    times,
    transposed,
    velocity_at,
)
from mbsim.dynamics.tree import BALL, SLIDE, TURN, Move, Tree

Spatials = Annotated[Array, Spatial]


class Kinematics(Struct):
    tree: Tree
    origin: Annotated[Array, Vec3]  # (links,) in the world
    pose: Annotated[Array, Pose]  # (links,) with p measured from the origin
    inertia: Annotated[Array, Inertia]  # (links,) the blocks of M
    S: Spatials  # (nv,) the velocity that a unit rate gives to every link beyond it
    V: Spatials  # (links,) velocity
    bias: Spatials  # (links,) the acceleration when all of v' is zero
    sines: Floats  # (nq,) of every entry of q, angle or not
    cosines: Floats


def kinematics_of(tree: Tree) -> Kinematics:
    links = len(tree.parent)
    pose = zeros(links, Pose)
    pose[0, [0, 5, 10]] = 1
    return Kinematics(
        tree=tree,
        origin=zeros(links, Vec3),
        pose=pose,
        inertia=zeros(links, Inertia),
        S=zeros(tree.nv, Spatial),
        V=zeros(links, Spatial),
        bias=zeros(links, Spatial),
        sines=zeros(tree.nq),
        cosines=zeros(tree.nq),
    )


@inline
def _turning(axis: Vec3, p: Vec3) -> Spatial:
    return spatial(axis, cross(p, axis))


@inline
def _make_move(
    kinematics: Kinematics, move: Move, R: Mat3, p: Vec3, q: Floats, v: Floats
) -> tuple[Mat3, Vec3, Spatial]:
    """Set the move's columns of S. Return the frame that it leaves, and the velocity that it adds."""
    S, dof, value = kinematics.S, move.dof, q[move.position]
    if move.kind == TURN:
        sine, cosine = kinematics.sines[move.position], kinematics.cosines[move.position]
        S[dof] = spatial(R.z, cross(p, R.z) + move.pitch * R.z)
        turned = Mat3(cosine * R.x + sine * R.y, cosine * R.y - sine * R.x, R.z)
        return turned, p + move.pitch * value * R.z, S[dof] * v[dof]
    if move.kind == SLIDE:
        S[dof] = spatial(vec3(0, 0, 0), R.z)
        return R, p + value * R.z, S[dof] * v[dof]
    turn = rotation_matrix(read_quaternion(q, move.position))
    turned = product(R, turn if move.kind == BALL else transposed(turn))
    axes = turned if move.kind == BALL else Mat3(-R.x, -R.y, -R.z)
    S[dof], S[dof + 1], S[dof + 2] = _turning(axes.x, p), _turning(axes.y, p), _turning(axes.z, p)
    return turned, p, S[dof] * v[dof] + S[dof + 1] * v[dof + 1] + S[dof + 2] * v[dof + 2]


@kernel
def update_kinematics(kinematics: Kinematics, q: Floats, v: Floats) -> None:
    """For each move: V = V_before + S v, and bias = bias_before + V_before x S v."""
    tree = kinematics.tree
    sines_and_cosines(q, kinematics.sines, kinematics.cosines)
    for link in range(1, len(tree.parent)):
        parent = tree.parent[link]
        origin, V, bias = kinematics.origin[parent], kinematics.V[parent], kinematics.bias[parent]
        R, p = kinematics.pose[parent]
        for move in tree.moves[tree.first_move[link] : tree.first_move[link + 1]]:
            R, p = product(R, move.placement.R), p + times(R, move.placement.p)
            if move.anchors:
                origin, p = origin + p, vec3(0, 0, 0)
            R, p, added = _make_move(kinematics, move, R, p, q, v)
            V, bias = V + added, bias + cross_motion(V, added)
        body = tree.bodies[link]
        kinematics.origin[link], kinematics.pose[link] = origin, Pose(R, p)
        kinematics.V[link], kinematics.bias[link] = V, bias
        kinematics.inertia[link] = inertia_at(body.mass, p + times(R, body.com), R, body.central)


@inline
def spread_motion(kinematics: Kinematics, x: Floats, out: Spatials) -> None:
    """out = B x: the links' velocities for the joint rates x."""
    tree = kinematics.tree
    motion = out[0] = splat(0.0)
    for link in range(1, len(out)):
        if tree.parent[link] != link - 1:  # Along a chain, the motion stays in a register.
            motion = out[tree.parent[link]]
        for dof in range(tree.first_dof[link], tree.end_dof[link]):
            motion += kinematics.S[dof] * x[dof]
        out[link] = motion


class Marker(NamedTuple):
    """A frame that is fixed in a link."""

    frame: Pose
    link: int


class LinkPoint(NamedTuple):
    """Where a point of a link is now, measured from the link's origin, and how fast it moves."""

    r: Vec3
    velocity: Vec3
    link: int


@inline
def point_at(kinematics: Kinematics, link: int, r: Vec3) -> LinkPoint:
    return LinkPoint(r, velocity_at(kinematics.V[link], r), link)


@inline
def locate(kinematics: Kinematics, marker: Marker) -> LinkPoint:
    pose = kinematics.pose[marker.link]
    return point_at(kinematics, marker.link, pose.p + times(pose.R, marker.frame.p))


@inline
def attitude(kinematics: Kinematics, marker: Marker) -> Mat3:
    return product(kinematics.pose[marker.link].R, marker.frame.R)


@inline
def separation(kinematics: Kinematics, a: LinkPoint, b: LinkPoint) -> Vec3:
    """The vector from a to b."""
    return (kinematics.origin[b.link] - kinematics.origin[a.link]) + (b.r - a.r)


@inline
def acceleration_at(kinematics: Kinematics, point: LinkPoint, acceleration: Spatial) -> Vec3:
    """The acceleration of a point, given the spatial acceleration of its link."""
    return velocity_at(acceleration, point.r) + cross(angular(kinematics.V[point.link]), point.velocity)
