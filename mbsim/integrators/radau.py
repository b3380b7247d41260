"""Radau IIA of order 5, after Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.8.

The stages Z[i] = y(t + c[i] h) - y(t) are those of the cubic whose slope is f at the three nodes:

    f(t + c h, y + Z) = inverse(A) Z / h

inverse(A) has one real eigenvalue and a complex pair, so its eigenvectors split each iteration of Newton's method into
one real and one complex linear system.
"""

import math
from functools import cache

import numpy as np

from mbsim.compiled import Array, Floats, Matrix, Struct, bind, inline, kernel, zeros
from mbsim.integrators.contract import (
    ACCEPTED,
    NOT_FINITE,
    OFF_MANIFOLD,
    STEP_TOO_SMALL,
    Integrator,
    Problem,
    accept,
    error_norm,
    evaluate,
    first_step,
    set_precision,
    step_end,
    too_small,
)
from mbsim.integrators.jacobian import Jacobian, jacobian_of, update_jacobian
from mbsim.integrators.newton_matrix import NewtonMatrix, factor_newton_matrix, newton_matrix, solve_newton_matrix
from mbsim.memory import require_memory
from mbsim.numerics.vectors import add_scaled, copy, fill

_ROOT_6 = math.sqrt(6)
_C1, _C2 = (4 - _ROOT_6) / 10, (4 + _ROOT_6) / 10  # The third node is 1.

_ITERATIONS = 7
_SOLVED = 0.01  # the share of the tolerance that Newton's method may leave
_NOISE = 1e-5  # a correction below this share is rounding, whose rate of convergence says nothing
_SLOW = 0.05  # a rate of convergence that calls for a new Jacobian
_MAX_GROWTH, _WORTH_FACTORS = 8.0, 1.4

# The embedded estimate is of order 3. It is six times the error of the interpolant, and far above that at the end.
_ESTIMATE_SHARE = 0.2
# Between the nodes, the cubic errs by this times h^4 times the fourth divided difference.
_CUBIC_ERROR = 0.018
_INTERPOLANT_SHARE = 0.2


class Radau(Struct):
    ode: Problem
    inverse_A: Matrix  # (3, 3)
    eigenvalues: Floats  # the real one, then the real and the imaginary part of the complex one
    left: Matrix  # (3, 3) by rows, the eigenvectors that take the stages apart; in the same order
    right: Matrix  # (3, 3) by rows, those that put them together

    jacobian: Jacobian
    real_matrix: NewtonMatrix
    complex_matrix: NewtonMatrix
    has_jacobian: bool
    jacobian_is_fresh: bool  # it was taken where this step starts
    factored_h: float
    factorisations: int
    iterations: int  # of Newton's method, in all
    rate: float  # at which it last converged

    h: float  # the next step
    last_h: float  # or 0 after a restart
    last_error: float
    slope: Floats  # y' where the step starts
    last_start: Floats
    last_Z: Matrix  # (3, size)

    Z: Matrix  # (3, size)
    F: Matrix  # (3, size) f at the stages
    W: Matrix  # (4, size) a residual by eigenvectors, and a row of zeros
    y: Floats


@inline
def _add_cubic(out: Floats, s: float, Z: Matrix) -> None:
    """out += the cubic through the stages, at the share s of its step"""
    add_scaled(out, s * (s - _C2) * (s - 1) / (_C1 * (_C1 - _C2) * (_C1 - 1)), Z[0])
    add_scaled(out, s * (s - _C1) * (s - 1) / (_C2 * (_C2 - _C1) * (_C2 - 1)), Z[1])
    add_scaled(out, s * (s - _C1) * (s - _C2) / ((1 - _C1) * (1 - _C2)), Z[2])


@inline
def _node(stage: int) -> float:
    return _C1 if stage == 0 else _C2 if stage == 1 else 1.0


@kernel
def _predict(radau: Radau, h: float) -> None:
    """Extrapolate the last step's cubic."""
    for stage in range(3):
        fill(radau.Z[stage], 0.0)
        copy(radau.slope, radau.F[stage])
        if radau.last_h > 0:
            _add_cubic(radau.Z[stage], 1 + _node(stage) * h / radau.last_h, radau.last_Z)
            add_scaled(radau.Z[stage], -1.0, radau.last_Z[2])


