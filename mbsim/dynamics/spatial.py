"""Featherstone's spatial algebra, with every vector in world axes."""

from typing import NamedTuple

from mbsim.compiled import Spatial, Vec3, angular, cross, dot, inline, linear, spatial, vec3


class Mat3(NamedTuple):
    """A 3 x 3 matrix, by columns."""

    x: Vec3
    y: Vec3
    z: Vec3


class Pose(NamedTuple):
    R: Mat3
    p: Vec3


class Inertia(NamedTuple):
    """A rigid body's spatial inertia, about the point that moments are taken about."""

    rotational: Mat3
    moment: Vec3  # mass times the position of the centre of mass
    mass: Vec3  # the mass in each lane, which keeps the record aligned


@inline
def times(M: Mat3, v: Vec3) -> Vec3:
    return M.x * v[0] + M.y * v[1] + M.z * v[2]


@inline
def transposed_times(M: Mat3, v: Vec3) -> Vec3:
    return vec3(dot(M.x, v), dot(M.y, v), dot(M.z, v))


@inline
def product(A: Mat3, B: Mat3) -> Mat3:
    return Mat3(times(A, B.x), times(A, B.y), times(A, B.z))


@inline
def transposed(M: Mat3) -> Mat3:
    return Mat3(vec3(M.x[0], M.y[0], M.z[0]), vec3(M.x[1], M.y[1], M.z[1]), vec3(M.x[2], M.y[2], M.z[2]))


@inline
def cross_motion(V: Spatial, S: Spatial) -> Spatial:
    """V x S: the rate of change of a motion vector that is fixed in a body with velocity V."""
    w = angular(V)
    return spatial(cross(w, angular(S)), cross(w, linear(S)) + cross(linear(V), angular(S)))


@inline
def cross_force(V: Spatial, F: Spatial) -> Spatial:
    """V x* F: the same for a force vector."""
    w = angular(V)
    return spatial(cross(w, angular(F)) + cross(linear(V), linear(F)), cross(w, linear(F)))


@inline
def momentum(I: Inertia, V: Spatial) -> Spatial:
    """I V"""
    w, v = angular(V), linear(V)
    return spatial(times(I.rotational, w) + cross(I.moment, v), I.mass * v + cross(w, I.moment))


@inline
def inertia_at(mass: float, c: Vec3, R: Mat3, central: Mat3) -> Inertia:
    """R central R' + mass (c'c 1 - c c'): the inertia of a body with attitude R and its centre of mass at c."""
    J, h = product(product(R, central), transposed(R)), mass * c
    s = dot(h, c)
    about_origin = Mat3(J.x - h * c[0] + vec3(s, 0, 0), J.y - h * c[1] + vec3(0, s, 0), J.z - h * c[2] + vec3(0, 0, s))
    return Inertia(about_origin, h, vec3(mass, mass, mass))


@inline
def combined(a: Inertia, b: Inertia) -> Inertia:
    A, B = a.rotational, b.rotational
    return Inertia(Mat3(A.x + B.x, A.y + B.y, A.z + B.z), a.moment + b.moment, a.mass + b.mass)


@inline
def velocity_at(V: Spatial, r: Vec3) -> Vec3:
    return linear(V) + cross(angular(V), r)


@inline
def force_at(r: Vec3, force: Vec3) -> Spatial:
    return spatial(cross(r, force), force)


@inline
def pure_torque(torque: Vec3) -> Spatial:
    return spatial(torque, vec3(0, 0, 0))


@inline
def unit_vector(axis: int) -> Vec3:
    return vec3(axis == 0, axis == 1, axis == 2)
