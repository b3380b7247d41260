"""The constraint equations c(q, t) = 0, with G v = rate and G v' = bend as their derivatives.

A joint that closes a loop stays in the tree, with its own coordinates, and ends in a massless link. Six rows weld that
link to the joint's real child. So every kind of joint closes a loop by the same equations.
"""

import math
from typing import Annotated, NamedTuple

from mbsim.compiled import Array, Floats, Matrix, Spatial, Struct, Vec3, angular, cross, dot, inline, kernel, vec3
from mbsim.dynamics.body_forces import line_between
from mbsim.dynamics.expressions import Jets
from mbsim.dynamics.kinematics import Kinematics, Marker, Spatials, acceleration_at, attitude, locate, separation
from mbsim.dynamics.rotations import (
    Quaternion,
    compose,
    exponential,
    logarithm,
    quaternion_of,
    read3,
    read_quaternion,
    write3,
)
from mbsim.dynamics.spatial import force_at, product, pure_torque, transposed
from mbsim.numerics.vectors import fill


class Weld(NamedTuple):
    """Three rows for the turn from a to b, and three for the gap, in world axes."""

    a: Marker
    b: Marker
    row: int


class Distance(NamedTuple):
    a: Marker
    b: Marker
    length: float
    row: int


class Term(NamedTuple):
    """coefficient times a coordinate, in a row whose sum follows a signal: a coupling or a drive."""

    row: int
    dof: int
    position: int  # -1 in a row of an AttitudeDrive
    coefficient: float


class Target(NamedTuple):
    row: int
    signal: int


class AttitudeDrive(NamedTuple):
    """Three rows that make a ball follow the roll, pitch and yaw of three signals."""

    row: int
    dof: int
    position: int
    signal: int


class Rows(Struct):
    kinematics: Kinematics
    signals: Jets
    welds: Annotated[Array, Weld]
    distances: Annotated[Array, Distance]
    terms: Annotated[Array, Term]
    targets: Annotated[Array, Target]
    attitude_drives: Annotated[Array, AttitudeDrive]

    G: Matrix  # (m + armatures, nv) The terms are written once, as is the 1 in each armature's row.
    c: Floats  # (m,)
    rate: Floats  # (m,)
    bend: Floats  # (m + armatures,)


ROW_TABLES = {Weld: "welds", Distance: "distances", Term: "terms", Target: "targets", AttitudeDrive: "attitude_drives"}


@kernel
def add_generalized_force(kinematics: Kinematics, link: int, force: Spatial, out: Floats) -> None:
    """out += B' force, for a force on one link. It is also the gradient of the motion along that force."""
    tree = kinematics.tree
    while link > 0:
        for dof in range(tree.first_dof[link], tree.end_dof[link]):
            out[dof] += dot(kinematics.S[dof], force)
        link = tree.parent[link]


@inline
def _unit(axis: int) -> Vec3:
    return vec3(axis == 0, axis == 1, axis == 2)


@kernel
def _weld_rows(rows: Rows, weld: Weld) -> None:
    kinematics, row = rows.kinematics, weld.row
    a, b = locate(kinematics, weld.a), locate(kinematics, weld.b)
    turn = product(attitude(kinematics, weld.b), transposed(attitude(kinematics, weld.a)))
    write3(rows.c, row, logarithm(quaternion_of(turn)))
    write3(rows.c, row + 3, separation(kinematics, a, b))
    bias_a, bias_b = kinematics.bias[a.link], kinematics.bias[b.link]
    write3(rows.bend, row, angular(bias_a - bias_b))
    write3(rows.bend, row + 3, acceleration_at(kinematics, a, bias_a) - acceleration_at(kinematics, b, bias_b))
    for axis in range(3):
        turning, moving = rows.G[row + axis], rows.G[row + 3 + axis]
        fill(turning, 0.0)
        fill(moving, 0.0)
        for spot, direction in (a, -_unit(axis)), (b, _unit(axis)):
            add_generalized_force(kinematics, spot.link, pure_torque(direction), turning)
            add_generalized_force(kinematics, spot.link, force_at(spot.r, direction), moving)


@kernel
def _distance_row(rows: Rows, distance: Distance) -> None:
    kinematics, row = rows.kinematics, distance.row
    a, b, direction, length, rate = line_between(kinematics, distance.a, distance.b)
    rows.c[row] = length - distance.length
    velocity = b.velocity - a.velocity
    closing = acceleration_at(kinematics, a, kinematics.bias[a.link]) - acceleration_at(
        kinematics, b, kinematics.bias[b.link]
    )
    rows.bend[row] = dot(direction, closing) - (dot(velocity, velocity) - rate**2) / length
    fill(rows.G[row], 0.0)
    add_generalized_force(kinematics, a.link, force_at(a.r, -direction), rows.G[row])
    add_generalized_force(kinematics, b.link, force_at(b.r, direction), rows.G[row])


@kernel
def _attitude_rows(rows: Rows, drive: AttitudeDrive, q: Floats) -> None:
    """Turn by yaw, pitch and roll in turn, and carry the angular velocity and acceleration into each new frame."""
    wanted, spin, spin_rate = Quaternion(1.0, vec3(0, 0, 0)), vec3(0, 0, 0), vec3(0, 0, 0)
    for axis in range(2, -1, -1):
        angle, e = rows.signals[drive.signal + axis], _unit(axis)
        wanted = compose(wanted, exponential(angle[0] * e))
        sine, versine = math.sin(angle[0]), 1 - math.cos(angle[0])
        spin += versine * cross(e, cross(e, spin)) - sine * cross(e, spin)
        spin_rate += versine * cross(e, cross(e, spin_rate)) - sine * cross(e, spin_rate)
        spin_rate += angle[2] * e + angle[1] * cross(spin, e)
        spin += angle[1] * e
    error = compose(Quaternion(wanted.w, -wanted.v), read_quaternion(q, drive.position))
    write3(rows.c, drive.row, logarithm(error))
    write3(rows.rate, drive.row, spin)
    write3(rows.bend, drive.row, spin_rate)


@kernel
def update_rows(rows: Rows, q: Floats) -> None:
    """The kinematics and the signals must be up to date."""
    for weld in rows.welds:
        _weld_rows(rows, weld)
    for distance in rows.distances:
        _distance_row(rows, distance)
    for row, signal in rows.targets:
        target = rows.signals[signal]
        rows.c[row], rows.rate[row], rows.bend[row] = -target[0], target[1], target[2]
    for term in rows.terms:
        if term.position >= 0:
            rows.c[term.row] += term.coefficient * q[term.position]
    for drive in rows.attitude_drives:
        _attitude_rows(rows, drive, q)


@kernel
def add_constraint_forces(rows: Rows, multipliers: Floats, force: Spatials) -> None:
    """Add what the welds and distances put on the links. The other rows act inside joints."""
    kinematics = rows.kinematics
    for weld in rows.welds:
        torque, push = pure_torque(read3(multipliers, weld.row)), read3(multipliers, weld.row + 3)
        force[weld.a.link] -= torque + force_at(locate(kinematics, weld.a).r, push)
        force[weld.b.link] += torque + force_at(locate(kinematics, weld.b).r, push)
    for distance in rows.distances:
        line = line_between(kinematics, distance.a, distance.b)
        force[line.a.link] -= force_at(line.a.r, multipliers[distance.row] * line.direction)
        force[line.b.link] += force_at(line.b.r, multipliers[distance.row] * line.direction)
