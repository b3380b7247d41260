"""The integrators by name."""

from collections.abc import Callable
from functools import partial

from mbsim.integrators import scipy_bridge
from mbsim.integrators.adams import adams_integrator
from mbsim.integrators.contract import Integrator, Problem
from mbsim.integrators.runge_kutta import dop853_integrator, rk4_integrator

METHODS: dict[str, Callable[[Problem], Integrator]] = {
    "abm": adams_integrator,
    "rk4": rk4_integrator,
    "dop853": dop853_integrator,
    **{name: partial(scipy_bridge.scipy_integrator, method=name) for name in scipy_bridge.METHODS},
}
STIFF = tuple(scipy_bridge.METHODS)
