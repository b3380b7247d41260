"""Whole-vector operations for kernels, which have no array expressions."""

import math

from mbsim.compiled import Floats, inline, kernel

EPSILON = 2.0**-52


@inline
def fill(target: Floats, value: float) -> None:
    for i in range(len(target)):
        target[i] = value


@inline
def copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inline
def add_scaled(target: Floats, factor: float, source: Floats) -> None:
    """target += factor source"""
    for i in range(len(source)):
        target[i] += factor * source[i]


@inline
def inner(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@kernel
def weighted_norm(vector: Floats, weights: Floats) -> float:
    """|weights * vector|"""
    total = 0.0
    for i in range(len(weights)):
        total += (weights[i] * vector[i]) ** 2
    return math.sqrt(total)
