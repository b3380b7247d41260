"""The times of the output rows."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from mbsim.compiled import Array
from mbsim.errors import InputError

MAX_SAMPLES = 10**8
_FEW = 16  # times, which Python works out sooner than NumPy
BATCH = 200_000  # numbers in a batch of rows


def default_sample(duration: float) -> float:
    """Return the power of ten that gives between 100 and 1000 intervals."""
    return float(f"1e{math.ceil(math.log10(duration) - 3 - 1e-9)}")


@lru_cache(maxsize=64)
def as_typed(number: float) -> Fraction:
    """Return the decimal that was meant, so that three samples of 0.1 make 0.3."""
    return Fraction(repr(number))


@lru_cache(maxsize=64)
def _ratio_of(sample: float) -> tuple[float, float]:
    ratio = as_typed(sample)
    return (float(ratio.numerator), float(ratio.denominator)) if ratio.denominator < 2**53 else (sample, 1.0)


class Grid:
    """The multiples of `sample`, handed out in batches."""

    def __init__(self, sample: float) -> None:
        self.sample, self.taken = sample, 0
        self._ratio = _ratio_of(sample)

    def count_before(self, end: float) -> int:
        """Return how many multiples, zero included, lie clearly before `end`."""
        if not end / self.sample <= MAX_SAMPLES:
            problem = f"{end:g} s at this interval is over the limit of {MAX_SAMPLES:,} rows; choose a longer one"
            raise InputError(problem, ("sample",))
        return max(1, math.ceil(end / self.sample * (1 - 1e-14) - 1e-9))

    def batch(self, end: float, most: int, always_end: bool, skip: int = 0) -> Array:
        """Return up to `most` times, from `skip` after those taken. `end` is the last, if it is a multiple or
        `always_end`.
        """
        before = self.count_before(end)
        has_end = always_end or abs(before * self.sample - end) <= 1e-9 * self.sample + 1e-14 * end
        first, (numerator, denominator) = self.taken + skip, self._ratio
        stop = min(before + has_end, first + most)
        if stop - first <= _FEW:
            return np.array([k * numerator / denominator if k < before else end for k in range(first, stop)], float)
        times = np.arange(first, stop) * numerator / denominator
        if stop > before:
            times[-1] = end
        return times
