"""The distance between two points, and a tension that acts along it."""

import math
from typing import NamedTuple

from mbsim.compiled import Floats, Vec3, dot, inline, kernel
from mbsim.dynamics.forces import Forces, push
from mbsim.dynamics.kinematics import Kinematics, LinkPoint, Marker, locate, separation
from mbsim.dynamics.newton_euler import add_generalized_force
from mbsim.dynamics.spatial import force_at

_COINCIDENT = 1e-13  # m


class Line(NamedTuple):
    """The straight line between two points. Where they coincide, its direction is that in which they part."""

    a: LinkPoint
    b: LinkPoint
    direction: Vec3
    length: float
    rate: float


@kernel
def line_between(kinematics: Kinematics, first: Marker, second: Marker) -> Line:
    a, b = locate(kinematics, first), locate(kinematics, second)
    span = separation(kinematics, a, b)
    length = math.sqrt(dot(span, span))
    velocity = b.velocity - a.velocity
    along = span if length > _COINCIDENT else velocity
    size = math.sqrt(dot(along, along))
    direction = along / size if size > 0 else along
    return Line(a, b, direction, length, dot(direction, velocity))


@inline
def pull(forces: Forces, line: Line, tension: float, reading: int) -> None:
    push(forces, line.a, tension * line.direction)
    push(forces, line.b, -tension * line.direction)
    forces.readings[reading], forces.readings[reading + 1] = tension, line.length


@kernel
def add_length_gradient(kinematics: Kinematics, line: Line, factor: float, out: Floats) -> None:
    add_generalized_force(kinematics, line.a.link, force_at(line.a.r, -factor * line.direction), out)
    add_generalized_force(kinematics, line.b.link, force_at(line.b.r, factor * line.direction), out)
