"""Gauss elimination with partial pivoting: LAPACK's LU."""

from mbsim.compiled import Floats, Ints, Matrix, Struct, bind, kernel, lapack, zeros
from mbsim.numerics.contract import LinearSystem, Solver
from mbsim.numerics.vectors import copy

_NOT_TRANSPOSED = ord("N")


class Elimination(Struct):
    system: LinearSystem
    factors: Matrix  # (n, n)
    pivots: Ints  # (n,), room for LAPACK's 32-bit integers


@kernel
def _factor(lu: Elimination) -> bool:
    A, n = lu.factors, len(lu.factors)
    lu.system.assemble(A)
    for i in range(n):
        for j in range(i + 1, n):
            A[i, j] = A[j, i]
    return lapack("dgetrf", (n, n, A, lu.pivots)) == 0


@kernel
def _substitute(lu: Elimination, b: Floats, x: Floats) -> bool:
    copy(b, x)
    return lapack("dgetrs", (_NOT_TRANSPOSED, len(b), 1, lu.factors, lu.pivots, x, len(b))) == 0


def gauss_solver(system: LinearSystem) -> Solver:
    n = len(system.precision)
    lu = Elimination(system=system, factors=zeros((n, n)), pivots=zeros(n, int))
    return Solver(prepare=bind(_factor, lu), solve=bind(_substitute, lu))
