"""Linear inequalities by the accelerated Fejér process of Erokhin and Tamasyan.

The slacks s = b - A x fill an affine set. The process projects a vector u >= 0 onto that set, oversteps, and reflects
back into u >= 0. The reflection, in place of a projection, is the acceleration.
"""

from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

from mbsim.numerics.arrays import FloatArray, as_count, as_matrix, as_number, as_vector, row_norms
from mbsim.numerics.vectors import EPSILON

_RANK_CUTOFF = 1e-10  # Of the largest singular value.
_CANCELLATION = 1e-9  # How nearly the rows of a certificate must cancel.
_ROUNDING = 16 * EPSILON
_SHORTCUT_INTERVAL = 50
_SHORTCUT_STEPS = 10


@dataclass(frozen=True)
class Feasibility:
    """The answer to a system of linear inequalities.

    `status` is "feasible", "infeasible", or "limit" (undecided). `x` (n,) is a solution, or else the last iterate.
    `certificate` (m,) proves infeasibility, and is None otherwise; its nonzero entries mark the rows that conflict.
    """

    status: str
    x: FloatArray
    certificate: FloatArray | None
    iterations: int


def solve_inequalities(
    A: ArrayLike,
    b: ArrayLike,
    start: ArrayLike | None = None,
    *,
    tolerance: float = 1e-9,
    relaxation: float = 1.6,
    max_iterations: int = 3000,
) -> Feasibility:
    """Find some x with A x <= b, for A (m, n) of any rank. A feasible `start` (n,), by default 0, comes back unchanged.

    `tolerance` is the distance, in the units of x, by which x may lie outside each half-space.
    `relaxation` lies between 0 and 2. A certificate y has y >= 0, A'y = 0 and b'y < 0,
    and marks one conflict, with no row to spare.
    """
    A = as_matrix(A, "A")
    b = as_vector(b, "b", len(A))
    x = np.zeros(A.shape[1]) if start is None else as_vector(start, "start", A.shape[1])
    settings = _checked_settings(tolerance, relaxation, max_iterations)
    norms = row_norms(A)
    found = _iterate(A / norms[:, None], b / norms, x, *settings)
    certificate = None if found.certificate is None else found.certificate / norms
    return Feasibility(found.status, found.x, certificate, found.iterations)


def solve_nonnegative(
    A: ArrayLike, b: ArrayLike, *, tolerance: float = 1e-9, relaxation: float = 1.6, max_iterations: int = 3000
) -> Feasibility:
    """Find some x >= 0 with A x = b, for A (m, n) of any rank.

    x is never negative, and lies within about `tolerance`, in its own units, of the plane of each equation.
    `relaxation` lies between 0 and 2. A certificate y has A'y >= 0 and b'y < 0.
    """
    A = as_matrix(A, "A")
    b = as_vector(b, "b", len(A))
    settings = _checked_settings(tolerance, relaxation, max_iterations)
    norms = row_norms(A)
    A, b = A / norms[:, None], b / norms
    scales = np.maximum(row_norms(A.T), _RANK_CUTOFF**0.5)  # The floor keeps a column of rounding errors negligible.
    left, singular, right = np.linalg.svd(A / scales)
    rank = _rank(singular)
    inverse = (right[:rank].T / singular[:rank]) @ left[:, :rank].T
    particular, null_space = inverse @ b, right[rank:].T

    mismatch = left[:, rank:] @ (b @ left[:, rank:])
    if np.abs(mismatch).max(initial=0.0) > _allowance(particular, tolerance):
        return Feasibility("infeasible", np.maximum(particular, 0.0) / scales, _tidy(-mismatch) / norms, 0)

    # The solutions of the equations are particular + null_space z: the slacks of -null_space z <= particular.
    found = _iterate(-null_space, particular, np.zeros(null_space.shape[1]), *settings)
    x = np.maximum(particular + null_space @ found.x, 0.0) / scales
    certificate = None if found.certificate is None else _tidy(found.certificate @ inverse) / norms
    return Feasibility(found.status, x, certificate, found.iterations)


def _checked_settings(tolerance: float, relaxation: float, max_iterations: int) -> tuple[float, float, int]:
    return (
        as_number(tolerance, "tolerance", above=0.0),
        as_number(relaxation, "relaxation", above=0.0, below=2.0),
        as_count(max_iterations, "max_iterations"),
    )


