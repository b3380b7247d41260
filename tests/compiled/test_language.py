import ctypes
import sys
from collections.abc import Callable
from importlib import import_module
from types import SimpleNamespace
from typing import Annotated, NamedTuple

import numpy as np
import pytest
from llvmlite import binding
from numba.core.errors import TypingError

from mbsim.compiled import (
    Array,
    Floats,
    Ints,
    Matrix,
    Struct,
    Vec3,
    angular,
    bind,
    clock,
    cross,
    dot,
    inline,
    kernel,
    lapack,
    linear,
    native,
    pack,
    spatial,
    vec3,
    zeros,
)
from mbsim.compiled.native import _ROUTINES


class Item(NamedTuple):
    index: int
    arm: Vec3
    active: bool


class Inner(Struct):
    gain: float
    calls: int


class Outer(Struct):
    items: Annotated[Array, Item]
    results: Annotated[Array, Vec3]
    order: Ints
    inner: Inner
    done: bool
    scale: Callable[[float, Floats], float]


@inline
def moment(arm: Vec3, force: Vec3) -> Vec3:
    both = spatial(cross(arm, force), force)
    return 2 * angular(both) - angular(both) / 1.0 + 0.0 * -linear(both)


@kernel
def scaled_sum(inner: Inner, offset: float, values: Floats) -> float:
    inner.calls += 1
    total = offset
    for value in values[1:]:
        total += inner.gain * value
    return total


@kernel
def visit(outer: Outer, values: Floats) -> float:
    for item in outer.items:
        if item.active:
            outer.results[item.index] += moment(item.arm, vec3(1, 2.0, 3.0))
            outer.order[item.index] = int(dot(item.arm, item.arm) + item.arm[2])
    outer.done = True
    return outer.scale(0.5, values)


@kernel
def factor(A: Matrix) -> int:
    A[0, 0] += 0.0 * A[1][0] * clock()
    return lapack("dpotrf", (85, len(A), A))


def make_outer(scale):
    items = pack([Item(1, (1, 0, 2), True), Item(0, (5, 5, 5), False)], Item)
    return Outer(items=items, results=zeros(2, Vec3), order=zeros(2, int), inner=Inner(), scale=scale)


def test_kernels_share_records_vectors_and_numbers_with_python():
    inner = Inner(gain=2.0)
    outer = make_outer(bind(scaled_sum, inner))
    assert visit(outer, np.array([7.0, 1.0, 2.0])) == 6.5
    assert outer.results[:, :3].tolist() == [[0, 0, 0], np.cross((1, 0, 2), (1, 2, 3)).tolist()]
    assert outer.order.tolist() == [0, 7]
    assert outer.done is True
    assert inner.calls == 1


def test_a_routine_can_be_python_and_its_exception_crosses_the_kernel():
    assert visit(make_outer(lambda offset, values: offset + values.sum()), np.ones(3)) == 3.5
    with pytest.raises(ZeroDivisionError):
        visit(make_outer(lambda offset, values: 1 / 0), np.ones(3))


def test_lapack_works_on_a_strided_matrix():
    A = np.zeros((2, 5))[:, :2]
    A[:] = [[4, 2], [2, 5]]
    assert factor(A) == 0
    assert np.tril(A).tolist() == [[2, 0], [1, 2]]
    assert factor(-np.eye(2)) == 1


@pytest.mark.parametrize("values", [np.ones(3, dtype=np.float32), np.ones(6)[::2], np.ones((3, 2))])
def test_an_array_of_another_layout_is_refused(values):
    with pytest.raises(TypeError):
        scaled_sum(Inner(), 0.0, values)


def test_scipys_blas_and_lapack_take_the_32_bit_integers_that_kernels_pass():
    for library, names in _ROUTINES.items():
        for name in names:
            signature = repr(import_module(f"scipy.linalg.cython_{library}").__pyx_capi__[name])
            assert "int *" in signature
            assert "64" not in signature.split(" at 0x")[0]


def test_a_call_converts_its_arguments_and_takes_keywords():
    @inline
    def less(a: float, b: float) -> float:
        return a - b

    @kernel
    def both(k: int) -> float:
        return less(k, 1) * less(b=0.5, a=k)

    @kernel
    def wrong(values: Floats) -> float:
        return less(values, 1.0)

    assert both(3) == 5.0
    with pytest.raises(TypingError, match="less"):
        wrong(np.ones(1))


def test_kernels_of_one_name_stay_apart():
    def times(factor):
        @kernel
        def scale(x: float) -> float:
            return factor * x

        return scale

    assert [times(2.0)(1.0), times(3.0)(1.0)] == [2.0, 3.0]


def test_the_clock_of_windows_divides_its_count_by_its_frequency(monkeypatch):
    @kernel
    def now() -> float:
        return clock()

    prototype = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_int64))
    timers = {
        name: prototype(lambda out, value=value: out.__setitem__(0, value) or 1)
        for name, value in (("Counter", 30), ("Frequency", 4))
    }
    native.link_libraries()
    for name, timer in timers.items():
        binding.add_symbol(f"mbsim_QueryPerformance{name}", ctypes.cast(timer, ctypes.c_void_p).value)
    monkeypatch.setattr(native, "sys", SimpleNamespace(platform="win32"))
    assert now() + native._lost.value == pytest.approx(7.5)


def test_the_clock_stands_still_while_a_kernel_is_compiled(monkeypatch):
    @kernel
    def now() -> float:
        return clock()

    @kernel
    def other() -> None:
        pass

    before, during = now(), []
    monkeypatch.setattr(sys.modules[kernel.__module__], "compilation_listeners", [lambda: during.append(now())] * 2)
    other()
    assert before <= during[0] == during[1] <= now()
