"""A cable between two points."""

from typing import Annotated, NamedTuple

from mbsim.compiled import Array, Floats, Matrix, Struct, kernel
from mbsim.dynamics.distances import add_length_gradient, line_between, pull
from mbsim.dynamics.forces import Forces, is_acting, one_sided
from mbsim.dynamics.kinematics import Kinematics, Marker
from mbsim.elements.contract import SphereOnPlane, Tie
from mbsim.elements.spring import Spring
from mbsim.errors import Place
from mbsim.tables.entries import Switch
from mbsim.tables.model_tables import Kernels, ModelTables


class Cable(Spring):
    """A spring that only pulls, and is slack below its length."""

    @property
    def needs_length(self) -> bool:
        return True

    def add_to(self, tables: ModelTables, name: str, place: Place) -> None:
        a, b = tables.attach_ends(self.between, place)
        reading = tables.add_reading(name, "tension", "N")
        tables.add_reading(name, "length", "m")
        switch = tables.add_switch(Switch(f"the cable {name!r}", tables.link_tree.length, self.stiffness))
        tables.add(KERNELS, CableRecord(a, b, self.stiffness, self.damping, self.length or 0.0, reading, switch))

    def drawing(self) -> list[Tie | SphereOnPlane]:
        return [Tie("cable", self.between, self.length or 0.0)]


class CableRecord(NamedTuple):
    a: Marker
    b: Marker
    stiffness: float
    damping: float
    length: float
    reading: int  # tension, length
    switch: int


class Cables(Struct):
    records: Annotated[Array, CableRecord]


@kernel
def _apply(cables: Cables, forces: Forces, y: Floats) -> None:
    for cable in cables.records:
        line, tension = line_between(forces.kinematics, cable.a, cable.b), 0.0
        stretch = line.length - cable.length
        if is_acting(forces, cable.switch, stretch):
            tension = one_sided(forces, cable.stiffness * stretch, cable.damping * line.rate, line.rate)
            forces.potential += cable.stiffness * stretch**2 / 2
        pull(forces, line, tension, cable.reading)


@kernel
def _measure_depths(cables: Cables, kinematics: Kinematics, y: Floats, depths: Floats, gradients: Matrix) -> None:
    for cable in cables.records:
        line = line_between(kinematics, cable.a, cable.b)
        depths[cable.switch] = line.length - cable.length
        if len(gradients):
            add_length_gradient(kinematics, line, 1.0, gradients[cable.switch])


KERNELS = Kernels(Cables, apply=_apply, measure_depths=_measure_depths)
