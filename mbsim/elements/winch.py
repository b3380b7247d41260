"""A winch: the actuator of the type `cable`."""

import math
from typing import Annotated, NamedTuple

from mbsim.compiled import Array, Floats, Matrix, Struct, kernel
from mbsim.description.bodies import Ends
from mbsim.dynamics.distances import add_length_gradient, line_between, pull
from mbsim.dynamics.forces import Forces
from mbsim.dynamics.kinematics import Kinematics, Marker
from mbsim.elements.contract import Actuator, Input, SphereOnPlane, Tie, input_effort
from mbsim.errors import Place
from mbsim.tables.model_tables import Kernels, ModelTables


class Winch(Actuator):
    """An actuator that pulls two points together. Its bounds default to [0, null]."""

    default_bounds = 0.0, math.inf

    between: Ends

    def add_to(self, tables: ModelTables, name: str, place: Place) -> None:
        a, b = tables.attach_ends(self.between, place)
        tables.add(KERNELS, WinchRecord(a, b, self.add_input(tables, name, "tension", "N")))
        tables.add_reading(name, "length", "m")

    def drawing(self) -> list[Tie | SphereOnPlane]:
        return [Tie("cable", self.between)]


class WinchRecord(NamedTuple):
    a: Marker
    b: Marker
    input: Input  # reads: tension, length


class Winches(Struct):
    records: Annotated[Array, WinchRecord]


@kernel
def _apply(winches: Winches, forces: Forces, y: Floats) -> None:
    for a, b, source in winches.records:
        line, tension = line_between(forces.kinematics, a, b), input_effort(forces, source, y)
        pull(forces, line, tension, source.reading)
        forces.rates[source.work] -= tension * line.rate


@kernel
def _measure_levers(winches: Winches, kinematics: Kinematics, levers: Matrix) -> None:
    for a, b, source in winches.records:
        add_length_gradient(kinematics, line_between(kinematics, a, b), -1.0, levers[source.lever])


KERNELS = Kernels(Winches, apply=_apply, measure_levers=_measure_levers)