@kernel
def _prepare_matrices(radau: Radau, h: float) -> bool:
    if not radau.has_jacobian:
        update_jacobian(radau.jacobian, radau.ode.t, radau.ode.y)
        radau.has_jacobian, radau.jacobian_is_fresh, radau.factored_h = True, True, 0.0
    if abs(h - radau.factored_h) > 1e-3 * h:
        radau.factorisations += 1
        values = radau.eigenvalues
        regular = factor_newton_matrix(radau.real_matrix, values[0] / h, 0.0)
        regular = regular and factor_newton_matrix(radau.complex_matrix, values[1] / h, values[2] / h)
        radau.factored_h = h if regular else 0.0
    return radau.factored_h > 0


@kernel
def _correct_stages(radau: Radau, h: float) -> float:
    """Take one step of Newton's method, and return its size in units of the tolerance."""
    ode, Z, W, y = radau.ode, radau.Z, radau.W, radau.y
    radau.iterations += 1
    for k in range(4):
        fill(W[k], 0.0)
    for stage in range(3):
        copy(ode.y, y)
        add_scaled(y, 1.0, Z[stage])
        evaluate(ode, ode.t + _node(stage) * h, y, radau.F[stage])
        copy(radau.F[stage], y)
        for other in range(3):
            add_scaled(y, -radau.inverse_A[stage, other] / h, Z[other])
        for k in range(3):
            add_scaled(W[k], radau.left[k, stage], y)
    solve_newton_matrix(radau.real_matrix, W[0], W[3])
    solve_newton_matrix(radau.complex_matrix, W[1], W[2])
    square = 0.0
    for stage in range(3):
        fill(y, 0.0)
        for k in range(3):
            add_scaled(y, radau.right[k, stage], W[k])
        add_scaled(Z[stage], 1.0, y)
        square += error_norm(ode, y) ** 2
    copy(y, ode.error)
    return math.sqrt(square / 3)


@kernel
def _solve_stages(radau: Radau, h: float) -> int:
    """Return ACCEPTED if Newton's method converges. A small correction proves nothing until a second gives its rate,
    since a Jacobian that is stiffer than the problem makes every correction small.
    """
    if not _prepare_matrices(radau, h):
        return STEP_TOO_SMALL
    _predict(radau, h)
    before = math.inf
    for iteration in range(_ITERATIONS):
        size = _correct_stages(radau, h)
        if not math.isfinite(size):
            return NOT_FINITE
        rate = radau.rate = size / before
        if size < _NOISE:
            radau.rate = 0.0
            return ACCEPTED
        if iteration > 0:
            if size * rate <= _SOLVED * (1 - rate):
                return ACCEPTED
            if rate > 0.5 and radau.jacobian_is_fresh and size < 10 * _SOLVED:  # Rounding lets it go no further.
                return ACCEPTED
            if size * rate ** (_ITERATIONS - iteration) > _SOLVED * (1 - rate):
                break
        before = size
    return STEP_TOO_SMALL


@kernel
def _estimate_error(radau: Radau, h: float) -> float:
    """The jump in slope from the last cubic to this one, filtered so that it stays bounded in stiff modes."""
    ode = radau.ode
    copy(radau.slope, ode.error)
    add_scaled(ode.error, -(13 + 7 * _ROOT_6) / (3 * h), radau.Z[0])
    add_scaled(ode.error, -(13 - 7 * _ROOT_6) / (3 * h), radau.Z[1])
    add_scaled(ode.error, -1 / (3 * h), radau.Z[2])
    solve_newton_matrix(radau.real_matrix, ode.error, radau.W[3])
    return _ESTIMATE_SHARE * error_norm(ode, ode.error)


@kernel
def _interpolation_error(radau: Radau, h: float) -> float:
    """A stiff mode that follows a slow force is right at the nodes however long the step, but not between them. How
    far this cubic misses the last step's second stage tells the fourth divided difference.
    """
    s, miss = (_C2 - 1) * radau.last_h / h, radau.W[0]
    copy(radau.last_Z[2], miss)
    add_scaled(miss, -1.0, radau.last_Z[1])
    _add_cubic(miss, s, radau.Z)
    return _INTERPOLANT_SHARE * _CUBIC_ERROR * error_norm(radau.ode, miss) / (s * (s - _C1) * (s - _C2) * (s - 1))


@kernel
def _start(radau: Radau, limit: float) -> bool:
    ode = radau.ode
    ode.restart, ode.h = False, 0.0
    fill(radau.slope, 0.0)  # So that no earlier run shows in the solver's first guess.
    evaluate(ode, ode.t, ode.y, radau.slope)
    radau.h = first_step(ode, radau.slope, 3, limit, radau.y, radau.F[0])
    radau.has_jacobian, radau.last_h = False, 0.0
    return math.isfinite(error_norm(ode, radau.slope))


