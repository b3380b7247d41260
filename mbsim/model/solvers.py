"""The solvers by name, and the way in for a user's own."""

from typing import Any

import numpy as np

from mbsim.compiled import Array, zeros
from mbsim.dynamics.articulated_bodies import Articulation, articulated_solver
from mbsim.errors import InputError
from mbsim.model.memory import require_memory
from mbsim.model.settings import Method
from mbsim.numerics.cg import cg_solver
from mbsim.numerics.cholesky import cholesky_solver
from mbsim.numerics.contract import LinearSystem, Solver
from mbsim.numerics.gauss import gauss_solver
from mbsim.numerics.sr1 import inverse_iteration, sr1_solver


def check_memory(settings: Any, n: int) -> None:
    method = settings.method if isinstance(settings, Method) else "a solver object"
    if method != "aba" and (method != "cg" or settings.product == "assembled"):
        require_memory(n * n, f"{method} with {n} degrees of freedom", "use the solver aba, which holds no matrix")


def make_solver(settings: Any, system: LinearSystem, articulation: Articulation) -> Solver:
    """Return the solver for checked settings, or for an object with the method solve(A, b)."""
    if not isinstance(settings, Method):
        return _own_solver(settings, system)
    options: Any = settings
    match settings.method:
        case "sr1":
            assembled, from_zero = options.product == "assembled", options.start == "zero"
            return sr1_solver(inverse_iteration(system, options.rtol, options.atol, assembled, from_zero))
        case "cg":
            n = len(system.precision)
            limit = options.max_iterations or 100 + n * max(50, n // 2)  # A long chain needs about n^2 / 20.
            return cg_solver(system, options.rtol, options.atol, options.product == "assembled", limit)
        case "gauss":
            return gauss_solver(system)
        case "cholesky":
            return cholesky_solver(system)
    return articulated_solver(articulation)


def full_mass_matrix(system: LinearSystem) -> Array:
    lower = zeros((len(system.precision),) * 2)
    system.assemble(lower)
    return lower + np.tril(lower, -1).T


def _own_solver(own: Any, system: LinearSystem) -> Solver:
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
