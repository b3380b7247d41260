"""A spring and a damper between two points."""

from typing import Annotated, NamedTuple

from pydantic import model_validator

from mbsim.compiled import Array, Floats, Struct, kernel
from mbsim.description.bodies import Ends
from mbsim.description.fields import Nonnegative
from mbsim.dynamics.distances import line_between, pull
from mbsim.dynamics.forces import LOSS, Forces
from mbsim.dynamics.kinematics import Marker
from mbsim.elements.contract import SphereOnPlane, Tie, TypedElement
from mbsim.errors import InputError, Place
from mbsim.tables.model_tables import Kernels, ModelTables


class Spring(TypedElement):
    """tension = stiffness (distance - length) + damping d(distance)/dt, between two points."""

    between: Ends
    stiffness: Nonnegative = 0.0
    damping: Nonnegative = 0.0
    length: Nonnegative | None = None

    @property
    def needs_length(self) -> bool:
        return self.stiffness > 0

    @model_validator(mode="after")
    def _check_length(self) -> "Spring":
        if self.length is None and self.needs_length:
            raise InputError("the key 'length' is missing; give the length at which there is no tension")
        return self

    def add_to(self, tables: ModelTables, name: str, place: Place) -> None:
        a, b = tables.attach_ends(self.between, place)
        reading = tables.add_reading(name, "tension", "N")
        tables.add_reading(name, "length", "m")
        tables.add(KERNELS, SpringRecord(a, b, self.stiffness, self.damping, self.length or 0.0, reading))

    def drawing(self) -> list[Tie | SphereOnPlane]:
        return [Tie("coil", self.between)]


class SpringRecord(NamedTuple):
    a: Marker
    b: Marker
    stiffness: float
    damping: float
    length: float
    reading: int  # tension, length


class Springs(Struct):
    records: Annotated[Array, SpringRecord]


@kernel
def _apply(springs: Springs, forces: Forces, y: Floats) -> None:
    for spring in springs.records:
        line = line_between(forces.kinematics, spring.a, spring.b)
        stretch, viscous = line.length - spring.length, spring.damping * line.rate
        pull(forces, line, spring.stiffness * stretch + viscous, spring.reading)
        forces.potential += spring.stiffness * stretch**2 / 2
        forces.rates[LOSS] += viscous * line.rate


KERNELS = Kernels(Springs, apply=_apply)
