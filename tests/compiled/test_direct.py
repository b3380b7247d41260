import sys
from collections.abc import Callable

import numpy as np
import pytest

from mbsim.compiled import Floats, Matrix, Struct, direct, kernel


class Sum(Struct):
    total: float
    report: Callable[[float], None]


@kernel
def add(into: Sum, factor: float, weights: Floats, rows: Matrix) -> int:
    for k in range(len(rows)):
        into.total += factor * weights[k] * rows[k, len(rows[k]) - 1]
    into.report(into.total)
    return -len(rows)


def test_only_what_needs_no_conversion_is_passed():
    into, weights, rows = Sum(report=None), np.array([1.0, 10.0]), np.arange(6.0).reshape(2, 3)
    call = direct(add, into)
    assert (call(2.0, weights, rows), into.total) == (-2, 104)
    unaligned = np.zeros(17, np.uint8)[1:].view(float)
    bad = [[1.0, 10.0], None, weights[::-1], weights.astype(int), weights.astype(">f8"), rows, unaligned]
    others = [(2, weights, rows), (2.0, weights), (2.0, weights, rows.T), (2.0, weights, weights)]
    for arguments in [*((2.0, each, rows) for each in bad), *others]:
        assert call(*arguments) is NotImplemented
    assert into.total == 104


def test_an_exception_comes_through_and_no_reference_is_kept():
    call, weights, rows = direct(add, Sum(report=lambda total: 1 / total)), np.zeros(1), np.zeros((1, 1))
    before = sys.getrefcount(weights)
    with pytest.raises(ZeroDivisionError):
        call(1.0, weights, rows)
    assert sys.getrefcount(weights) == before
