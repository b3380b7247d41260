"""Springs, dampers, friction and stops in joints."""

import math
from typing import NamedTuple

from mbsim.compiled import Floats, Vec3, dot, kernel
from mbsim.dynamics.ledger import LOSS, Ledger, one_sided
from mbsim.dynamics.rotations import logarithm, read_quaternion, torque_of_gradient


class JointLaw(NamedTuple):
    dof: int
    position: int  # -1 in a ball, whose spring is a BallSpring
    stiffness: float
    rest: float
    damping: float
    friction: float
    slip_speed: float
    reading: int  # effort


class BallSpring(NamedTuple):
    stiffness: Vec3  # on the components of the rotation vector
    dof: int
    position: int
    reading: int  # three efforts


class Stop(NamedTuple):
    dof: int
    position: int
    limit: float
    side: float  # 1 for an upper limit, -1 for a lower one
    stiffness: float
    damping: float
    reading: int  # effort


@kernel
def apply_joint_law(ledger: Ledger, law: JointLaw, q: Floats, v: Floats) -> None:
    stretch, rate = q[law.position] - law.rest if law.position >= 0 else 0.0, v[law.dof]
    drag = law.damping * rate + (law.friction * math.tanh(rate / law.slip_speed) if law.friction > 0 else 0.0)
    ledger.effort[law.dof] -= law.stiffness * stretch + drag
    ledger.readings[law.reading] -= law.stiffness * stretch + drag
    ledger.potential += law.stiffness * stretch**2 / 2
    ledger.power[LOSS] += drag * rate


@kernel
def apply_ball_spring(ledger: Ledger, spring: BallSpring, q: Floats) -> None:
    rotation = logarithm(read_quaternion(q, spring.position))
    torque = torque_of_gradient(-rotation, spring.stiffness * rotation)  # The minus gives it in the turning frame.
    for axis in range(3):
        ledger.effort[spring.dof + axis] -= torque[axis]
        ledger.readings[spring.reading + axis] -= torque[axis]
    ledger.potential += dot(spring.stiffness * rotation, rotation) / 2


@kernel
def apply_stop(ledger: Ledger, stop: Stop, q: Floats, v: Floats) -> None:
    depth, rate = stop.side * (q[stop.position] - stop.limit), stop.side * v[stop.dof]
    if depth > 0:
        effort = -stop.side * one_sided(ledger, stop.stiffness * depth, stop.damping * rate, rate)
        ledger.effort[stop.dof] += effort
        ledger.readings[stop.reading] += effort
        ledger.potential += stop.stiffness * depth**2 / 2