def _iterate(
    A: FloatArray, b: FloatArray, x: FloatArray, tolerance: float, relaxation: float, max_iterations: int
) -> Feasibility:
    """Run u <- |u + relaxation (s - u)| on rows of norm 1 or less.

    It keeps target = b - u in place of u, so that a distant bound such as 1e20 costs no digits.
    """
    if _is_feasible(A, b, x, tolerance):
        return Feasibility("feasible", x, None, 0)
    inverse = np.linalg.pinv(A, rtol=_RANK_CUTOFF)
    target = np.minimum(A @ x, b)
    for iteration in count():
        x = x + inverse @ (target - A @ x)
        residual = target - A @ x
        verdict = _judge(A, b, x, -residual, tolerance, iteration)
        if verdict is None and iteration > 0 and iteration % _SHORTCUT_INTERVAL == 0:
            verdict = _shortcut(A, b, x, tolerance, iteration)
        if verdict is not None:
            return verdict
        if iteration == max_iterations:
            break
        target -= relaxation * residual
        target = np.minimum(target, b + (b - target))
    return Feasibility("limit", x, None, max_iterations)


def _shortcut(A: FloatArray, b: FloatArray, x: FloatArray, tolerance: float, iteration: int) -> Feasibility | None:
    """Try to jump to the limit of the process, which is slow to arrive where the solutions have no interior.

    Fit the rows that are not slack by least squares. If they are the right rows, the fit is a solution or its residual
    is a certificate.
    """
    for _ in range(_SHORTCUT_STEPS):
        tight = A @ x - b > -tolerance
        x = x + np.linalg.lstsq(A[tight], b[tight] - A[tight] @ x, rcond=_RANK_CUTOFF)[0]
        excess = np.where(tight, A @ x - b, 0.0)
        # A small residual is mostly rounding error, which a second projection removes.
        excess[tight] = _residual(A[tight], excess[tight])
        if verdict := _judge(A, b, x, excess, tolerance, iteration):
            return verdict
    return None


def _judge(
    A: FloatArray, b: FloatArray, x: FloatArray, excess: FloatArray, tolerance: float, iteration: int
) -> Feasibility | None:
    """Return the answer, if x is a solution or the positive part of `excess` is a certificate."""
    if _is_feasible(A, b, x, tolerance):
        return Feasibility("feasible", x, None, iteration)
    violation = A @ x - b

    def is_certificate(y: FloatArray) -> bool:
        return bool(np.linalg.norm(y @ A) <= _CANCELLATION and y @ violation > _allowance(x, tolerance))

    if (excess > 0).any() and is_certificate(y := _tidy(np.maximum(excess, 0.0))):
        fewest = _irreducible(A, violation, y)
        return Feasibility("infeasible", x, fewest if is_certificate(fewest) else y, iteration)
    return None


def _irreducible(A: FloatArray, violation: FloatArray, certificate: FloatArray) -> FloatArray:
    """Thin a certificate until each of its rows is needed for the conflict (Carathéodory's reduction).

    Move along each direction that keeps A'y and violation'y, until one more entry is zero.
    """
    rows = np.flatnonzero(certificate)
    y = certificate[rows]
    kept = np.column_stack([A[rows], violation[rows] / np.abs(violation[rows]).max()])
    left, singular, _ = np.linalg.svd(kept)
    directions = left.T[_rank(singular) :]
    while len(directions):
        direction, directions = directions[0], directions[1:]
        direction = direction / np.copysign(np.abs(direction).max(), direction.sum())
        last = np.argmin(np.divide(y, direction, out=np.full_like(y, np.inf), where=direction > _CANCELLATION))
        y = np.maximum(y - y[last] / direction[last] * direction, 0.0)
        directions = directions - np.outer(directions[:, last] / direction[last], direction)
        y[last] = directions[:, last] = 0.0
    fewest = np.zeros_like(certificate)
    rows, y = rows[y > 0], y[y > 0]
    fewest[rows] = np.maximum(_residual(A[rows], y), 0.0)
    return _tidy(fewest) if fewest.any() else certificate


def _residual(A: FloatArray, y: FloatArray) -> FloatArray:
    """Return the vector nearest to y that has A'y = 0."""
    return y - A @ np.linalg.lstsq(A, y, rcond=_RANK_CUTOFF)[0]


def _rank(singular_values: FloatArray) -> int:
    return int(np.sum(singular_values > _RANK_CUTOFF * singular_values.max(initial=0.0)))


def _is_feasible(A: FloatArray, b: FloatArray, x: FloatArray, tolerance: float) -> bool:
    return bool(np.all(A @ x - b <= _allowance(x, tolerance)))


def _allowance(x: FloatArray, tolerance: float) -> float:
    """The tolerance, and the most that rounding can add to a row's violation."""
    return tolerance + _ROUNDING * float(np.linalg.norm(x))


def _tidy(certificate: FloatArray) -> FloatArray:
    """Scale to an absolute sum of 1, and zero the entries that are only what remains of the iteration's error."""
    y = certificate / np.abs(certificate).sum()
    return np.where(np.abs(y) > _CANCELLATION, y, 0.0)
