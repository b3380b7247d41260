"""Sines and cosines of many angles at once. The C library takes them one by one, and is slower."""

import math

import numpy as np

from mbsim.compiled import Floats, inline, kernel

_LARGEST = 1e5  # rad; up to here, taking out multiples of pi errs by less than the angle's own rounding
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(1, 11))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(1, 11))
_Terms = tuple[float, float, float, float, float, float, float, float, float, float]


@inline
def _series(c: _Terms, x: float) -> float:
    """c[0] + c[1] x + ... + c[9] x^9, in two halves that the processor can work on together."""
    low = c[0] + x * (c[1] + x * (c[2] + x * (c[3] + x * c[4])))
    high = c[5] + x * (c[6] + x * (c[7] + x * (c[8] + x * c[9])))
    return low + x * (x * x) ** 2 * high


@kernel
def sines_and_cosines(angles: Floats, sines: Floats, cosines: Floats) -> None:
    """Taylor's series about the nearest multiple of pi. The loop has no branch, so it is vectorised."""
    large = 0
    for i in range(len(sines)):
        turns = np.rint(angles[i] * (1 / math.pi))
        r, sign = angles[i] - turns * math.pi, 1 - 2 * abs(turns - 2 * np.rint(turns / 2))
        sines[i] = sign * (r + r * (r * r) * _series(_SINE, r * r))
        cosines[i] = sign * (1 + r * r * _series(_COSINE, r * r))
        large += abs(angles[i]) > _LARGEST
    for i in range(len(sines) if large else 0):
        if abs(angles[i]) > _LARGEST:
            sines[i], cosines[i] = math.sin(angles[i]), math.cos(angles[i])
