"""Springs, cables, bushings and contacts between bodies."""

import math
from typing import NamedTuple

from mbsim.compiled import Vec3, angular, dot, inline, kernel
from mbsim.dynamics.kinematics import Kinematics, Marker, Spot, attitude, locate, separation, spot_at
from mbsim.dynamics.ledger import LOSS, Ledger, one_sided, push
from mbsim.dynamics.rotations import logarithm, quaternion_of, torque_of_gradient, write3
from mbsim.dynamics.spatial import product, pure_torque, times, transposed, transposed_times


class Spring(NamedTuple):
    a: Marker
    b: Marker
    stiffness: float
    damping: float
    length: float
    pulls_only: bool
    reading: int  # tension, length


class Bushing(NamedTuple):
    a: Marker
    b: Marker
    stiffness: Vec3
    damping: Vec3
    angular_stiffness: Vec3
    angular_damping: Vec3
    reading: int  # force and torque on b


class Contact(NamedTuple):
    centre: Marker
    plane: Marker  # z is the normal
    radius: float
    stiffness: float
    exponent: float
    damping: float
    dissipation: float
    friction: float
    slip_speed: float
    reading: int  # force on the sphere, normal force, depth


class Line(NamedTuple):
    """The straight line between two spots. Where they coincide, it has no direction."""

    a: Spot
    b: Spot
    direction: Vec3
    length: float
    rate: float


@kernel
def line_between(kinematics: Kinematics, first: Marker, second: Marker) -> Line:
    a, b = locate(kinematics, first), locate(kinematics, second)
    span = separation(kinematics, a, b)
    length = math.sqrt(dot(span, span))
    direction = span / length if length > 0 else span
    return Line(a, b, direction, length, dot(direction, b.velocity - a.velocity))


@inline
def pull(ledger: Ledger, line: Line, tension: float, reading: int) -> None:
    push(ledger, line.a, tension * line.direction)
    push(ledger, line.b, -tension * line.direction)
    ledger.readings[reading], ledger.readings[reading + 1] = tension, line.length


@kernel
def apply_spring(ledger: Ledger, spring: Spring) -> None:
    line = line_between(ledger.kinematics, spring.a, spring.b)
    stretch, viscous = line.length - spring.length, spring.damping * line.rate
    if not spring.pulls_only:
        tension = spring.stiffness * stretch + viscous
        ledger.power[LOSS] += viscous * line.rate
    elif stretch > 0:
        tension = one_sided(ledger, spring.stiffness * stretch, viscous, line.rate)
    else:
        tension = stretch = 0.0
    ledger.potential += spring.stiffness * stretch**2 / 2
    pull(ledger, line, tension, spring.reading)


@kernel
def apply_bushing(ledger: Ledger, bushing: Bushing) -> None:
    """The deflections and their rates are taken in frame a. Both bodies are pushed at the origin of frame b."""
    kinematics = ledger.kinematics
    a, b = locate(kinematics, bushing.a), locate(kinematics, bushing.b)
    R_WA, span = attitude(kinematics, bushing.a), separation(kinematics, a, b)
    under_b = spot_at(kinematics, a.link, a.r + span)
    shift, velocity = transposed_times(R_WA, span), transposed_times(R_WA, b.velocity - under_b.velocity)
    rotation = logarithm(quaternion_of(product(transposed(R_WA), attitude(kinematics, bushing.b))))
    spin = transposed_times(R_WA, angular(kinematics.V[b.link] - kinematics.V[a.link]))

    elastic, twist = bushing.stiffness * shift, bushing.angular_stiffness * rotation
    force = -times(R_WA, elastic + bushing.damping * velocity)
    torque = -times(R_WA, torque_of_gradient(rotation, twist) + bushing.angular_damping * spin)
    push(ledger, b, force)
    push(ledger, under_b, -force)
    ledger.force[b.link] += pure_torque(torque)
    ledger.force[a.link] -= pure_torque(torque)
    ledger.potential += (dot(elastic, shift) + dot(twist, rotation)) / 2
    ledger.power[LOSS] += dot(bushing.damping * velocity, velocity) + dot(bushing.angular_damping * spin, spin)
    write3(ledger.readings, bushing.reading, force)
    write3(ledger.readings, bushing.reading + 3, torque)


@kernel
def touch(kinematics: Kinematics, contact: Contact) -> tuple[Spot, Spot, Vec3, float]:
    """Return the sphere's deepest point as a spot of each body, the plane's normal, and the depth."""
    centre, plane = locate(kinematics, contact.centre), locate(kinematics, contact.plane)
    normal = attitude(kinematics, contact.plane).z
    on_sphere = spot_at(kinematics, centre.link, centre.r - contact.radius * normal)
    span = separation(kinematics, plane, on_sphere)
    return on_sphere, spot_at(kinematics, plane.link, plane.r + span), normal, -dot(normal, span)


@kernel
def apply_contact(ledger: Ledger, contact: Contact) -> None:
    on_sphere, on_plane, normal, depth = touch(ledger.kinematics, contact)
    ledger.readings[contact.reading + 4] = depth
    if depth <= 0:
        return
    rate = dot(normal, on_plane.velocity - on_sphere.velocity)
    elastic = contact.stiffness * depth**contact.exponent
    pressure = one_sided(ledger, elastic, (contact.damping + contact.dissipation * elastic) * rate, rate)

    slip = on_sphere.velocity - on_plane.velocity + rate * normal
    speed = math.sqrt(dot(slip, slip))
    grip = contact.friction * pressure * math.tanh(speed / contact.slip_speed)
    force = pressure * normal - (grip / speed if speed > 0 else 0.0) * slip
    push(ledger, on_sphere, force)
    push(ledger, on_plane, -force)
    ledger.potential += elastic * depth / (contact.exponent + 1)
    ledger.power[LOSS] += grip * speed
    write3(ledger.readings, contact.reading, force)
    ledger.readings[contact.reading + 3] = pressure
