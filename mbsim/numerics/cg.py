"""Conjugate gradients, started from a guess. The preconditioner M is D, the diagonal of A, or an earlier A."""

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
    residual_of_guess,
)
from mbsim.numerics.frozen_factor import FrozenFactor, frozen_factor, is_due, note_solve, refactor, substitute
from mbsim.numerics.sequence import SequenceSolver
from mbsim.numerics.vectors import EPSILON, add_scaled, copy, fill, inner, weighted_norm

_BREAKDOWN = 1e-14  # p'A p / p'D p below this means that A is singular along p
_FIRST_SOFTEST = 1e-6
_MOST_ITERATIONS = 2**62  # A larger limit could wrap round in a kernel.
_AGREEMENT = 0.01
_PATIENCE = 16  # iterations of one solve, beyond the cost of a new factor, after which it gets one
_ROUNDING = 1e-11  # a backward error below this, which a restart does not halve, is rounding


class Directions(Struct):
    iteration: Iteration
    limit: int
    softest: float  # the least p'A p / p'M p seen lately: how far a small residual can be from a small error
    factor: FrozenFactor
    D: Floats  # (n,) with a frozen factor, that of the A which was factored
    r: Floats  # (n,) A x - b
    z: Floats  # (n,) inverse(M) r
    p: Floats  # (n,) the direction
    Ap: Floats  # (n,)
    Mp: Floats  # (n,) kept only with a frozen factor
    best: Floats  # (n,) the x of least residual


@inline
def _is_frozen(cg: Directions) -> bool:
    return len(cg.factor.L) > 0


@kernel
def _renew_preconditioner(cg: Directions) -> bool:
    cg.iteration.system.diagonal(cg.D)
    for i in range(len(cg.D)):
        if cg.D[i] == 0:
            cg.D[i] = 1.0
        elif not cg.D[i] > 0:
            return False
    return not _is_frozen(cg) or refactor(cg.factor, cg.iteration.system)


@kernel
def _prepare(cg: Directions) -> bool:
    prepare_product(cg.iteration)
    cg.softest = min(1.0, 1.1 * cg.softest)
    if cg.iteration.system.unrelated:
        cg.iteration.system.unrelated = cg.factor.exists = False
        cg.softest = _FIRST_SOFTEST
    return not is_due(cg.factor) or _renew_preconditioner(cg)


@inline
def _square_in_D(cg: Directions, vector: Floats) -> float:
    total = 0.0
    for i in range(len(vector)):
        total += cg.D[i] * vector[i] ** 2
    return total


@inline
def _precondition(cg: Directions) -> float:
    """Set z = inverse(M) r, and return r'z."""
    cg.iteration.system.inverse_products += 1
    if _is_frozen(cg):
        copy(cg.r, cg.z)
        substitute(cg.factor, cg.z)
    else:
        for i in range(len(cg.r)):
            cg.z[i] = cg.r[i] / cg.D[i]
    return inner(cg.r, cg.z)


@inline
def _scaled_square(cg: Directions, rho: float) -> float:
    """r' inverse(D) r, the measure in which rounding has a known level."""
    if not _is_frozen(cg):
        return rho
    total = 0.0
    for i in range(len(cg.r)):
        total += cg.r[i] ** 2 / cg.D[i]
    return total


@kernel
def _converged(cg: Directions, b: Floats, x: Floats, rho: float) -> bool:
    system = cg.iteration.system
    if _scaled_square(cg, rho) <= EPSILON**2 * _square_in_D(cg, x):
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
    copy(cg.r, cg.Mp)
    while system.iterations < last_iteration:
        multiply(cg.iteration, cg.p, cg.Ap)
        curvature = inner(cg.p, cg.Ap)
        stiffness = curvature / _square_in_D(cg, cg.p)
        if not stiffness > _BREAKDOWN:
            break
        system.iterations += 1
        system.poll()
        cg.softest = min(cg.softest, curvature / inner(cg.p, cg.Mp) if _is_frozen(cg) else stiffness)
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
        if _is_frozen(cg):
            for i in range(len(x)):
                cg.Mp[i] = cg.r[i] + rho / rho_old * cg.Mp[i]
    copy(cg.best, x)
    return False


@inline
def _confirms(cg: Directions, b: Floats, updated: Floats) -> bool:
    """Whether the true residual bears out the updated one that passed. It saves a substitution, which is dear."""
    if cg.iteration.own_tolerance:
        return meets_own_tolerance(cg.iteration, cg.r, b)
    gap = size = 0.0
    for i in range(len(updated)):
        gap += (cg.r[i] - updated[i]) ** 2 / cg.D[i]
        size += updated[i] ** 2 / cg.D[i]
    return gap <= _AGREEMENT**2 * size


@kernel
def _restart(cg: Directions, b: Floats, x: Floats, last_iteration: int) -> bool:
    """Descend from x and its r, and again for as long as the true residual disagrees with the updated one."""
    square_before = math.inf
    while True:
        rho = _precondition(cg)
        if not math.isfinite(rho):
            return False
        square = _scaled_square(cg, rho)
        if _converged(cg, b, x, rho) or square_before / 4 < square < _ROUNDING**2 * _square_in_D(cg, x):
            return True
        if not _descend(cg, b, x, rho, last_iteration):
            return False
        square_before = square
        copy(cg.r, cg.Ap)
        residual(cg.iteration, x, b, cg.r)
        if _is_frozen(cg) and _confirms(cg, b, cg.Ap):
            return True


@kernel
def _solve(cg: Directions, b: Floats, x: Floats) -> bool:
    system = cg.iteration.system
    if inner(b, b) == 0:
        fill(x, 0.0)
        fill(cg.r, 0.0)
    else:
        residual_of_guess(cg.iteration, x, b, cg.r)
    first = system.iterations
    if not _is_frozen(cg):
        return _restart(cg, b, x, first + cg.limit)
    if _restart(cg, b, x, first + min(cg.limit, _PATIENCE + cg.factor.cost)):
        note_solve(cg.factor, system.iterations - first)
        return True
    # A has moved too far from the factor to wait for the next solve.
    residual(cg.iteration, x, b, cg.r)
    return _renew_preconditioner(cg) and _restart(cg, b, x, first + cg.limit)


def _directions(
    system: LinearSystem, rtol: float | None, atol: float | None, assembled: bool, limit: int, frozen: bool = False
) -> Directions:
    n = len(system.precision)
    vectors = {name: zeros(n) for name in ("D", "r", "z", "p", "Ap", "Mp", "best")}
    A = zeros((n * assembled, n))
    limit = min(limit, _MOST_ITERATIONS)
    system.wants_guess_product = not assembled
    return Directions(
        iteration=iteration(system, A, rtol, atol),
        factor=frozen_factor(n * frozen),
        limit=limit,
        softest=_FIRST_SOFTEST,
        **vectors,
    )


def _as_solver(cg: Directions) -> Solver:
    return Solver(prepare=bind(_prepare, cg), solve=bind(_solve, cg))


def cg_solver(
    system: LinearSystem, rtol: float | None, atol: float | None, assembled: bool, limit: int, frozen: bool = False
) -> Solver:
    return _as_solver(_directions(system, rtol, atol, assembled, limit, frozen))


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
