"""The velocity and the acceleration of a motion f(t) that comes without them."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mbsim.compiled import Array

_NODES = np.array([-3, -2.11, -0.97, 0, 1.13, 1.93, 3])  # uneven, so that no frequency can pass for a slow one
_FIT = np.linalg.inv(_NODES[:, None] ** np.arange(7))
_WIDEST, _NARROWEST = 2.0**-9, 2.0**-24  # s, between nodes
_SMOOTH = 3e-5  # the share of the change that the two highest terms may make up


def rates_of_motion(motion: Callable[[float], ArrayLike], t: float) -> tuple[Array, Array]:
    """Differentiate a polynomial of degree six through nearby values, which lie as close as the motion requires.

    None is taken before t = 0, where the user's function may have no value.
    """
    spacing = _WIDEST
    while True:
        centre = max(t, 3 * spacing) if t >= 0 else t
        values = np.array([motion(time) for time in (centre + spacing * _NODES).tolist()], float)
        terms = _FIT @ (values - values[3])
        highest = 3**5 * np.abs(terms[5]) + 3**6 * np.abs(terms[6])
        allowed = _SMOOTH * np.ptp(values, axis=0) + 1e-12 * np.abs(values).max(axis=0)
        if not (highest > allowed).any() or spacing <= _NARROWEST:
            break
        spacing /= 4 if (highest > 100 * allowed).any() else 2
    s, k = (t - centre) / spacing, np.arange(7)
    return (k[1:] * s ** k[:-1]) @ terms[1:] / spacing, (k[2:] * k[1:-1] * s ** k[:-2]) @ terms[2:] / spacing**2
