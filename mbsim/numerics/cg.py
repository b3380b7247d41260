"""Conjugate gradients, preconditioned by the diagonal M of A and started from a guess."""

import math

from mbsim.compiled import Floats, Struct, bind, inline, kernel, zeros
from mbsim.errors import InputError
from mbsim.numerics.contract import (
    Iteration,
    LinearSystem,
    Solver,
    iteration,
    meets_own_tolerance,
    multiply,
    prepare_product,
    residual,
)
from mbsim.numerics.sequence import SequenceSolver
from mbsim.numerics.vectors import EPSILON, add_scaled, copy, fill, inner, weighted_norm

_BREAKDOWN = 1e-14  # p'A p / p'M p below this means that A is singular along p
_FIRST_SOFTEST = 1e-6
_MOST_ITERATIONS = 2**62  # A larger limit could wrap round in a kernel.
_ROUNDING = 1e-11  # a backward error below this, which a restart does not halve, is rounding


class Directions(Struct):
    iteration: Iteration
    limit: int
    softest: float  # the least p'A p / p'M p seen lately: how far a small residual can be from a small error
    M: Floats  # (n,)
    r: Floats  # (n,) A x - b
    z: Floats  # (n,) r / M
    p: Floats  # (n,) the direction
    Ap: Floats  # (n,)
    best: Floats  # (n,) the x of least residual


@kernel
def _prepare(cg: Directions) -> bool:
    prepare_product(cg.iteration)
    cg.iteration.system.diagonal(cg.M)
    for i in range(len(cg.M)):
        if cg.M[i] == 0:
            cg.M[i] = 1.0
        elif not cg.M[i] > 0:
            return False
    cg.softest = _FIRST_SOFTEST if cg.iteration.system.unrelated else min(1.0, 1.1 * cg.softest)
    cg.iteration.system.unrelated = False
    return True


@inline
def _square_in_M(cg: Directions, vector: Floats) -> float:
    total = 0.0
    for i in range(len(vector)):
        total += cg.M[i] * vector[i] ** 2
    return total


@inline
def _precondition(cg: Directions) -> float:
    """Set z = r / M, and return r'z."""
    for i in range(len(cg.r)):
        cg.z[i] = cg.r[i] / cg.M[i]
    return inner(cg.r, cg.z)


@kernel
def _converged(cg: Directions, b: Floats, x: Floats, rho: float) -> bool:
    system = cg.iteration.system
    if rho <= EPSILON**2 * _square_in_M(cg, x):
        return True
    if cg.iteration.own_tolerance:
        return meets_own_tolerance(cg.iteration, cg.r, b)
    return not system.exact and weighted_norm(cg.z, system.precision) <= cg.softest * math.sqrt(len(x))


@kernel
def _descend(cg: Directions, b: Floats, x: Floats, rho: float, last_iteration: int) -> bool:
    """Follow conjugate directions until the updated residual passes. On failure x is the best point seen."""
    system = cg.iteration.system
    least = inner(cg.r, cg.r)
    copy(x, cg.best)
    copy(cg.z, cg.p)
    while system.iterations < last_iteration:
        multiply(cg.iteration, cg.p, cg.Ap)
        curvature = inner(cg.p, cg.Ap)
        stiffness = curvature / _square_in_M(cg, cg.p)
        if not stiffness > _BREAKDOWN:
            break
        system.iterations += 1
        system.poll()
        cg.softest = min(cg.softest, stiffness)
        add_scaled(x, -rho / curvature, cg.p)
        add_scaled(cg.r, -rho / curvature, cg.Ap)
        rho_old, rho = rho, _precondition(cg)
        if _converged(cg, b, x, rho):
            return True
        if inner(cg.r, cg.r) < least:
            least = inner(cg.r, cg.r)
            copy(x, cg.best)
        for i in range(len(x)):
            cg.p[i] = cg.z[i] + rho / rho_old * cg.p[i]
    copy(cg.best, x)
    return False


@kernel
def _solve(cg: Directions, b: Floats, x: Floats) -> bool:
    """Descend, and restart for as long as the true residual disagrees with the updated one."""
    if inner(b, b) == 0:
        fill(x, 0.0)
    last_iteration = cg.iteration.system.iterations + cg.limit
    rho_before = math.inf
    while True:
        residual(cg.iteration, x, b, cg.r)
        rho = _precondition(cg)
        if not math.isfinite(rho):
            return False
        if _converged(cg, b, x, rho) or rho_before / 4 < rho < _ROUNDING**2 * _square_in_M(cg, x):
            return True
        if not _descend(cg, b, x, rho, last_iteration):
            return False
        rho_before = rho


def _directions(
    system: LinearSystem, rtol: float | None, atol: float | None, assembled: bool, limit: int
) -> Directions:
    n = len(system.precision)
    vectors = {name: zeros(n) for name in ("M", "r", "z", "p", "Ap", "best")}
    A = zeros((n * assembled, n))
    limit = min(limit, _MOST_ITERATIONS)
    return Directions(iteration=iteration(system, A, rtol, atol), limit=limit, softest=_FIRST_SOFTEST, **vectors)


def _as_solver(cg: Directions) -> Solver:
    return Solver(prepare=bind(_prepare, cg), solve=bind(_solve, cg))


def cg_solver(system: LinearSystem, rtol: float | None, atol: float | None, assembled: bool, limit: int) -> Solver:
    return _as_solver(_directions(system, rtol, atol, assembled, limit))


class ConjugateGradients(SequenceSolver):
    """Conjugate gradients for a sequence of systems of one size, each started from the last solution.

    It stops at |A x - b| <= max(atol, rtol |b|), or at the level of rounding. `max_iterations` defaults to 10 n + 20.
    `iterations` counts those of the last solve, and `solution` (n,) is its x: after a failure, the best one seen.
    """

    _FAILURE = (
        "conjugate gradients broke down or reached the limit; check that A is symmetric and positive definite, "
        "or raise max_iterations"
    )

    def __init__(self, rtol: float = 1e-8, atol: float = 0.0, max_iterations: int | None = None) -> None:
        super().__init__(rtol, atol)
        if max_iterations is not None and max_iterations < 1:
            raise InputError(f"must be at least 1, not {max_iterations}", ("max_iterations",))
        self._max_iterations = max_iterations

    def _make_solver(self, system: LinearSystem) -> tuple[Solver, Struct]:
        limit = self._max_iterations or 10 * len(system.precision) + 20
        cg = _directions(system, self._rtol, self._atol, assembled=False, limit=limit)
        return _as_solver(cg), cg
