"""A fixed distance between two points."""

from typing import Annotated, NamedTuple

from mbsim.compiled import Array, Floats, Struct, dot, kernel
from mbsim.description.bodies import Ends
from mbsim.description.fields import Positive
from mbsim.dynamics.constraint_rows import Rows, wrenches
from mbsim.dynamics.distances import line_between
from mbsim.dynamics.kinematics import Marker, acceleration_at
from mbsim.dynamics.spatial import force_at
from mbsim.elements.contract import SphereOnPlane, Tie, TypedElement
from mbsim.errors import Place
from mbsim.tables.entries import Row
from mbsim.tables.model_tables import Kernels, ModelTables


class Distance(TypedElement):
    """Two points stay `length` apart, as if joined by a massless rod."""

    between: Ends
    length: Positive

    def add_to(self, tables: ModelTables, name: str, place: Place) -> None:
        a, b = tables.attach_ends(self.between, place)
        row = tables.add_row(Row(place, True, tables.link_tree.length, links=(a.link, b.link)))
        tables.add(KERNELS, DistanceRecord(a, b, self.length, row))
        tables.add_multipliers(name, "tension", ("N",), ("",), row, factor=-1.0)

    def drawing(self) -> list[Tie | SphereOnPlane]:
        return [Tie("rod", self.between)]


class DistanceRecord(NamedTuple):
    a: Marker
    b: Marker
    length: float
    row: int


class Distances(Struct):
    records: Annotated[Array, DistanceRecord]


@kernel
def _update_rows(distances: Distances, rows: Rows, y: Floats) -> None:
    kinematics, bias = rows.kinematics, rows.kinematics.bias
    for distance in distances.records:
        line, row = line_between(kinematics, distance.a, distance.b), distance.row
        a, b, direction, length, rate = line
        rows.c[row] = length - distance.length
        velocity = b.velocity - a.velocity
        closing = acceleration_at(kinematics, a, bias[a.link]) - acceleration_at(kinematics, b, bias[b.link])
        rows.gamma[row] = dot(direction, closing) - (dot(velocity, velocity) - rate**2) / length
        on_ends = wrenches(rows, row)
        on_ends[0], on_ends[1] = force_at(a.r, -direction), force_at(b.r, direction)


KERNELS = Kernels(Distances, update_rows=_update_rows)
