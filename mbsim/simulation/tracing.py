"""Samples of the interpolant that are close enough to show all of the motion, wherever the rows may lie."""

import numpy as np

from mbsim.compiled import Floats, Ints, Matrix, Struct, inline, kernel, pack, zeros
from mbsim.integrators.contract import Integrator, Problem
from mbsim.numerics.vectors import EPSILON, add_scaled, copy
from mbsim.results.trace import Samples
from mbsim.simulation.samples import BATCH
from mbsim.tables.model_tables import ModelTables

_LONGEST_TURN = 0.3  # rad of any joint between two samples; a steady rotation allows steps of any length


class Tracer(Struct):
    ode: Problem
    integrator: Integrator
    offset: Floats  # the scanner's, so that a sample at a switch is the state that was found there
    angles: Ints  # their entries in q
    on: bool
    per_step: int  # samples in an explicit step, or 0 for its end alone whatever it turns; an implicit one gets three
    spacing: float  # in the present step
    reached: float  # the time of the last sample

    times: Floats
    states: Matrix
    spans: Ints  # the number of restarts before each sample; the motion is smooth among those that share it
    count: int
    restarts: int
    implicit_steps: int
    angles_before: Floats


@kernel
def before_step(tracer: Tracer) -> None:
    tracer.restarts += tracer.ode.restart
    tracer.reached, tracer.spacing, tracer.implicit_steps = tracer.ode.t, 0.0, tracer.ode.implicit_steps
    for k in range(len(tracer.angles)):
        tracer.angles_before[k] = tracer.ode.y[tracer.angles[k]]


@inline
def _choose_spacing(tracer: Tracer) -> None:
    ode, turn = tracer.ode, 0.0
    for k in range(len(tracer.angles) if tracer.per_step > 0 else 0):
        turn = max(turn, abs(ode.y[tracer.angles[k]] - tracer.angles_before[k]))
    samples = max(3 if ode.implicit_steps > tracer.implicit_steps else tracer.per_step, turn // _LONGEST_TURN, 1)
    tracer.spacing = max((ode.t - ode.t_previous) / samples, 4 * EPSILON * ode.t)


@kernel
def trace_until(tracer: Tracer, end: float) -> bool:
    """Sample the last step up to `end`. Return False if the storage is full."""
    ode = tracer.ode
    if ode.restart:
        return True
    if tracer.spacing == 0:
        _choose_spacing(tracer)
    while tracer.reached < end:
        if tracer.count == len(tracer.times):
            return False
        t = tracer.reached = end if end - tracer.reached < 1.5 * tracer.spacing else tracer.reached + tracer.spacing
        state = tracer.states[tracer.count]
        if t == ode.t:
            copy(ode.y, state)
        else:
            tracer.integrator.interpolate(t, state)
            add_scaled(state, (ode.t - t) / (ode.t - ode.t_previous), tracer.offset)
        if t == ode.t or ode.project(t, state):
            tracer.times[tracer.count], tracer.spans[tracer.count] = t, tracer.restarts
            tracer.count += 1
    return True


def tracer_of(tables: ModelTables, ode: Problem, integrator: Integrator, offset: Floats) -> Tracer:
    angles, capacity = angle_positions(tables), max(16, BATCH // len(ode.y))
    return Tracer(
        ode=ode,
        integrator=integrator,
        offset=offset,
        angles=angles,
        angles_before=zeros(len(angles)),
        times=np.empty(capacity),
        states=np.empty((capacity, len(ode.y))),
        spans=np.empty(capacity, np.int64),
    )


def angle_positions(tables: ModelTables) -> Ints:
    return pack([item.position for item in tables.coordinates.freedoms if item.position >= 0 and not item.slides], int)


def take_samples(tracer: Tracer) -> Samples:
    count, tracer.count = tracer.count, 0
    return Samples(tracer.times[:count].copy(), tracer.states[:count].copy(), tracer.spans[:count].copy())
