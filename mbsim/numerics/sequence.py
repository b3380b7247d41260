"""What the public SR1 and conjugate-gradient classes share: solving one plain matrix after another."""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from mbsim.compiled import Array
from mbsim.errors import InputError, SolverError
from mbsim.numerics.arrays import as_matrix, as_vector
from mbsim.numerics.contract import Dense, LinearSystem, Solver, dense_system


class SequenceSolver(ABC):
    _FAILURE: str

    def __init__(self, rtol: float, atol: float) -> None:
        for name, value in ("rtol", rtol), ("atol", atol):
            if not 0 <= value < math.inf:
                raise InputError(f"must be finite, and zero or more, not {value}", (name,))
        self._rtol, self._atol = rtol, atol
        self._system: LinearSystem | None = None
        self.iterations = 0
        self.solution: Array | None = None

    @abstractmethod
    def _make_solver(self, system: LinearSystem) -> Solver: ...

    def solve(self, A: ArrayLike, b: ArrayLike, guess: ArrayLike | None = None) -> Array:
        """Return x (n,) with A x = b, for a symmetric positive definite A (n, n).

        The search starts from `guess` (n,), or else from the last solution. A failure raises SolverError.
        """
        b = as_vector(b, "b", size=None if self.solution is None else len(self.solution))
        A = as_matrix(A, "A", columns=len(b))
        if len(A) != len(b) or len(b) == 0:
            raise InputError(f"must be square and not empty, but its shape is {A.shape}", ("A",))
        if guess is None:
            guess = np.zeros(len(b)) if self.solution is None else self.solution
        x = as_vector(guess, "guess", size=len(b))
        if self._system is None:
            self._dense = Dense(A=A)
            system = dense_system(self._dense)
            self._solver, self._system = self._make_solver(system), system
        self._dense.A = A
        self._system.iterations = 0
        solved = self._solver.prepare() and self._solver.solve(b, x)
        self.iterations = self._system.iterations
        self.solution = x.copy() if np.isfinite(x).all() else np.zeros(len(b))
        if not solved:
            raise SolverError(self._FAILURE)
        return x
