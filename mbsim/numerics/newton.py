"""Newton's method for a local minimum, with a modified Cholesky factorisation and steps of negative curvature."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mbsim.errors import InputError
from mbsim.numerics.arrays import FloatArray, as_count, as_matrix, as_number, as_vector, check_choice
from mbsim.numerics.modified_cholesky import (
    PIVOTS,
    VARIANTS,
    curvature_direction,
    descent_direction,
    modified_cholesky,
)
from mbsim.numerics.vectors import EPSILON

_ZERO_GRADIENT = 1e-12
_CLEAR_CURVATURE = 1e-6  # Beyond the error of a Hessian from differences.
_SUFFICIENT_DECREASE = 1e-4
_HALVINGS = 60
_ROUNDING = 8 * EPSILON


@dataclass(frozen=True)
class Minimum:
    """Where a minimisation ended: the point `x`, the function's `value` there, and the count of its `evaluations`.

    `status` is "ok" (a local minimum), "unbounded" (the value fell below the floor), "stall" (no step lowers the value,
    although the derivatives promise one), or "limit" (undecided).
    """

    status: str
    x: FloatArray
    value: float
    iterations: int
    evaluations: int


class _Trial(NamedTuple):
    value: float
    x: FloatArray
    distance: float


def minimize(
    function: Callable[[FloatArray], float],
    gradient: Callable[[FloatArray], ArrayLike],
    hessian: Callable[[FloatArray], ArrayLike],
    start: ArrayLike,
    *,
    variant: str = "gill-murray",
    pivot: str = "diagonal",
    max_step: float = 1.0,
    floor: float = -math.inf,
    retract: Callable[[FloatArray, FloatArray], ArrayLike] | None = None,
    tolerance: float = 2.0**-40,
    max_iterations: int = 500,
) -> Minimum:
    """Descend from `start` to a local minimum of `function`, leaving any saddle or maximum on the way.

    `gradient(x)` has shape (n,) and `hessian(x)` (n, n). A value that is not finite marks a point to stay away from.
    `variant` and `pivot` are those of `modified_cholesky`. No step changes a coordinate by more than `max_step`, which
    may be infinite. A value below `floor` ends the search as "unbounded".

    On a manifold, `retract(x, step)` returns the point that a step (n,) leads to, and the derivatives are those of
    function(retract(x, step)) at step = 0. Then n need not be len(x).

    `tolerance` is the wanted accuracy of the value. It is absolute, so divide the function by its typical size.
    """
    check_choice(variant, "variant", VARIANTS)
    check_choice(pivot, "pivot", PIVOTS)
    max_step = max_step if max_step == math.inf else as_number(max_step, "max_step", above=0.0)
    floor = floor if floor == -math.inf else as_number(floor, "floor")
    tolerance = as_number(tolerance, "tolerance", above=0.0, below=1.0)
    max_iterations = as_count(max_iterations, "max_iterations")
    search = _Search(function, retract, as_vector(start, "start"), max_step, tolerance)

    while search.value >= floor:
        g = as_vector(gradient(search.x), "gradient(x)", len(search.x) if retract is None else None)
        if len(g) == 0:
            return search.result("ok")
        H = as_matrix(hessian(search.x), "hessian(x)", columns=len(g))
        factors = modified_cholesky(H, g, variant=variant, pivot=pivot)
        slope = float(np.linalg.norm(g))
        flat = slope <= tolerance ** (1 / 3)
        z = curvature_direction(factors, H) if flat else None

        trials = [] if z is None else search.leave_saddle(z, g, H)
        if slope > _ZERO_GRADIENT and not (flat and search.settled):
            stretch = 1.0 if flat else factors.stretch  # Near the end, the value is too level to reveal an overshoot.
            trials += search.descend(stretch * descent_direction(factors, _ZERO_GRADIENT + _ROUNDING * slope), g)
        if not trials:
            saddle = z is not None and z @ H @ z < -_CLEAR_CURVATURE * np.abs(H).max(initial=1.0) * (z @ z)
            return search.result("ok" if flat and not saddle else "stall")
        if search.iterations == max_iterations:
            return search.result("limit")
        search.move(min(trials, key=lambda trial: trial.value))
    return search.result("unbounded")


class _Search:
    """The current point, and the line searches from it. Each returns a list of one acceptable trial, or of none."""

    def __init__(
        self,
        function: Callable[[FloatArray], float],
        retract: Callable[[FloatArray, FloatArray], ArrayLike] | None,
        start: FloatArray,
        max_step: float,
        tolerance: float,
    ) -> None:
        self.function, self.retract = function, retract or np.add
        self.max_step, self.tolerance = max_step, tolerance
        self.iterations = self.evaluations = 0
        self.settled = False
        self.x, self.value = start, self._evaluate(start)
        if not math.isfinite(self.value):
            raise InputError(f"function(start) is {self.value}; start where the function is finite")

    @property
    def noise(self) -> float:
        """The change of value that rounding alone can cause."""
        return _ROUNDING * (1 + abs(self.value))

    def descend(self, direction: FloatArray, g: FloatArray) -> list[_Trial]:
        # The last steps of Newton's method gain less than the value can show, and are still worth taking.
        step = self._capped(direction)
        slope = float(g @ step)
        return self._backtrack(step, slope, 0.0, margin=-self.noise if -slope <= self.noise else 0.0)

    def leave_saddle(self, z: FloatArray, g: FloatArray, H: FloatArray) -> list[_Trial]:
        # Only a real gain counts, so that an error in the Hessian starts no walk along a level valley.
        step = self._capped(-z if g @ z > 0 else z)
        return self._backtrack(step, float(g @ step), float(step @ H @ step), margin=self.tolerance + self.noise)

    def move(self, trial: _Trial) -> None:
        level = abs(self.value - trial.value) < self.tolerance + self.noise
        self.settled = level and trial.distance < math.sqrt(self.tolerance) * (1 + math.hypot(*trial.x))
        self.x, self.value = trial.x, trial.value
        self.iterations += 1

    def result(self, status: str) -> Minimum:
        return Minimum(status, self.x, self.value, self.iterations, self.evaluations)

    def _backtrack(self, step: FloatArray, slope: float, curvature: float, margin: float) -> list[_Trial]:
        """Halve the step until it gains `margin` more than a share of what the derivatives promise (Armijo's rule)."""
        for halvings in range(_HALVINGS):
            t = 0.5**halvings
            promise = -(t * slope + t * t * curvature / 2)
            if promise < margin + self.noise:
                break
            x = self._moved(t * step)
            value = self._evaluate(x) if np.isfinite(x).all() else math.nan
            if math.isfinite(value) and self.value - value >= margin + _SUFFICIENT_DECREASE * promise:
                return [_Trial(value, x, t * math.hypot(*step))]
            if margin < 0:
                break
        return []

    def _capped(self, step: FloatArray) -> FloatArray:
        size = np.abs(step).max()
        return step * (self.max_step / size) if size > self.max_step else step

    def _moved(self, step: FloatArray) -> FloatArray:
        x = np.array(self.retract(self.x.copy(), step), dtype=np.float64)
        if x.shape != self.x.shape:
            raise InputError(f"retract(x, step) has shape {x.shape}; return a point of shape {self.x.shape}")
        return x

    def _evaluate(self, x: FloatArray) -> float:
        self.evaluations += 1
        value = np.asarray(self.function(x))
        if value.shape != () or value.dtype.kind not in "iuf":
            raise InputError(f"function(x) is {value.dtype} of shape {value.shape}; return one real number")
        return float(value)
