"""The modified Cholesky factorisation of Gill and Murray, and the directions of search that it gives."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mbsim.errors import InputError
from mbsim.numerics.arrays import FloatArray, as_matrix, as_vector, check_choice
from mbsim.numerics.vectors import EPSILON

VARIANTS = ("gill-murray", "scaled")
PIVOTS = ("diagonal", "gradient")

_ZERO_PIVOT = 2.0**-20
_MAX_STRETCH = 1000.0


@dataclass(frozen=True)
class ModifiedCholesky:
    """(H + diag(correction))[order][:, order] = upper' diag(diagonal) upper, which is positive definite.

    `upper` (n, n) is unit upper triangular, `diagonal` (n,) is positive, and `correction` (n,) is not negative.
    `reduced_gradient` (n,) solves upper' c = gradient[order]. `stretch` is the scaled variant's factor on the step.
    """

    order: np.ndarray
    upper: FloatArray
    diagonal: FloatArray
    correction: FloatArray
    reduced_gradient: FloatArray
    stretch: float


def modified_cholesky(
    hessian: ArrayLike, gradient: ArrayLike | None = None, *, variant: str = "gill-murray", pivot: str = "diagonal"
) -> ModifiedCholesky:
    """Factorise the symmetric part of `hessian` (n, n), raising each pivot as far as bounded factors require.

    "gill-murray" leaves a safely positive definite matrix as it is. "scaled" raises the pivots further, until no entry
    of `upper` or of reduced_gradient / diagonal exceeds 1. The pivot is the largest remaining diagonal entry, to which
    `pivot="gradient"` adds the size of the reduced gradient. `gradient` (n,) is zero by default.
    """
    check_choice(variant, "variant", VARIANTS)
    check_choice(pivot, "pivot", PIVOTS)
    H = as_matrix(hessian, "hessian")
    n = len(H)
    if H.shape != (n, n):
        raise InputError(f"hessian has shape {H.shape}; give a square matrix")
    H = H / 2 + H.T / 2
    c = np.zeros(n) if gradient is None else as_vector(gradient, "gradient", n)
    bound, smallest = _pivot_bounds(H)

    # The rows keep H's order of columns until the end, so that nothing is swapped.
    rows, order = np.zeros((n, n)), np.zeros(n, dtype=np.intp)
    pivots, diagonal = np.zeros(n), np.zeros(n)
    remaining, is_open = H.diagonal().copy(), np.ones(n, dtype=bool)
    for i in range(n):
        merit = np.abs(remaining) + np.abs(c) if pivot == "gradient" else np.abs(remaining)
        j = order[i] = np.where(is_open, merit, -1.0).argmax()
        is_open[j] = False
        row = (H[j] - (rows[:i, j] * diagonal[:i]) @ rows[:i]) * is_open
        largest = np.abs(row).max()
        raised = max(smallest, abs(remaining[j]), largest * (largest / bound))
        if variant == "scaled":
            raised = max(raised, largest, abs(c[j]))
        pivots[i], diagonal[i], rows[i] = remaining[j], raised, row / raised
        remaining -= row * rows[i]
        c -= c[j] * rows[i]

    correction = np.zeros(n)
    correction[order] = diagonal - pivots
    stretch = _stretch(pivots, diagonal, smallest) if variant == "scaled" else 1.0
    return ModifiedCholesky(order, rows[:, order] + np.eye(n), diagonal, correction, c[order], stretch)


def descent_direction(factors: ModifiedCholesky, zero_slope: float) -> FloatArray:
    """Return Newton's step for the corrected Hessian.

    It stays still along neutral directions, where slope over curvature would be one rounding error over another.
    """
    slopes = factors.reduced_gradient
    neutral = (np.abs(slopes) <= zero_slope) & (factors.diagonal <= _ZERO_PIVOT * factors.diagonal.max())
    return _back_substitute(factors, np.where(neutral, 0.0, -slopes / factors.diagonal))


def curvature_direction(factors: ModifiedCholesky, H: FloatArray) -> FloatArray | None:
    """Return a z with z'H z < 0 and a largest entry of 1, or None if H is positive semidefinite to within rounding."""
    if not factors.correction.any():
        return None
    pivots = factors.diagonal - factors.correction[factors.order]
    noise = 1e-13 * np.abs(H).max()

    def curvature(z: FloatArray) -> float:
        return float(z @ H @ z + noise * (z @ z))

    def normalised(z: FloatArray) -> FloatArray:
        return z / np.abs(z).max()

    # The least pivot is the classical choice. All the negative ones together free many unstable parts in one step.
    least = np.arange(len(H)) == pivots.argmin()
    choices = least, least | (pivots < -noise)
    z = min((normalised(_back_substitute(factors, choice.astype(float))) for choice in choices), key=curvature)
    if curvature(z) >= 0:  # The pivots can miss a saddle; the eigenvalues cannot.
        z = normalised(np.linalg.eigh(H / 2 + H.T / 2)[1][:, 0])
    return z if curvature(z) < 0 else None


def _pivot_bounds(H: FloatArray) -> tuple[float, float]:
    """Return Gill and Murray's beta squared, which bounds diagonal * upper ** 2, and delta, the least pivot."""
    sizes = np.abs(H)
    off_diagonal = sizes.max(initial=0.0) / math.sqrt(max(1, H.size - 1))
    bound = max(sizes.diagonal().max(initial=EPSILON), off_diagonal)
    return bound, EPSILON * sizes.sum(axis=1).max(initial=1.0)


def _stretch(pivots: FloatArray, diagonal: FloatArray, smallest: float) -> float:
    """Return the largest factor by which a pivot was raised, within a cap. It gives the step its length back."""
    sizes = np.where(np.abs(pivots) <= _ZERO_PIVOT, smallest, np.abs(pivots))
    return min(float((diagonal / sizes).max(initial=1.0)), _MAX_STRETCH)


def _back_substitute(factors: ModifiedCholesky, right_side: FloatArray) -> FloatArray:
    from scipy.linalg import solve_triangular

    solution = np.empty_like(right_side)
    solution[factors.order] = solve_triangular(factors.upper, right_side, unit_diagonal=True, check_finite=False)
    return solution
