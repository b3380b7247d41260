"""Dry friction in joints: Coulomb's, whose effort at rest dynamics/sticking.py finds, or the smooth law."""

import math
from typing import Annotated, NamedTuple

from mbsim.compiled import Array, Floats, Struct, kernel
from mbsim.description.joints import PassiveLaw
from mbsim.dynamics.forces import LOSS, Forces
from mbsim.errors import InputError, Place
from mbsim.tables.coordinates import Freedom, for_each
from mbsim.tables.model_tables import Kernels, ModelTables

STRIBECK_SPEED = 1e-3  # rad/s or m/s


def add_friction(tables: ModelTables, law: PassiveLaw, freedoms: list[Freedom], reading: int, place: Place) -> None:
    kinetic = for_each(law.friction, len(freedoms), (*place, "friction"))
    static = for_each(
        law.friction if law.static_friction is None else law.static_friction, len(freedoms), (*place, "static_friction")
    )
    for k, freedom in enumerate(freedoms):
        if static[k] < kinetic[k]:
            problem = (
                f"{static[k]:g} is below the `friction` of {kinetic[k]:g}, which acts in sliding; give that or more"
            )
            raise InputError(problem, (*place, "static_friction"))
        if static[k] == 0:
            continue
        if law.slip_speed:
            tables.slip_speeds.append(law.slip_speed)
        else:
            tables.static_friction[freedom.dof] += static[k]
        speed = law.slip_speed or law.stribeck_speed or STRIBECK_SPEED
        tables.add(KERNELS, Friction(freedom.dof, kinetic[k], static[k], speed, bool(law.slip_speed), reading + k))


class Friction(NamedTuple):
    dof: int
    kinetic: float
    static: float
    speed: float  # over which the smooth law builds up, or static friction fades
    is_smooth: bool
    reading: int  # effort


class Frictions(Struct):
    records: Annotated[Array, Friction]


@kernel
def _apply(frictions: Frictions, forces: Forces, y: Floats) -> None:
    v = y[forces.kinematics.tree.nq :]
    for dof, kinetic, static, speed, is_smooth, reading in frictions.records:
        if is_smooth:
            effort = -kinetic * math.tanh(v[dof] / speed)
        elif forces.slip[dof] == 0:
            effort = static * forces.grip[dof]
        else:
            excess = (static - kinetic) * math.exp(-((v[dof] / speed) ** 2)) if static > kinetic else 0.0
            effort = -forces.slip[dof] * (kinetic + excess)
        forces.effort[dof] += effort
        forces.readings[reading] += effort
        forces.rates[LOSS] -= effort * v[dof]


KERNELS = Kernels(Frictions, apply=_apply)
