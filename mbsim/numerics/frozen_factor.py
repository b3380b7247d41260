"""The Cholesky factor of an earlier A, kept as a preconditioner for as long as that pays."""

from mbsim.compiled import Floats, Matrix, Struct, blas, inline, kernel, lapack, zeros
from mbsim.numerics.contract import LOWER, LinearSystem

_PLAIN, _TRANSPOSED = ord("N"), ord("T")
_LATEST = 0.25  # the weight of the last solve in `recent`; a predictor's solve is dearer than a corrector's


class FrozenFactor(Struct):
    """Work is counted in iterations and not in seconds, so that a run does not depend on the machine's load."""

    L: Matrix  # (n, n), or no rows if there is to be no factor
    exists: bool
    cost: int  # of factoring
    solves: int  # with this factor
    spent: int  # on this factor and its solves
    recent: float  # on each of the last few solves


def frozen_factor(n: int) -> FrozenFactor:
    return FrozenFactor(L=zeros((n, n)), cost=4 + n // 16)


@kernel
def refactor(factor: FrozenFactor, system: LinearSystem) -> bool:
    system.refreshes += factor.exists
    system.assemble(factor.L)
    factor.exists = lapack("dpotrf", (LOWER, len(factor.L), factor.L)) == 0
    factor.solves, factor.spent, factor.recent = 0, factor.cost, 0.0
    return factor.exists


@kernel
def substitute(factor: FrozenFactor, z: Floats) -> None:
    """z = inverse(L L') z"""
    blas("dtrsv", (LOWER, _TRANSPOSED, _PLAIN, len(z), factor.L, z, 1))
    blas("dtrsv", (LOWER, _PLAIN, _PLAIN, len(z), factor.L, z, 1))


@inline
def note_solve(factor: FrozenFactor, iterations: int) -> None:
    factor.solves += 1
    factor.spent += iterations
    factor.recent += _LATEST * (iterations - factor.recent)


@inline
def is_due(factor: FrozenFactor) -> bool:
    """The mean cost of a solve, with its share of the factoring, is least when a further solve would exceed it."""
    return not factor.exists or factor.recent * factor.solves > factor.spent
