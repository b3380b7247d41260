"""Checking and scaling the arrays and settings that users pass to the numerical routines."""

import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbsim.errors import InputError, suggest

FloatArray = NDArray[np.float64]


def as_vector(value: ArrayLike, name: str, size: int | None = None, finite: bool = True) -> FloatArray:
    """Return a contiguous float64 copy of shape (size,). With `finite=False` infinities pass, but NaN never does."""
    vector = _as_floats(value, name)
    if vector.ndim != 1 or size not in (None, len(vector)):
        wanted = "numbers" if size is None else f"length {size}"
        raise InputError(f"{name} has shape {vector.shape}; give a vector of {wanted}")
    _check_entries(vector, name, finite)
    return vector


def as_matrix(value: ArrayLike, name: str, columns: int | None = None) -> FloatArray:
    """Return a contiguous float64 copy of a finite matrix. If `columns` is given, [] stands for no rows."""
    matrix = _as_floats(value, name)
    if columns is not None and matrix.shape == (0,):
        return matrix.reshape(0, columns)
    if matrix.ndim != 2 or columns not in (None, matrix.shape[1]):
        wanted = "" if columns is None else f" of length {columns}"
        raise InputError(f"{name} has shape {matrix.shape}; give a matrix, as a list of rows{wanted}")
    _check_entries(matrix, name, finite=True)
    return matrix


def as_number(value: object, name: str, above: float = -math.inf, below: float = math.inf) -> float:
    """Return a finite number that lies strictly between `above` and `below`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not above < float(value) < below:
        limits = [f" {word} {end:g}" for word, end in (("above", above), ("below", below)) if math.isfinite(end)]
        raise InputError(f"{name} is {value!r}; give a finite number{' and'.join(limits)}")
    return float(value)


def as_count(value: object, name: str) -> int:
    """Return a whole number that is not negative."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) < 2**63:
        raise InputError(f"{name} is {value!r}; give a whole number, 0 or more")
    return int(value)


def check_choice(value: object, name: str, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {name} {value!r}; {suggest(value, choices)}")


def row_norms(A: FloatArray) -> FloatArray:
    """Return the divisors that give each row a norm of 1, without overflow. That of a zero row is 1."""
    norms = np.hypot.reduce(A, axis=1, initial=0.0)
    norms[norms == 0.0] = 1.0
    return norms


def _as_floats(value: ArrayLike, name: str) -> FloatArray:
    """Convert, but refuse what numpy would convert with a loss or a guess: complex numbers and text."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biuf" or (array.dtype.kind == "O" and all(isinstance(x, Real) for x in array.flat)):
            return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} is not an array of real numbers; give a dense array, or lists of equal length")


def _check_entries(array: FloatArray, name: str, finite: bool) -> None:
    good = np.isfinite(array) if finite else ~np.isnan(array)
    if not good.all():
        index = np.argwhere(~good)[0].tolist()
        raise InputError(f"{name}{index} is {array[tuple(index)]}; give a {'finite ' if finite else ''}number")
