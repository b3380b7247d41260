"""SciPy's stiff integrators, behind the same contract as the compiled ones."""

import math
from typing import Any

import numpy as np

from mbsim.compiled import Array
from mbsim.integrators.contract import (
    ACCEPTED,
    NOT_FINITE,
    OFF_MANIFOLD,
    STEP_TOO_SMALL,
    Integrator,
    Problem,
    evaluate,
    first_step,
    set_precision,
)
from mbsim.integrators.jacobian import full_jacobian, jacobian_of
from mbsim.memory import require_memory

METHODS = {"bdf": "BDF", "lsoda": "LSODA"}

# A restart is of first order, and drifts by itself. So a drift below this many tolerances waits for some steps.
_DRIFT, _STEPS_TO_SETTLE = 100, 200


class _NoDerivative(Exception):
    """Raised through SciPy, whose Jacobians and LSODA cannot recover from a NaN."""


class _Bridge:
    """SciPy's state cannot be moved. So the problem gets a projected copy, and SciPy restarts when they part."""

    def __init__(self, ode: Problem, method: str) -> None:
        import scipy.integrate

        self.ode, self.method = ode, getattr(scipy.integrate, METHODS[method])
        self.jacobian = jacobian_of(ode)
        self.slope = np.zeros(len(ode.y))
        self.solver: Any = None
        self.interpolant: Any = None
        self.drifted, self.started_at, self.max_step = False, 0, math.inf

    def derivative(self, t: float, y: Array) -> Array:
        self.ode.evaluations += 1
        before = self.slope.copy()
        self.ode.derivative(t, np.ascontiguousarray(y), self.slope)
        self.ode.error[:] = self.ode.error / 2 + np.abs(self.slope - before)  # SciPy keeps its own estimate to itself.
        if not np.isfinite(self.slope).all():
            raise _NoDerivative
        return self.slope.copy()

    def differentiate(self, t: float, y: Array) -> Array:
        """SciPy's own increments shrink until the differences are noise, and then its steps stall."""
        return full_jacobian(self.jacobian, t, np.ascontiguousarray(y))

    def start(self, limit: float, h_first: float | None) -> None:
        ode = self.ode
        self.started_at, h_first = ode.steps, h_first and min(h_first, limit - ode.t)
        is_lowered = ode.max_step < self.max_step < math.inf and ode.steps > 0
        self.max_step = ode.max_step / (2 if is_lowered else 1)  # So that a falling bound does not restart each step.
        settings = {"rtol": ode.rtol, "atol": ode.atol, "max_step": self.max_step, "jac": self.differentiate}
        self.solver = self.method(self.derivative, ode.t, ode.y.copy(), limit, first_step=h_first, **settings)

    def follow_bound(self) -> bool:
        """Pass on the longest step, which changes with the state. Return False if that takes a restart, as in LSODA."""
        if self.method.__name__ == "BDF":
            self.solver.max_step = self.ode.max_step
            return True
        return (
            self.max_step <= self.ode.max_step <= 8 * self.max_step
            or self.ode.h < self.max_step / 2 < self.ode.max_step / 2
        )

    def starting_step(self, limit: float) -> float | None:
        """SciPy's own estimate could stride over a contact that has just begun, or over a pulse."""
        ode, slope = self.ode, self.slope
        evaluate(ode, ode.t, ode.y, slope)
        h = first_step(ode, slope, 1, limit, np.zeros(len(slope)), np.zeros(len(slope)))
        return max(h / 4, 1e-12 * ode.t) if np.isfinite(slope).all() else None

    def step(self, limit: float) -> int:
        ode, h_first = self.ode, None
        set_precision(ode)
        fresh = ode.restart or self.drifted or self.solver.t_bound != limit or not self.follow_bound()
        if ode.restart:
            ode.restart, ode.h, ode.error[:] = False, 0.0, 0.0
            h_first = self.starting_step(limit)
        while True:
            status = self.attempt(limit, fresh, h_first)
            if status in (ACCEPTED, STEP_TOO_SMALL):
                return status
            ode.rejected += 1
            fresh, h_first = True, (h_first or ode.h or limit - ode.t) / 10
            if h_first < 1e-14 * max(abs(ode.t), limit - ode.t):
                return status

    def attempt(self, limit: float, fresh: bool, h_first: float | None) -> int:
        ode = self.ode
        try:
            with np.errstate(all="ignore"):  # A failure is reported by the status.
                if fresh:
                    self.start(limit, h_first)
                self.solver.step()
        except _NoDerivative:
            return NOT_FINITE
        if self.solver.status == "failed" or self.solver.t == ode.t:
            return STEP_TOO_SMALL
        y = self.solver.y.copy()
        if not ode.project(self.solver.t, y):
            return OFF_MANIFOLD
        drift = np.sqrt(np.mean(((y - self.solver.y) * ode.precision) ** 2))
        self.drifted = drift > (_DRIFT if ode.steps - self.started_at < _STEPS_TO_SETTLE else 1)
        ode.t_previous, ode.t, ode.h = ode.t, self.solver.t, self.solver.t - ode.t
        ode.y[:] = y
        ode.steps += 1
        self.interpolant = None
        return ACCEPTED

    def interpolate(self, t: float, out: Array) -> None:
        self.interpolant = self.interpolant or self.solver.dense_output()
        out[:] = self.interpolant(t)


def scipy_integrator(ode: Problem, method: str) -> Integrator:
    require_memory(4 * len(ode.y) ** 2, f"{method} with {ode.nv} degrees of freedom", "use the integrator abm")
    bridge = _Bridge(ode, method)
    return Integrator(step=bridge.step, interpolate=bridge.interpolate)
