"""Forces that come from outside: signals, and the commands that the state holds for the actuators."""

from typing import NamedTuple

from mbsim.compiled import Floats, angular, dot, inline, kernel, vec3
from mbsim.dynamics.body_forces import line_between, pull
from mbsim.dynamics.kinematics import Marker, attitude, locate
from mbsim.dynamics.ledger import Ledger, push
from mbsim.dynamics.rotations import write3
from mbsim.dynamics.spatial import pure_torque, times


class Input(NamedTuple):
    signal: int
    command: int  # index into the state, or -1
    account: int
    reading: int


class JointEffort(NamedTuple):
    dof: int
    input: Input  # reads: effort


class Winch(NamedTuple):
    a: Marker
    b: Marker
    input: Input  # reads: tension, length


class BodyLoad(NamedTuple):
    at: Marker
    is_torque: bool
    in_body_axes: bool
    input: Input  # the first of three signals; reads: the vector in world axes


@inline
def _value(ledger: Ledger, source: Input, y: Floats) -> float:
    return ledger.signals[source.signal][0] + (y[source.command] if source.command >= 0 else 0.0)


@inline
def apply_joint_effort(ledger: Ledger, load: JointEffort, y: Floats, v: Floats) -> None:
    effort = ledger.readings[load.input.reading] = _value(ledger, load.input, y)
    ledger.effort[load.dof] += effort
    ledger.power[load.input.account] += effort * v[load.dof]


@kernel
def apply_winch(ledger: Ledger, winch: Winch, y: Floats) -> None:
    line, tension = line_between(ledger.kinematics, winch.a, winch.b), _value(ledger, winch.input, y)
    pull(ledger, line, tension, winch.input.reading)
    ledger.power[winch.input.account] -= tension * line.rate


@kernel
def apply_body_load(ledger: Ledger, load: BodyLoad) -> None:
    kinematics, first = ledger.kinematics, load.input.signal
    vector = vec3(ledger.signals[first][0], ledger.signals[first + 1][0], ledger.signals[first + 2][0])
    if load.in_body_axes:
        vector = times(attitude(kinematics, load.at), vector)
    spot = locate(kinematics, load.at)
    if load.is_torque:
        ledger.force[spot.link] += pure_torque(vector)
        ledger.power[load.input.account] += dot(vector, angular(kinematics.V[spot.link]))
    else:
        push(ledger, spot, vector)
        ledger.power[load.input.account] += dot(vector, spot.velocity)
    write3(ledger.readings, load.input.reading, vector)
