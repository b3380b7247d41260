"""The stops at a joint's limits: springs, or rigid ones, whose efforts dynamics/sticking.py finds."""

import cmath
import math
from typing import Annotated, NamedTuple

from mbsim.compiled import Array, Floats, Matrix, Struct, kernel
from mbsim.description.joints import STOP_FREQUENCY, Moving
from mbsim.dynamics.forces import Forces, is_acting, one_sided
from mbsim.dynamics.kinematics import Kinematics
from mbsim.errors import InputError, Place
from mbsim.tables.coordinates import Freedom, for_each
from mbsim.tables.entries import Limit, Switch
from mbsim.tables.model_tables import Kernels, ModelTables


def add_stops(tables: ModelTables, joint: Moving, freedoms: list[Freedom], reading: int, place: Place) -> None:
    scalars = [freedom for freedom in freedoms if freedom.position >= 0]
    if not joint.limits:
        return
    if len(joint.limits) != len(scalars):
        wanted = f"give a list of {len(scalars)} ranges, one for each of {', '.join(item.name for item in scalars)}"
        problem = wanted if scalars else "a spherical joint has no limits; use a universal joint"
        raise InputError(problem, (*place, "limits"))
    stiffnesses = for_each(joint.stop_stiffness or math.inf, len(scalars), (*place, "stop_stiffness"))
    for k, (freedom, bounds, stiffness) in enumerate(zip(scalars, joint.limits, stiffnesses, strict=True)):
        lower, upper = bounds or (-math.inf, math.inf)
        unit = tables.link_tree.dof_unit[freedom.dof]
        span = upper - lower if freedom.slides and 0 < upper - lower < math.inf else unit
        limits = [
            Limit(freedom, *end, span, stiffness) for end in ((lower, -1.0), (upper, 1.0)) if math.isfinite(end[0])
        ]
        if limits and math.isinf(stiffness):
            restitution = _restitution(joint, tables.joint_inertias[freedom.dof])
            tables.limits += [limit._replace(restitution=restitution) for limit in limits]
            tables.add(RIGID_KERNELS, RigidStop(freedom.dof, reading + k))
            continue
        for limit in limits:
            switch = tables.add_switch(Switch(limit.name, unit, stiffness, is_linear=True))
            tables.limits.append(limit._replace(switch=switch))
            law = limit.bound, limit.side, stiffness, joint.stop_damping
            tables.add(KERNELS, Stop(freedom.dof, freedom.position, *law, reading + k, switch))


def _restitution(joint: Moving, inertia: float) -> float:
    """A `stop_damping` alone gives the rebound that it gives beside a spring of STOP_FREQUENCY, which cannot pull."""
    if joint.restitution is not None:
        return joint.restitution
    if not (joint.stop_damping and inertia):
        return 1.0
    ratio = joint.stop_damping / (2 * STOP_FREQUENCY * inertia)
    return math.exp(-2 * ratio * (1.0 if ratio == 1 else abs(cmath.acos(ratio) / cmath.sqrt(1 - ratio**2))))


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
        if is_acting(forces, stop.switch, depth):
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


class RigidStop(NamedTuple):
    dof: int
    reading: int


class RigidStops(Struct):
    records: Annotated[Array, RigidStop]


@kernel
def _apply_rigid(stops: RigidStops, forces: Forces, y: Floats) -> None:
    for dof, reading in stops.records:
        forces.effort[dof] += forces.support[dof]
        forces.readings[reading] += forces.support[dof]


RIGID_KERNELS = Kernels(RigidStops, apply=_apply_rigid)
KERNELS = Kernels(Stops, apply=_apply, measure_depths=_measure_depths)
