"""The way from the compiled loop to users' functions of time and state."""

from collections.abc import Callable

from mbsim.compiled import Floats, Struct, kernel
from mbsim.dynamics.probes import Gauges, Probes, read_probes


class Sensors(Struct):
    gauges: Gauges
    probes: Probes
    values: Floats  # the memory behind the `state` that the functions receive
    t: float  # of the last call
    call: Callable[[float], None]


class Pair(Struct):
    """Two calls as one; pairs of pairs make any number."""

    first: Callable[[float], None]
    second: Callable[[float], None]


@kernel
def sense_and_call(sensors: Sensors, t: float, y: Floats) -> None:
    read_probes(sensors.gauges, sensors.probes, y, sensors.values)
    sensors.t = t
    sensors.call(t)


@kernel
def call_both(pair: Pair, t: float) -> None:
    pair.first(t)
    pair.second(t)
