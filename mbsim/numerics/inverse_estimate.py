"""H, a symmetric estimate of an inverse: one triangle, with each rank-one update fused into the next product."""

import numpy as np

from mbsim.compiled import BLOCK, Array, Floats, Matrix, Struct, blocks, dot, inline, kernel, lapack, splat, zeros
from mbsim.numerics.contract import LOWER, LinearSystem
from mbsim.numerics.vectors import copy, fill

_ROWS = 4  # taken together, so that each block of the vectors is loaded once for all of them


class InverseEstimate(Struct):
    """H + weight u u' is the estimate. N is n rounded up to whole blocks; the padding is zero.

    Row i of H is valid from the start of the block that holds its diagonal. `lower` is the same storage, shifted so
    that its lower triangle lies in the unused part: there is room for A beside H in one square array.
    """

    H: Matrix  # (N, N)
    lower: Matrix  # (n, n)
    u: Floats  # (N,)
    weight: float
    upwards: bool  # alternate passes run in opposite directions, and so begin with the rows that are still cached


def padded(n: int) -> int:
    return -(-n // BLOCK) * BLOCK


def inverse_estimate(n: int) -> InverseEstimate:
    size = padded(n)
    stride = (size // BLOCK + 1 | 1) * BLOCK  # An odd number of cache lines spreads the rows over the cache's sets.
    storage = zeros((size, stride))
    return InverseEstimate(H=storage[:, BLOCK : BLOCK + size], lower=storage[:n, :n], u=zeros(size))


def full_matrix(estimate: InverseEstimate) -> Array:
    n = len(estimate.lower)
    upper, u = np.triu(estimate.H[:n, :n]), estimate.u[:n]
    return upper + np.triu(upper, 1).T + estimate.weight * np.outer(u, u)


@inline
def update(estimate: InverseEstimate, weight: float, u: Floats) -> None:
    """H += weight u u'. A product must come between two updates."""
    copy(u, estimate.u)
    estimate.weight = weight


@inline
def _sweep_rows(estimate: InverseEstimate, i: int, r: Floats, out: Floats) -> None:
    """Update rows i to i + 3, and add their share of H r: as rows, and, right of the diagonal block, as columns."""
    H, u, weight = estimate.H, estimate.u, estimate.weight
    row0, row1, row2, row3 = blocks(H[i]), blocks(H[i + 1]), blocks(H[i + 2]), blocks(H[i + 3])
    u0, u1, u2, u3 = weight * u[i], weight * u[i + 1], weight * u[i + 2], weight * u[i + 3]
    r0, r1, r2, r3 = r[i], r[i + 1], r[i + 2], r[i + 3]
    sum0 = sum1 = sum2 = sum3 = splat(0.0)
    diagonal = i // BLOCK
    for j in range(diagonal, len(row0)):
        u_j, r_j = blocks(u)[j], blocks(r)[j]
        h0, h1, h2, h3 = row0[j] + u0 * u_j, row1[j] + u1 * u_j, row2[j] + u2 * u_j, row3[j] + u3 * u_j
        row0[j], row1[j], row2[j], row3[j] = h0, h1, h2, h3
        sum0, sum1, sum2, sum3 = sum0 + h0 * r_j, sum1 + h1 * r_j, sum2 + h2 * r_j, sum3 + h3 * r_j
        if j > diagonal:
            blocks(out)[j] += h0 * r0 + h1 * r1 + h2 * r2 + h3 * r3
    ones = splat(1.0)
    out[i] += dot(sum0, ones)
    out[i + 1] += dot(sum1, ones)
    out[i + 2] += dot(sum2, ones)
    out[i + 3] += dot(sum3, ones)


@kernel
def apply(estimate: InverseEstimate, r: Floats, out: Floats) -> None:
    """out = H r, in one pass over the triangle that also adds the pending update."""
    fill(out, 0.0)
    groups = (len(estimate.lower) + _ROWS - 1) // _ROWS
    for group in range(groups):
        _sweep_rows(estimate, _ROWS * (groups - 1 - group if estimate.upwards else group), r, out)
    estimate.upwards = not estimate.upwards
    estimate.weight = 0.0


@kernel
def invert(estimate: InverseEstimate, system: LinearSystem) -> bool:
    """H = the inverse of A, formed afresh in `lower`. Return False if A is not positive definite."""
    H, lower, n = estimate.H, estimate.lower, len(estimate.lower)
    system.assemble(lower)
    if lapack("dpotrf", (LOWER, n, lower)) != 0 or lapack("dpotri", (LOWER, n, lower)) != 0:
        return False
    for i in range(len(H)):
        for j in range(i - i % BLOCK, len(H)):
            H[i, j] = lower[max(i, j), min(i, j)] if max(i, j) < n else 0.0
    fill(estimate.u, 0.0)
    estimate.weight = 0.0
    return True
