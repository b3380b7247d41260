"""The solvers by name, and the way in for a user's own."""

import numpy as np

from mbsim.compiled import Array, zeros
from mbsim.description.methods import Cg, Direct, Method, OwnSolver, Sr1
from mbsim.dynamics.articulated_bodies import Articulation, articulated_solver
from mbsim.errors import InputError
from mbsim.memory import require_memory
from mbsim.numerics.cg import cg_solver
from mbsim.numerics.cholesky import cholesky_solver
from mbsim.numerics.contract import LinearSystem, Solver
from mbsim.numerics.gauss import gauss_solver
from mbsim.numerics.sr1 import inverse_iteration, sr1_solver

_OF_EACH_SOLVE = "iterations", "products", "fused_products", "inverse_products"
COUNTS = "solves", *_OF_EACH_SOLVE, "fallbacks", "refreshes"


def reset_counts(system: LinearSystem) -> None:
    for name in COUNTS:
        setattr(system, name, 0)


def solver_statistics(system: LinearSystem) -> dict[str, float]:
    return {
        "solves": system.solves,
        **{f"mean_{name}": getattr(system, name) / max(1, system.solves) for name in _OF_EACH_SOLVE},
        "fallbacks": system.fallbacks,
        "refreshes": system.refreshes,
    }


def check_memory(settings: Method | OwnSolver, n: int) -> None:
    method = settings.method if isinstance(settings, Method) else "a solver object"
    matrices = int(method != "aba")
    if isinstance(settings, Cg):
        matrices = (settings.product == "assembled") + (settings.preconditioner == "frozen")
    if matrices:
        remedy = "use the solver aba, which holds no matrix"
        require_memory(matrices * n * n, f"{method} with {n} degrees of freedom", remedy)


def make_solver(settings: Method | OwnSolver, system: LinearSystem, articulation: Articulation) -> Solver:
    """Return the solver for checked settings, or for an object with the method solve(A, b)."""
    if not isinstance(settings, Method):
        return _own_solver(settings, system)
    match settings:
        case Sr1():
            assembled, from_zero = settings.product == "assembled", settings.start == "zero"
            return sr1_solver(inverse_iteration(system, settings.rtol, settings.atol, assembled, from_zero))
        case Cg():
            n = len(system.precision)
            limit = settings.max_iterations or 100 + n * max(50, n // 2)  # A long chain needs about n^2 / 20.
            assembled, frozen = settings.product == "assembled", settings.preconditioner == "frozen"
            return cg_solver(system, settings.rtol, settings.atol, assembled, limit, frozen)
        case Direct(method="gauss"):
            return gauss_solver(system)
        case Direct(method="cholesky"):
            return cholesky_solver(system)
    return articulated_solver(articulation)


def full_mass_matrix(system: LinearSystem) -> Array:
    lower = zeros((len(system.precision),) * 2)
    system.assemble(lower)
    return lower + np.tril(lower, -1).T


def _own_solver(own: OwnSolver, system: LinearSystem) -> Solver:
    A = zeros((0, 0))

    def prepare() -> bool:
        nonlocal A
        A = full_mass_matrix(system)
        return bool(np.isfinite(A).all())

    def solve(b: Array, x: Array) -> bool:
        if not np.isfinite(b).all():
            return False
        answer = own.solve(A.copy(), b.copy())  # Copies, since a solver may factor in place.
        if np.shape(answer) != x.shape:
            raise InputError(f"solve(A, b) must return {len(x)} numbers, not the shape {np.shape(answer)}", ("solver",))
        x[:] = answer
        system.iterations += getattr(own, "iterations", 0)
        return bool(np.isfinite(x).all())

    return Solver(prepare=prepare, solve=solve)
