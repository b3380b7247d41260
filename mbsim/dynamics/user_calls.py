"""The way from the compiled loop to users' functions of time and state."""

from collections.abc import Callable, Sequence

from mbsim.compiled import Floats, Struct, kernel
from mbsim.dynamics.probes import Probes, Quantities, read_probes


class UserCalls(Struct):
    quantities: Quantities
    probes: Probes
    values: Floats  # the memory behind the `state` that the functions receive
    t: float  # of the last call
    functions: Sequence[Callable[[float], None]]


@kernel
def call_with_state(calls: UserCalls, t: float, y: Floats) -> None:
    read_probes(calls.quantities, calls.probes, y, calls.values)
    calls.t = t
    for function in calls.functions:
        function(t)
