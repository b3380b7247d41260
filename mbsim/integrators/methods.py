"""The integrators by name."""

from collections.abc import Callable
from functools import partial

from mbsim.integrators import scipy_bridge
from mbsim.integrators.adams import adams_integrator
from mbsim.integrators.automatic import automatic_integrator
from mbsim.integrators.contract import Integrator, Problem
from mbsim.integrators.radau import radau_integrator
from mbsim.integrators.runge_kutta import dop853_integrator, rk4_integrator

METHODS: dict[str, Callable[[Problem], Integrator]] = {
    "auto": automatic_integrator,
    "abm": adams_integrator,
    "rk4": rk4_integrator,
    "dop853": dop853_integrator,
    "radau": radau_integrator,
    **{name: partial(scipy_bridge.scipy_integrator, method=name) for name in scipy_bridge.METHODS},
}
STIFF = ("radau", *scipy_bridge.METHODS)
