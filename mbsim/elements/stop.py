"""The stops at a joint's limits."""

import math
from typing import Annotated, NamedTuple

from mbsim.compiled import Array, Floats, Matrix, Struct, kernel
from mbsim.description.joints import Moving
from mbsim.dynamics.forces import Forces, one_sided
from mbsim.dynamics.kinematics import Kinematics
from mbsim.errors import InputError, Place
from mbsim.tables.coordinates import Freedom
from mbsim.tables.entries import Limit, Switch
from mbsim.tables.model_tables import Kernels, ModelTables

STOP_FREQUENCY = 100.0  # rad/s, of a default stop against the inertia beyond its joint


def add_stops(tables: ModelTables, joint: Moving, freedoms: list[Freedom], reading: int, place: Place) -> None:
    scalars = [freedom for freedom in freedoms if freedom.position >= 0]
    if joint.limits and len(joint.limits) != len(scalars):
        wanted = f"give a list of {len(scalars)} ranges, one for each of {', '.join(item.name for item in scalars)}"
        problem = wanted if scalars else "a spherical joint has no limits; use a universal joint"
        raise InputError(problem, (*place, "limits"))
    for k, (freedom, bounds) in enumerate(zip(scalars, joint.limits, strict=False)):
        stiffness = joint.stop_stiffness or STOP_FREQUENCY**2 * tables.joint_inertias[freedom.dof]
        for bound, side in zip(bounds or (), (-1.0, 1.0), strict=False):
            if math.isfinite(bound):
                tables.limits.append(limit := Limit(freedom, bound, side, stiffness))
                unit = tables.link_tree.dof_unit[freedom.dof]
                switch = tables.add_switch(Switch(limit.name, unit, stiffness, is_linear=True))
                law = stiffness, joint.stop_damping
                tables.add(KERNELS, Stop(freedom.dof, freedom.position, bound, side, *law, reading + k, switch))


class Stop(NamedTuple):
    dof: int
    position: int
    limit: float
    side: float  # 1 for an upper limit, -1 for a lower one
    stiffness: float
    damping: float
    reading: int  # effort
    switch: int


class Stops(Struct):
    records: Annotated[Array, Stop]


@kernel
def _apply(stops: Stops, forces: Forces, y: Floats) -> None:
    v = y[forces.kinematics.tree.nq :]
    for stop in stops.records:
        depth, rate = stop.side * (y[stop.position] - stop.limit), stop.side * v[stop.dof]
        if depth > 0:
            effort = -stop.side * one_sided(forces, stop.stiffness * depth, stop.damping * rate, rate)
            forces.effort[stop.dof] += effort
            forces.readings[stop.reading] += effort
            forces.potential += stop.stiffness * depth**2 / 2


@kernel
def _measure_depths(stops: Stops, kinematics: Kinematics, y: Floats, depths: Floats, gradients: Matrix) -> None:
    for stop in stops.records:
        depths[stop.switch] = stop.side * (y[stop.position] - stop.limit)
        if len(gradients):
            gradients[stop.switch, stop.dof] += stop.side


KERNELS = Kernels(Stops, apply=_apply, measure_depths=_measure_depths)
