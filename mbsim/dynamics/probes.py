"""Probes: single outputs, read from kinematics and forces that are up to date."""

from typing import Annotated, NamedTuple

from mbsim.compiled import Array, Floats, Struct, Vec3, angular, cross, kernel, linear
from mbsim.dynamics.kinematics import Kinematics, Marker, Spatials, acceleration_at, attitude, locate
from mbsim.dynamics.rotations import quaternion_of, write3, write_quaternion

STATE, SCALAR, ORIENTATION = range(3)
POSITION, VELOCITY, ACCELERATION, ANGULAR_VELOCITY, ANGULAR_ACCELERATION, REACTION_FORCE, REACTION_TORQUE = range(3, 10)


class Probe(NamedTuple):
    kind: int
    column: int  # of its first value in the output
    source: int  # into the state or the scalars; for a reaction, the link that its joint carries
    factor: float
    at: Marker


Probes = Annotated[Array, Probe]


class Gauges(Struct):
    """What the probes read."""

    kinematics: Kinematics
    scalars: Floats  # the totals, accelerations, multipliers and elements' readings, end to end
    acceleration: Spatials  # (links,)
    carried: Spatials  # (links,) the sum of all forces on the links beyond a joint, which its reaction balances


@kernel
def _vector(gauges: Gauges, probe: Probe) -> Vec3:
    kinematics, kind = gauges.kinematics, probe.kind
    spot = locate(kinematics, probe.at)
    if kind == POSITION:
        return kinematics.origin[spot.link] + spot.r
    if kind == VELOCITY:
        return spot.velocity
    if kind == ACCELERATION:
        return acceleration_at(kinematics, spot, gauges.acceleration[spot.link])
    if kind == ANGULAR_VELOCITY:
        return angular(kinematics.V[spot.link])
    if kind == ANGULAR_ACCELERATION:
        return angular(gauges.acceleration[spot.link])
    reaction = -probe.factor * gauges.carried[probe.source]
    if kind == REACTION_FORCE:
        return linear(reaction)
    arm = (kinematics.origin[probe.source] - kinematics.origin[spot.link]) - spot.r
    return angular(reaction) + cross(arm, linear(reaction))


@kernel
def read_probes(gauges: Gauges, probes: Probes, y: Floats, out: Floats) -> None:
    for probe in probes:
        if probe.kind <= SCALAR:
            out[probe.column] = probe.factor * (
                y[probe.source] if probe.kind == STATE else gauges.scalars[probe.source]
            )
        elif probe.kind == ORIENTATION:
            write_quaternion(out, probe.column, quaternion_of(attitude(gauges.kinematics, probe.at)))
        else:
            write3(out, probe.column, _vector(gauges, probe))
