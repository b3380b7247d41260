"""The compiled iteration of the interior-point method, on the problem that `least_norm` has scaled."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from mbsim.compiled import Floats, Matrix, Struct, bind, inline, kernel, lapack
from mbsim.errors import SolverError
from mbsim.numerics.arrays import FloatArray
from mbsim.numerics.cg import ConjugateGradients
from mbsim.numerics.contract import LOWER
from mbsim.numerics.vectors import add_scaled, copy, fill, inner

STATUSES = ("ok", "infeasible", "limit", "breakdown")
OK, INFEASIBLE, LIMIT, BREAKDOWN = range(4)
_STEP_FRACTION = 0.9  # Of the way to the nearest bound.
_POLISHING_STEPS = 3
_LEAST_ROOM = 1e-30
_RIDGE = 1e-12  # Makes dependent rows harmless.
_CANCELLATION = 1e-9
_FAR = 1e12  # A scaled bound beyond this stands for infinity.


class _Normal(Struct):
    matrix: Matrix  # (m, m) A diag(mobility) A'


class State(Struct):
    """The scaled problem, min |x| with A x = b within the bounds, and the iteration's arrays."""

    A: Matrix
    b: Floats
    lower: Floats
    upper: Floats
    x: Floats
    u: Floats  # (m,) multipliers
    v: Floats  # (n,) A'u: where x would go if there were no bounds
    du: Floats  # (m,) the residual, then the right side of the normal equations, then their solution
    mobility: Floats  # (n,) 1 far from the bounds, and near 0 at a bound that pushes back
    scratch: Floats  # (n,)
    normal: _Normal
    solve: Callable[[Floats], bool]  # Overwrites a right side of the normal equations with the solution.
    iterations: int


def new_state(A: FloatArray, b: FloatArray, lower: FloatArray, upper: FloatArray, linear_solver: str) -> State:
    m, n = A.shape
    normal = _Normal(matrix=np.empty((m, m)))
    return State(
        A=A,
        b=b,
        lower=lower,
        upper=upper,
        **{name: np.zeros(m) for name in ("u", "du")},
        **{name: np.zeros(n) for name in ("x", "v", "mobility", "scratch")},
        normal=normal,
        solve=bind(_solve_by_cholesky, normal) if linear_solver == "cholesky" else _conjugate_gradients(normal.matrix),
    )


def _conjugate_gradients(matrix: FloatArray) -> Callable[[FloatArray], bool]:
    solver = ConjugateGradients(rtol=1e-10, max_iterations=100 * len(matrix) + 100)

    def solve(right_side: FloatArray) -> bool:
        if not np.isfinite(right_side).all():
            return False
        # The unknown is the change of the multipliers, so a guess of zero starts from the last ones.
        with suppress(SolverError):  # Their best attempt is still a useful step, which the outer iteration judges.
            solver.solve(matrix, right_side, guess=np.zeros(len(matrix)))
        right_side[:] = solver.solution
        return True

    return solve


@kernel
def _solve_by_cholesky(normal: _Normal, right_side: Floats) -> bool:
    m = len(right_side)
    if lapack("dpotrf", (LOWER, m, normal.matrix)) != 0:
        return False
    return lapack("dpotrs", (LOWER, m, 1, normal.matrix, right_side, m)) == 0


@kernel
def iterate(state: State, quadratic: bool, tolerance: float, max_iterations: int) -> int:
    _start_inside(state)
    if _has_impossible_row(state, tolerance):
        return INFEASIBLE
    while not _has_converged(state, tolerance):
        if state.iterations == max_iterations:
            return LIMIT
        if quadratic:
            _weigh_by_room(state, tolerance)
        else:
            _weigh_by_multipliers(state, tolerance)
        state.iterations += 1
        if not _update_multipliers(state):
            return BREAKDOWN
        if _proves_infeasible(state, state.du, tolerance):
            return INFEASIBLE
        if _proves_infeasible(state, state.u, tolerance):
            copy(state.u, state.du)
            return INFEASIBLE
        _step(state)
    return OK


@kernel
def polish(state: State) -> bool:
    """Put the variables that press on a bound exactly there, and solve for the others. Tell whether that fits better.

    It removes the error that the tolerance leaves, which the condition of the free columns magnifies.
    """
    before = max(_find_residual(state), _RIDGE)
    _follow_multipliers(state)
    for _ in range(_POLISHING_STEPS):
        if not _update_multipliers(state):
            return False
        if _follow_multipliers(state) <= before:
            return True
    return False


@kernel
def _follow_multipliers(state: State) -> float:
    """Set x = clip(A'u), hold the variables that were clipped, and find the residual."""
    for j in range(len(state.x)):
        state.x[j] = _clip(state.v[j], state.lower[j], state.upper[j])
        state.mobility[j] = 1.0 if state.x[j] == state.v[j] else 0.0
    return _find_residual(state)


