"""LAPACK's Cholesky factorisation, A = L L'."""

from mbsim.compiled import Floats, Matrix, Struct, bind, kernel, lapack, zeros
from mbsim.numerics.contract import LOWER, LinearSystem, Solver
from mbsim.numerics.vectors import copy


class Cholesky(Struct):
    system: LinearSystem
    L: Matrix  # (n, n)


@kernel
def _factor(cholesky: Cholesky) -> bool:
    cholesky.system.assemble(cholesky.L)
    return lapack("dpotrf", (LOWER, len(cholesky.L), cholesky.L)) == 0


@kernel
def _substitute(cholesky: Cholesky, b: Floats, x: Floats) -> bool:
    copy(b, x)
    return lapack("dpotrs", (LOWER, len(b), 1, cholesky.L, x, len(b))) == 0


def cholesky_solver(system: LinearSystem) -> Solver:
    n = len(system.precision)
    cholesky = Cholesky(system=system, L=zeros((n, n)))
    return Solver(prepare=bind(_factor, cholesky), solve=bind(_substitute, cholesky))