@kernel
def _finish(radau: Radau, t: float, error: float, max_growth: float) -> None:
    """Accept the step to the projected y, and choose the next by Gustafsson's rule."""
    ode, h, error = radau.ode, radau.ode.h, max(error, 1e-10)
    growth = 0.9 * error**-0.25
    if radau.last_h > 0:
        growth *= min(1.0, h / radau.last_h * (radau.last_error / error) ** 0.25)
        growth = min(growth, max(0.7, _interpolation_error(radau, h) ** -0.25))
    growth = max(0.2, min(growth, max_growth))
    radau.has_jacobian, radau.jacobian_is_fresh = radau.rate < _SLOW, False
    radau.h = h if radau.has_jacobian and 0.95 < growth < _WORTH_FACTORS else h * growth
    radau.last_h, radau.last_error = h, max(error, 0.01)
    fill(radau.slope, 0.0)
    for stage in range(3):
        copy(radau.Z[stage], radau.last_Z[stage])
        add_scaled(radau.slope, radau.inverse_A[2, stage] / h, radau.Z[stage])
    copy(ode.y, radau.last_start)
    for i in range(len(ode.y)):  # The interpolant ends where projection has put y.
        radau.last_Z[2, i] = radau.y[i] - ode.y[i]
    accept(ode, t, radau.y)
    ode.implicit_steps += 1


@kernel
def radau_step(radau: Radau, limit: float) -> int:
    ode = radau.ode
    set_precision(ode)
    if ode.restart and not _start(radau, limit):
        return NOT_FINITE
    max_growth = _MAX_GROWTH
    while True:
        t = step_end(ode, radau.h, limit)
        h = ode.h = t - ode.t
        ode.implicit = True
        status, shrink = _solve_stages(radau, h), 0.4
        ode.implicit = False
        if status == ACCEPTED:
            error = _estimate_error(radau, h)
            copy(ode.y, radau.y)
            add_scaled(radau.y, 1.0, radau.Z[2])
            if not error <= 1:
                status, shrink = STEP_TOO_SMALL, 0.8 * error**-0.25 if error < 4000 else 0.1
            elif not ode.project(t, radau.y):
                status = OFF_MANIFOLD
            else:
                _finish(radau, t, error, max_growth)
                return STEP_TOO_SMALL if too_small(ode, radau.h) and t < limit else ACCEPTED
        elif not radau.jacobian_is_fresh:
            radau.has_jacobian = False
            continue
        ode.rejected += 1
        radau.h, max_growth = h * shrink, 1.0
        if too_small(ode, radau.h):
            return status


@kernel
def radau_interpolate(radau: Radau, t: float, out: Floats) -> None:
    copy(radau.last_start, out)
    _add_cubic(out, (t - radau.ode.t_previous) / radau.last_h, radau.last_Z)


@cache
def _coefficients() -> dict[str, Array]:
    """Collocation integrates every polynomial of degree two exactly: A c^k = c^(k + 1) / (k + 1)."""
    c, powers = np.array([_C1, _C2, 1.0])[:, None], np.arange(3)
    inverse_A = c**powers @ np.linalg.inv(c ** (powers + 1) / (powers + 1))
    values, vectors = np.linalg.eig(inverse_A)
    real, pair = np.argmin(np.abs(values.imag)), np.argmax(values.imag)
    left = np.linalg.inv(vectors)
    return {
        "inverse_A": inverse_A,
        "eigenvalues": np.array([values[real].real, values[pair].real, values[pair].imag]),
        "left": np.array([left[real].real, left[pair].real, left[pair].imag]),
        "right": np.array([vectors[:, real].real, 2 * vectors[:, pair].real, -2 * vectors[:, pair].imag]),
    }


def radau_numbers(ode: Problem) -> int:
    """Return how many numbers the matrices hold: two blocks of J, and a real and a complex factorisation."""
    return 5 * (ode.nv + len(ode.variables)) ** 2


def radau_of(ode: Problem) -> Radau:
    size, jacobian = len(ode.y), jacobian_of(ode)
    return Radau(
        ode=ode,
        jacobian=jacobian,
        real_matrix=newton_matrix(jacobian, 1),
        complex_matrix=newton_matrix(jacobian, 2),
        W=zeros((4, size)),
        **_coefficients(),
        **{name: zeros((3, size)) for name in ("Z", "last_Z", "F")},
        **{name: zeros(size) for name in ("slope", "last_start", "y")},
    )


def radau_integrator(ode: Problem) -> Integrator:
    require_memory(radau_numbers(ode), f"radau with {ode.nv} degrees of freedom", "use the integrator abm")
    radau = radau_of(ode)
    return Integrator(step=bind(radau_step, radau), interpolate=bind(radau_interpolate, radau))