@kernel
def _find_residual(state: State) -> float:
    """Leave b - A x in du, and return its largest size."""
    largest = 0.0
    for i in range(len(state.b)):
        state.du[i] = state.b[i] - inner(state.A[i], state.x)
        largest = max(largest, math.inf if math.isnan(state.du[i]) else abs(state.du[i]))
    return largest


@kernel
def _start_inside(state: State) -> None:
    for j in range(len(state.x)):
        margin = min((state.upper[j] - state.lower[j]) / 2, 1.0)
        state.x[j] = _clip(0.0, state.lower[j] + margin, state.upper[j] - margin)


@kernel
def _has_impossible_row(state: State, tolerance: float) -> bool:
    """Look for a row of zeros whose right side is not zero, and leave its certificate in du."""
    for i in range(len(state.b)):
        if inner(state.A[i], state.A[i]) == 0.0:
            if abs(state.b[i]) > tolerance:
                state.du[i] = state.b[i]
                return True
            state.b[i] = 0.0
    return False


@kernel
def _has_converged(state: State, tolerance: float) -> bool:
    """Test A x = b and x = clip(A'u), and leave the residual in du."""
    residual = _find_residual(state)
    if residual <= tolerance / 10:  # Where the feasible set has no interior, chasing rounding errors would blow up u.
        fill(state.du, 0.0)
    converged = residual <= tolerance
    for j in range(len(state.x)):
        converged &= abs(state.x[j] - _clip(state.v[j], state.lower[j], state.upper[j])) <= tolerance
    return converged


@kernel
def _weigh_by_multipliers(state: State, tolerance: float) -> None:
    """A bound resists with its multiplier over the room that is left."""
    for j in range(len(state.x)):
        below, above = _room(state, j)
        pull = state.v[j] - state.x[j] if state.iterations > 0 else 0.0
        state.mobility[j] = 1 / (1 + max(max(tolerance, pull) / above, max(tolerance, -pull) / below))


@kernel
def _weigh_by_room(state: State, tolerance: float) -> None:
    """A bound resists with gap / room ** 2. The gap is the largest product of a multiplier and its room."""
    gap = tolerance * tolerance
    for j in range(len(state.x)):
        below, above = _room(state, j)
        gap = max(gap, abs(state.v[j] - state.x[j]) * min(below, above, 1.0))
    for j in range(len(state.x)):
        below, above = _room(state, j)
        room = min(below, above)
        state.mobility[j] = 1 / (1 + gap / (room * room))


@kernel
def _update_multipliers(state: State) -> bool:
    """Solve A G A' du = residual + A G (x - v), with G = diag(mobility), and add du to u."""
    B, weighted = state.normal.matrix, state.scratch
    for i in range(len(state.b)):
        for j in range(len(state.x)):
            weighted[j] = state.A[i, j] * state.mobility[j]
            state.du[i] += weighted[j] * (state.x[j] - state.v[j])
        for k in range(i + 1):
            B[i, k] = B[k, i] = inner(weighted, state.A[k])
        B[i, i] = B[i, i] * (1 + _RIDGE) if B[i, i] > 0.0 else 1.0
    if len(state.b) > 0 and not state.solve(state.du):
        return False
    add_scaled(state.u, 1.0, state.du)
    _multiply_transposed(state.A, state.u, state.v)
    return True


@kernel
def _proves_infeasible(state: State, y: Floats, tolerance: float) -> bool:
    """Tell whether y'b exceeds the most that y'A x can be within the bounds."""
    z = state.scratch
    _multiply_transposed(state.A, y, z)
    size = 0.0
    for entry in y:
        size += abs(entry)
    shortfall = inner(state.b, y)
    for j in range(len(z)):
        bound = state.upper[j] if z[j] > 0 else state.lower[j]
        if abs(bound) < _FAR or abs(z[j]) > _CANCELLATION * size:
            shortfall -= bound * z[j]
    return shortfall > tolerance * size


@kernel
def _step(state: State) -> None:
    """Move x along G (v - x), but stop short of the bounds."""
    dx, length = state.scratch, 1.0
    for j in range(len(dx)):
        below, above = _room(state, j)
        dx[j] = state.mobility[j] * (state.v[j] - state.x[j])
        length = min(length, _STEP_FRACTION * (above if dx[j] > 0 else below) / abs(dx[j]))
    for j in range(len(dx)):
        state.x[j] = _clip(state.x[j] + length * dx[j], state.lower[j], state.upper[j])


@inline
def _room(state: State, j: int) -> tuple[float, float]:
    return max(state.x[j] - state.lower[j], _LEAST_ROOM), max(state.upper[j] - state.x[j], _LEAST_ROOM)


@inline
def _clip(value: float, lower: float, upper: float) -> float:
    return min(max(value, lower), upper)


@kernel
def _multiply_transposed(A: Matrix, y: Floats, product: Floats) -> None:
    fill(product, 0.0)
    for i in range(len(y)):
        add_scaled(product, y[i], A[i])
