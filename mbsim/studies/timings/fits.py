"""How solving time grows with n. Other work on the machine can spoil any point, so no single one decides a fit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsim.compiled import Array

STRAY = 2.0  # A time that is off the trend by this factor is not fitted.
_LARGEST_ERROR = 0.3  # the standard error of an exponent that still tells n from n^2
_LARGEST_MISFIT = 1.5  # a factor between a polynomial and any of its points


class PowerLaw(NamedTuple):
    """time = c n^exponent, over the points that are `fitted`. With no exponent, no such law holds."""

    exponent: float | None
    fitted: NDArray[np.bool_]


def power_law(n: Array, seconds: Array) -> PowerLaw:
    """Fit by least squares to the points that lie near Siegel's line of repeated medians. The n are distinct."""
    no_law = PowerLaw(None, np.ones(len(n), bool))
    if len(n) < 2 or not (seconds > 0).all():
        return no_law
    x, y = np.log(n), np.log(seconds)
    slope = np.median([np.median(np.delete(y - y[i], i) / np.delete(x - x[i], i)) for i in range(len(n))])
    offsets = y - slope * x
    fitted = np.abs(offsets - np.median(offsets)) < np.log(STRAY)
    if fitted.sum() <= 2 * len(n) / 3:
        return no_law
    x, y = x[fitted] - x[fitted].mean(), y[fitted] - y[fitted].mean()
    exponent = float(x @ y / (x @ x))
    error = np.linalg.norm(y - exponent * x) / np.sqrt(max(len(x) - 2, 1) * (x @ x))
    return PowerLaw(exponent, fitted) if error < min(exponent, _LARGEST_ERROR) else no_law


def polynomial(n: Array, seconds: Array, degree: int) -> Array | None:
    """Return coefficients for np.polyval, if they fit. None of them is negative, and so no time is."""
    from scipy.optimize import nnls

    if len(n) <= degree:
        return None
    relative = np.vander(n / n.max(), degree + 1) / seconds[:, None]
    coefficients = nnls(relative, np.ones(len(n)))[0]
    fits = np.abs(np.log(relative @ coefficients)).max() < np.log(_LARGEST_MISFIT)
    return coefficients / float(n.max()) ** np.arange(degree, -1, -1) if fits else None
