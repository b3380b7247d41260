"""An elastic mount between two bodies."""

from typing import Annotated, NamedTuple

import numpy as np

from mbsim.compiled import Array, Floats, Struct, Vec3, angular, dot, kernel
from mbsim.description.bodies import Point
from mbsim.description.fields import NUMBER, ZERO, any_of, as_list, as_nonnegative, checked_by, is_list, list_schema
from mbsim.description.joints import Connection, frames_of
from mbsim.dynamics.forces import LOSS, Forces, push
from mbsim.dynamics.kinematics import Marker, attitude, locate, point_at, separation
from mbsim.dynamics.rotations import logarithm, quaternion_of, torque_of_gradient, write3
from mbsim.dynamics.spatial import product, pure_torque, times, transposed, transposed_times
from mbsim.elements.contract import Element, SphereOnPlane, Tie
from mbsim.errors import Place
from mbsim.tables.model_tables import XYZ, Kernels, ModelTables

PerAxis = Annotated[
    tuple[float, ...],
    checked_by(lambda value: as_list(value, as_nonnegative, 3) if is_list(value) else (as_nonnegative(value),) * 3),
    any_of(NUMBER, list_schema(NUMBER, 3)),
]


class Bushing(Connection, Element):
    """Springs and dampers along and about the axes of the parent's frame, at rest where the two frames coincide."""

    stiffness: PerAxis = ZERO
    damping: PerAxis = ZERO
    angular_stiffness: PerAxis = ZERO
    angular_damping: PerAxis = ZERO

    def add_to(self, tables: ModelTables, name: str, place: Place) -> None:
        on_parent, on_child = frames_of(self)
        a = tables.marker(self.parent, on_parent, (*place, "parent"))
        b = tables.marker(self.child, on_child, (*place, "child"))
        reading = tables.add_reading(name, "force", "N", XYZ)
        tables.add_reading(name, "torque", "N m", XYZ)
        law = map(np.array, (self.stiffness, self.damping, self.angular_stiffness, self.angular_damping))
        tables.add(KERNELS, BushingRecord(a, b, reading, *law))

    def drawing(self) -> list[Tie | SphereOnPlane]:
        return [Tie("coil", (Point(body=self.parent, at=self.at), Point(body=self.child, at=self.child_at)))]


class BushingRecord(NamedTuple):
    a: Marker
    b: Marker
    reading: int  # force and torque on b
    stiffness: Vec3
    damping: Vec3
    angular_stiffness: Vec3
    angular_damping: Vec3


class Bushings(Struct):
    records: Annotated[Array, BushingRecord]


@kernel
def _apply(bushings: Bushings, forces: Forces, y: Floats) -> None:
    """The deflections and their rates are taken in frame a. Both bodies are pushed at the origin of frame b."""
    for bushing in bushings.records:
        kinematics = forces.kinematics
        a, b = locate(kinematics, bushing.a), locate(kinematics, bushing.b)
        R_WA, span = attitude(kinematics, bushing.a), separation(kinematics, a, b)
        under_b = point_at(kinematics, a.link, a.r + span)
        shift, velocity = transposed_times(R_WA, span), transposed_times(R_WA, b.velocity - under_b.velocity)
        rotation = logarithm(quaternion_of(product(transposed(R_WA), attitude(kinematics, bushing.b))))
        spin = transposed_times(R_WA, angular(kinematics.V[b.link] - kinematics.V[a.link]))

        elastic, twist = bushing.stiffness * shift, bushing.angular_stiffness * rotation
        force = -times(R_WA, elastic + bushing.damping * velocity)
        torque = -times(R_WA, torque_of_gradient(rotation, twist) + bushing.angular_damping * spin)
        push(forces, b, force)
        push(forces, under_b, -force)
        forces.force[b.link] += pure_torque(torque)
        forces.force[a.link] -= pure_torque(torque)
        forces.potential += (dot(elastic, shift) + dot(twist, rotation)) / 2
        forces.rates[LOSS] += dot(bushing.damping * velocity, velocity) + dot(bushing.angular_damping * spin, spin)
        write3(forces.readings, bushing.reading, force)
        write3(forces.readings, bushing.reading + 3, torque)


KERNELS = Kernels(Bushings, apply=_apply)
