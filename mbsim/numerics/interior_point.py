"""The solution of least weighted norm of A x = b within bounds, by a primal interior-point method."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mbsim.errors import InputError
from mbsim.numerics.arrays import FloatArray, as_count, as_matrix, as_number, as_vector, check_choice, row_norms
from mbsim.numerics.interior_iteration import INFEASIBLE, OK, STATUSES, iterate, new_state, polish
from mbsim.numerics.vectors import EPSILON

BARRIERS = ("multiplier", "quadratic")
LINEAR_SOLVERS = ("cholesky", "cg")

_ROUNDING = 16 * EPSILON


@dataclass(frozen=True)
class LeastNorm:
    """The answer of `least_norm`.

    `status` is "ok", "infeasible", or undecided: "limit" or "breakdown" (the normal equations could not be solved).
    `x` (n,) is the solution, or else the last iterate; it always lies within the bounds.
    `multipliers` u (m,) give the solution as x = clip(A'u / weights, lower, upper).
    `certificate` y (m,) proves infeasibility, and is None otherwise: y'b exceeds y'A x for every x within the bounds.
    So upper[j] is in the way where (A'y)[j] > 0, and lower[j] where it is negative.
    """

    status: str
    x: FloatArray
    multipliers: FloatArray
    certificate: FloatArray | None
    iterations: int


def least_norm(
    A: ArrayLike,
    b: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    barrier: str = "multiplier",
    linear_solver: str = "cholesky",
    tolerance: float = 1e-8,
    max_iterations: int = 200,
) -> LeastNorm:
    """Minimise sum(weights * x ** 2) subject to A x = b and lower <= x <= upper, for A (m, n) of any rank.

    The bounds and the positive `weights` (by default 1) are vectors (n,), or one number for all. Bounds may be infinite
    or equal. `barrier` is "multiplier", or the slower "quadratic". `linear_solver`, for the normal equations, is
    "cholesky" or "cg". `tolerance` is relative to the size of the solution.
    """
    check_choice(barrier, "barrier", BARRIERS)
    check_choice(linear_solver, "linear_solver", LINEAR_SOLVERS)
    tolerance = as_number(tolerance, "tolerance", above=0.0, below=1.0)
    max_iterations = as_count(max_iterations, "max_iterations")
    A = as_matrix(A, "A")
    m, n = A.shape
    b = as_vector(b, "b", m)
    lower, upper = _per_variable(lower, "lower", n, finite=False), _per_variable(upper, "upper", n, finite=False)
    weights = _per_variable(1.0 if weights is None else weights, "weights", n, finite=True)
    _check_variables(lower, upper, weights)

    # Scale until the weights are 1, the rows have norm 1, and the solution has a size of about 1.
    roots = np.sqrt(weights)
    fixed = lower == upper
    if fixed.any():
        _move_to_right_side(A, b, fixed, lower)
    A /= roots
    norms = row_norms(A)
    b /= norms
    low, high = np.where(fixed, 0.0, (lower * roots, upper * roots))
    size = np.concatenate((np.abs(b), low, -high)).max(initial=0.0)
    if size == 0.0:
        return LeastNorm("ok", np.where(fixed, lower, 0.0), np.zeros(m), None, 0)

    state = new_state(A / norms[:, None], b / size, low / size, high / size, linear_solver)
    status = iterate(state, barrier == "quadratic", tolerance, max_iterations)
    x, u = state.x.copy(), state.u.copy()
    if status == OK and polish(state):
        x, u = state.x, state.u
    x = np.where(x == state.lower, lower, np.where(x == state.upper, upper, size * x / roots))
    certificate = state.du / np.abs(state.du).sum() / norms if status == INFEASIBLE else None
    return LeastNorm(
        STATUSES[status], np.minimum(np.maximum(x, lower), upper), size * u / norms, certificate, state.iterations
    )


def _per_variable(value: ArrayLike, name: str, size: int, finite: bool) -> FloatArray:
    single = np.isscalar(value) or getattr(value, "shape", None) == ()
    return as_vector(np.full(size, value) if single else value, name, size, finite)


def _check_variables(lower: FloatArray, upper: FloatArray, weights: FloatArray) -> None:
    empty = (lower > upper) | (lower == math.inf) | (upper == -math.inf)
    if empty.any():
        j = empty.argmax()
        raise InputError(f"no number lies from lower[{j}] = {lower[j]:g} to upper[{j}] = {upper[j]:g}; widen the range")
    if weights.min(initial=1.0) <= 0:
        raise InputError(f"weights[{weights.argmin()}] is {weights.min():g}; give a number above 0")


def _move_to_right_side(A: FloatArray, b: FloatArray, fixed: np.ndarray, values: FloatArray) -> None:
    terms = A[:, fixed] * values[fixed]
    b -= terms.sum(axis=1)
    b[np.abs(b) <= _ROUNDING * np.abs(terms).sum(axis=1)] = 0.0
    A[:, fixed] = 0.0
