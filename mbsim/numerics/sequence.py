"""What the public SR1 and conjugate-gradient classes share: solving one plain matrix after another."""

import math
import threading
from abc import ABC, abstractmethod
from copy import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mbsim.compiled import Array, Struct, zeros
from mbsim.errors import InputError, SolverError
from mbsim.numerics.arrays import as_matrix, as_vector
from mbsim.numerics.contract import Dense, LinearSystem, Solver, dense_system


class _Work(NamedTuple):
    """All that is made for one size. Kernels check no index, so it is set whole, and it alone says what the size is."""

    A: Array
    system: LinearSystem
    solver: Solver
    learnt: Any  # the solver's own struct


class SequenceSolver(ABC):
    """Threads take turns. A copy, or an unpickled one, goes on by itself from the same point."""

    _FAILURE: str

    def __init__(self, rtol: float, atol: float) -> None:
        for name, value in ("rtol", rtol), ("atol", atol):
            if not 0 <= value < math.inf:
                raise InputError(f"must be finite, and zero or more, not {value}", (name,))
        self._rtol, self._atol = rtol, atol
        self._lock = threading.RLock()
        self._work: _Work | None = None
        self.iterations = 0
        self.solution: Array | None = None

    @abstractmethod
    def _make_solver(self, system: LinearSystem) -> tuple[Solver, Struct]:
        """Return the solver, and the struct that holds what it learns."""

    def _make_work(self, A: Array) -> _Work:
        dense = Dense(A=zeros(A.shape))
        dense.A[:] = A
        system = dense_system(dense)
        return _Work(dense.A, system, *self._make_solver(system))

    def solve(self, A: ArrayLike, b: ArrayLike, guess: ArrayLike | None = None) -> Array:
        """Return x (n,) with A x = b, for a symmetric positive definite A (n, n).

        The search starts from `guess` (n,), or else from the last solution. A failure raises SolverError.
        """
        b = as_vector(b, "b")
        with self._lock:
            work = self._work
            if work and len(b) != len(work.A):
                remedy = f"give a vector of length {len(work.A)}, or make a new {type(self).__name__} for another size"
                raise InputError(f"b has shape {b.shape}; {remedy}")
            A = as_matrix(A, "A", columns=len(b))
            if len(A) != len(b) or len(b) == 0:
                raise InputError(f"must be square and not empty, but its shape is {A.shape}", ("A",))
            start, name = (self.solution, "solution") if guess is None else (guess, "guess")
            x = np.zeros(len(b)) if start is None else as_vector(start, name, size=len(b))
            self._work = work = work or self._make_work(A)
            work.A[:], work.system.iterations = A, 0
            solved = work.solver.prepare() and work.solver.solve(b, x)
            self.iterations = work.system.iterations
            self.solution = x.copy() if np.isfinite(x).all() else np.zeros(len(b))
        if not solved:
            raise SolverError(self._FAILURE)
        return x

    def __getstate__(self) -> tuple[dict[str, Any], Any]:
        with self._lock:
            attributes = vars(self) | {"_lock": None, "_work": None, "solution": copy(self.solution)}
            return attributes, self._work and (self._work.A.copy(), self._work.learnt.snapshot())

    def __setstate__(self, state: tuple[dict[str, Any], Any]) -> None:
        attributes, saved = state
        vars(self).update(attributes, _lock=threading.RLock())
        if saved:
            A, learnt = saved
            work = self._make_work(A)
            work.learnt.restore(learnt)
            self._work = work
