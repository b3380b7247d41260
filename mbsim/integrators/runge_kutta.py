"""Explicit Runge-Kutta methods: the classical one at a fixed step, and Dormand and Prince's of order 8."""

import math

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
from mbsim.numerics.vectors import add_scaled, copy, fill, inner


class RungeKutta(Struct):
    """Row `last` of the tableau is the step's end, whose slope begins the next step. Later rows are for output."""

    ode: Problem
    a: Matrix
    c: Floats
    last: int
    estimators: Matrix  # weights of the error estimates of orders 5 and 3
    dense: Matrix  # weights of the interpolant's terms beyond Hermite's cubic
    has_dense_stages: bool
    h: float  # the next step

    k: Matrix  # (stages, size) the slopes
    y_start: Floats
    y: Floats


@inline
def _add_slopes(rk: RungeKutta, target: Floats, factor: float, weights: Floats) -> None:
    for j in range(len(weights)):
        if weights[j] != 0:
            add_scaled(target, factor * weights[j], rk.k[j])


@kernel
def _stages(rk: RungeKutta, t: float, h: float, first: int, stop: int) -> None:
    """k[i] = f(t + c[i] h, y_start + h sum of a[i, j] k[j])"""
    for i in range(first, stop):
        copy(rk.y_start, rk.y)
        _add_slopes(rk, rk.y, h, rk.a[i][:i])
        copy(rk.k[i - 1], rk.k[i])
        evaluate(rk.ode, t + rk.c[i] * h, rk.y, rk.k[i])


@kernel
def _begin(rk: RungeKutta) -> bool:
    ode = rk.ode
    set_precision(ode)
    if ode.restart:
        ode.restart, ode.h = False, 0.0
        evaluate(ode, ode.t, ode.y, rk.k[rk.last])
    copy(rk.k[rk.last], rk.k[0])
    copy(ode.y, rk.y_start)
    rk.has_dense_stages = False
    return math.isfinite(inner(rk.k[0], rk.k[0]))


@kernel
def _try_step(rk: RungeKutta, t: float) -> None:
    h = rk.ode.h = t - rk.ode.t
    _stages(rk, rk.ode.t, h, 1, rk.last)
    copy(rk.y_start, rk.y)
    _add_slopes(rk, rk.y, h, rk.a[rk.last][: rk.last])


@kernel
def _finish(rk: RungeKutta, t: float) -> int:
    if not math.isfinite(inner(rk.y, rk.y)):
        return NOT_FINITE
    if not rk.ode.project(t, rk.y):
        return OFF_MANIFOLD
    slope = rk.k[rk.last]
    copy(rk.k[rk.last - 1], slope)
    evaluate(rk.ode, t, rk.y, slope)
    if not math.isfinite(inner(slope, slope)):
        return NOT_FINITE
    accept(rk.ode, t, rk.y)
    return ACCEPTED


@kernel
def _fixed_step(rk: RungeKutta, limit: float) -> int:
    """The step is the problem's `max_step`, cut short only to land on the limit."""
    ode = rk.ode
    if not _begin(rk):
        return NOT_FINITE
    copy(rk.k[0], ode.error)  # With no estimate, the fastest state is the likeliest cause of a failure.
    t = limit if limit - ode.t <= 1.001 * ode.max_step else ode.t + ode.max_step
    _try_step(rk, t)
    return _finish(rk, t) if t > ode.t else STEP_TOO_SMALL


@kernel
def _estimate_error(rk: RungeKutta) -> float:
    """Hairer's blend of the two estimates, which behaves as one of order 8."""
    ode = rk.ode
    fill(ode.error, 0.0)
    _add_slopes(rk, ode.error, ode.h, rk.estimators[1])
    third = error_norm(ode, ode.error)
    fill(ode.error, 0.0)
    _add_slopes(rk, ode.error, ode.h, rk.estimators[0])
    fifth = error_norm(ode, ode.error)
    return fifth / math.sqrt(1 + 0.01 * (third / fifth) ** 2) if fifth != 0 else 0.0


@kernel
def _adaptive_step(rk: RungeKutta, limit: float) -> int:
    ode = rk.ode
    restarting = ode.restart
    if not _begin(rk):
        return NOT_FINITE
    if restarting:
        rk.h = first_step(ode, rk.k[0], 7, limit, rk.y, rk.k[1])
    max_growth = 6.0
    while True:
        t = step_end(ode, rk.h, limit)
        _try_step(rk, t)
        error = _estimate_error(rk)
        status = _finish(rk, t) if error <= 1 else STEP_TOO_SMALL if math.isfinite(error) else NOT_FINITE
        growth = 0.9 * error ** (-1 / 8) if status in (ACCEPTED, STEP_TOO_SMALL) else 0.0
        rk.h = ode.h * max(0.2, min(growth, max_growth))
        if too_small(ode, rk.h) and not (status == ACCEPTED and t == limit):
            return status or STEP_TOO_SMALL
        if status == ACCEPTED:
            return ACCEPTED
        ode.rejected += 1
        max_growth = 1.0


@kernel
def _interpolate(rk: RungeKutta, t: float, out: Floats) -> None:
    """Hermite's cubic through both ends, plus s^2 (1 - s)^2 (d0 + s (d1 + (1 - s) (d2 + s d3))) for order 8."""
    ode = rk.ode
    h = ode.t - ode.t_previous
    if not rk.has_dense_stages:
        _stages(rk, ode.t_previous, h, rk.last + 1, len(rk.c))
        rk.has_dense_stages = True
    s = (t - ode.t_previous) / h
    for i in range(len(out)):
        change = ode.y[i] - rk.y_start[i]
        bulge = (1 - s) * (h * rk.k[0, i] - change) - s * (h * rk.k[rk.last, i] - change)
        out[i] = rk.y_start[i] + s * (change + (1 - s) * bulge)
    factor = h * (s * (1 - s)) ** 2
    for term in range(len(rk.dense)):
        _add_slopes(rk, out, factor, rk.dense[term])
        factor *= 1 - s if term % 2 else s


def _runge_kutta(ode: Problem, a: Array, c: Array, last: int, estimators: Array, dense: Array) -> RungeKutta:
    size = len(ode.y)
    vectors = {"k": zeros((len(c), size)), "y_start": zeros(size), "y": zeros(size)}
    return RungeKutta(ode=ode, a=a, c=c, last=last, estimators=estimators, dense=dense, **vectors)


def rk4_integrator(ode: Problem) -> Integrator:
    a = np.array([[0, 0, 0, 0], [1 / 2, 0, 0, 0], [0, 1 / 2, 0, 0], [0, 0, 1, 0], [1 / 6, 1 / 3, 1 / 3, 1 / 6]])
    rk = _runge_kutta(ode, a, np.array([0, 1 / 2, 1 / 2, 1, 1]), 4, zeros((0, 0)), zeros((0, 0)))
    return Integrator(step=bind(_fixed_step, rk), interpolate=bind(_interpolate, rk))


def dop853_integrator(ode: Problem) -> Integrator:
    from scipy.integrate import DOP853  # for Dormand and Prince's coefficients

    last = len(DOP853.B)
    c = np.concatenate([DOP853.C, [1.0], DOP853.C_EXTRA])
    a = zeros((len(c), len(c)))
    a[:last, :last], a[last, :last], a[last + 1 :] = DOP853.A, DOP853.B, DOP853.A_EXTRA
    rk = _runge_kutta(ode, a, c, last, np.array([DOP853.E5[:last], DOP853.E3[:last]]), np.array(DOP853.D))
    return Integrator(step=bind(_adaptive_step, rk), interpolate=bind(_interpolate, rk))
