"""The constraint that closes a loop.

A joint that closes a loop stays in the tree, with its own coordinates, and ends in a massless link. Six rows weld that
link to the joint's real child. So every kind of joint closes a loop by the same equations.
"""

from typing import Annotated, NamedTuple

from mbsim.compiled import Array, Floats, Struct, angular, kernel
from mbsim.dynamics.constraint_rows import Rows, wrenches
from mbsim.dynamics.kinematics import Marker, acceleration_at, attitude, locate, separation
from mbsim.dynamics.rotations import logarithm, quaternion_of, write3
from mbsim.dynamics.spatial import force_at, product, pure_torque, transposed, unit_vector
from mbsim.tables.entries import Row
from mbsim.tables.model_tables import Kernels, ModelTables


def add_loop_closures(tables: ModelTables) -> None:
    for name, (a, b) in tables.link_tree.cuts.items():
        tables.add(KERNELS, Weld(a, b, len(tables.rows)))
        for is_length in (False,) * 3 + (True,) * 3:
            unit = tables.link_tree.length if is_length else 1.0
            tables.add_row(Row(("joints", name), is_length, unit, links=(a.link, b.link)))


class Weld(NamedTuple):
    """Three rows for the turn from a to b, and three for the gap, in world axes."""

    a: Marker
    b: Marker
    row: int


class Welds(Struct):
    records: Annotated[Array, Weld]


@kernel
def _update_rows(welds: Welds, rows: Rows, y: Floats) -> None:
    for weld in welds.records:
        kinematics, row = rows.kinematics, weld.row
        a, b = locate(kinematics, weld.a), locate(kinematics, weld.b)
        turn = product(attitude(kinematics, weld.b), transposed(attitude(kinematics, weld.a)))
        write3(rows.c, row, logarithm(quaternion_of(turn)))
        write3(rows.c, row + 3, separation(kinematics, a, b))
        bias_a, bias_b = kinematics.bias[a.link], kinematics.bias[b.link]
        write3(rows.gamma, row, angular(bias_a - bias_b))
        write3(rows.gamma, row + 3, acceleration_at(kinematics, a, bias_a) - acceleration_at(kinematics, b, bias_b))
        for axis in range(3):
            e, turning, moving = unit_vector(axis), wrenches(rows, row + axis), wrenches(rows, row + 3 + axis)
            turning[0], turning[1] = pure_torque(-e), pure_torque(e)
            moving[0], moving[1] = force_at(a.r, -e), force_at(b.r, e)


KERNELS = Kernels(Welds, update_rows=_update_rows)
