"""Quaternions and rotation vectors."""

import math
from typing import NamedTuple

from mbsim.compiled import Floats, Vec3, cross, dot, inline, kernel, vec3
from mbsim.dynamics.spatial import Mat3

NEARLY_HALF_A_TURN = 3.0  # rad; a spring on a rotation vector reverses at pi


class Quaternion(NamedTuple):
    w: float
    v: Vec3


@inline
def read3(values: Floats, at: int) -> Vec3:
    return vec3(values[at], values[at + 1], values[at + 2])


@inline
def write3(values: Floats, at: int, vector: Vec3) -> None:
    values[at], values[at + 1], values[at + 2] = vector[0], vector[1], vector[2]


@inline
def read_quaternion(values: Floats, at: int) -> Quaternion:
    return Quaternion(values[at], read3(values, at + 1))


@inline
def write_quaternion(values: Floats, at: int, Q: Quaternion) -> None:
    values[at] = Q.w
    write3(values, at + 1, Q.v)


@inline
def compose(a: Quaternion, b: Quaternion) -> Quaternion:
    return Quaternion(a.w * b.w - dot(a.v, b.v), a.w * b.v + b.w * a.v + cross(a.v, b.v))


@inline
def normalized(Q: Quaternion) -> Quaternion:
    length = math.sqrt(Q.w**2 + dot(Q.v, Q.v))
    return Quaternion(Q.w / length, Q.v / length)


@inline
def rotation_matrix(Q: Quaternion) -> Mat3:
    """The rotation that Q stands for. Q need not be of unit length, since within a step it is not."""
    w, v = Q.w, Q.v
    scale, s = 2 / (w * w + dot(v, v)), (w * w - dot(v, v)) / 2
    return Mat3(
        scale * (v * v[0] + vec3(s, w * v[2], -w * v[1])),
        scale * (v * v[1] + vec3(-w * v[2], s, w * v[0])),
        scale * (v * v[2] + vec3(w * v[1], -w * v[0], s)),
    )


@kernel
def quaternion_of(R: Mat3) -> Quaternion:
    """Shepperd's method: work from the largest component. The result has w >= 0."""
    skew = vec3(R.y[2] - R.z[1], R.z[0] - R.x[2], R.x[1] - R.y[0])
    trace = R.x[0] + R.y[1] + R.z[2]
    largest = max(trace, R.x[0], R.y[1], R.z[2])
    if largest == trace:
        w, v = 1 + trace, skew
    elif largest == R.x[0]:
        w, v = skew[0], R.x + vec3(R.x[0] + 1 - trace, R.y[0], R.z[0])
    elif largest == R.y[1]:
        w, v = skew[1], R.y + vec3(R.x[1], R.y[1] + 1 - trace, R.z[1])
    else:
        w, v = skew[2], R.z + vec3(R.x[2], R.y[2], R.z[2] + 1 - trace)
    return normalized(Quaternion(abs(w), math.copysign(1.0, w) * v))


@inline
def exponential(rotation: Vec3) -> Quaternion:
    angle = math.sqrt(dot(rotation, rotation))
    return Quaternion(math.cos(angle / 2), rotation * (math.sin(angle / 2) / angle if angle > 0 else 0.5))


@inline
def logarithm(Q: Quaternion) -> Vec3:
    """The rotation vector of Q, no longer than pi."""
    sine = math.sqrt(dot(Q.v, Q.v))
    return Q.v * math.copysign(2 * math.atan2(sine, abs(Q.w)) / sine, Q.w) if sine > 0 else Q.v


@kernel
def torque_of_gradient(rotation: Vec3, gradient: Vec3) -> Vec3:
    """The torque, in the fixed frame, that does the same work as `gradient` does on the rotation vector."""
    half = math.sqrt(dot(rotation, rotation)) / 2
    bend = (1 - half / math.tan(half)) / (4 * half**2) if half > 1e-4 else 1 / 12
    turned = cross(rotation, gradient)
    return gradient + turned / 2 + bend * cross(rotation, turned)
