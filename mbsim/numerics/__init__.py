"""The numerical methods, on plain arrays."""

from mbsim.numerics.cg import ConjugateGradients
from mbsim.numerics.fejer import Feasibility, solve_inequalities, solve_nonnegative
from mbsim.numerics.interior_point import LeastNorm, least_norm
from mbsim.numerics.modified_cholesky import ModifiedCholesky, modified_cholesky
from mbsim.numerics.newton import Minimum, minimize
from mbsim.numerics.sr1 import SR1

__all__ = [
    "SR1",
    "ConjugateGradients",
    "Feasibility",
    "LeastNorm",
    "Minimum",
    "ModifiedCholesky",
    "least_norm",
    "minimize",
    "modified_cholesky",
    "solve_inequalities",
    "solve_nonnegative",
]
