"""Calls from kernels to SciPy's BLAS and LAPACK and to the clock, by symbol, so that the callers can be cached."""

import ctypes
import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from mbsim.compiled.layout import INDEX, WORD, MatrixType, SpanType

_ROUTINES = {
    "blas": ("dsymv", "dtrsv", "ztrsv"),
    "lapack": ("dgetrf", "dgetrs", "zgetrf", "zlaswp", "dpotrf", "dpotrs", "dpotri"),
}
_WINDOWS_CLOCK = ("QueryPerformanceCounter", "QueryPerformanceFrequency")
_C_INT = ir.IntType(32)
_POINTER = ir.IntType(8).as_pointer()
_stopped_at, _lost = ctypes.c_double(math.inf), ctypes.c_double(0.0)  # of the clock


@cache
def link_libraries() -> None:
    """Tell LLVM where the symbols are. It must precede compiling or loading a kernel."""
    for library, names in _ROUTINES.items():
        for name in names:
            binding.add_symbol(f"mbsim_{name}", get_cython_function_address(f"scipy.linalg.cython_{library}", name))
    system, timers = ("kernel32", _WINDOWS_CLOCK) if sys.platform == "win32" else (None, ("clock_gettime",))
    for name in timers:
        binding.add_symbol(f"mbsim_{name}", ctypes.cast(ctypes.CDLL(system)[name], ctypes.c_void_p).value)
    binding.add_symbol("mbsim_stopped_at", ctypes.addressof(_stopped_at))
    binding.add_symbol("mbsim_lost", ctypes.addressof(_lost))


def _call(builder: Any, name: str, result: Any, arguments: list[Any]) -> None:
    prototype = ir.FunctionType(result, [argument.type for argument in arguments])
    builder.call(cgutils.get_or_insert_function(builder.module, prototype, f"mbsim_{name}"), arguments)


def _by_reference(builder: Any, kinds: Any, values: Any) -> list[Any]:
    """Pass arguments as Fortran wants them. A matrix stands for two: its data and its leading dimension."""

    def slot(value: Any) -> Any:
        return cgutils.alloca_once_value(builder, builder.trunc(value, _C_INT) if value.type == INDEX else value)

    pointers = []
    for kind, value in zip(kinds, cgutils.unpack_tuple(builder, values), strict=True):
        if isinstance(kind, SpanType | MatrixType):
            pointers.append(builder.extract_value(value, 0))
            if isinstance(kind, MatrixType):
                pointers.append(slot(builder.extract_value(value, 3)))
        else:
            pointers.append(slot(value))
    return [builder.bitcast(pointer, _POINTER) for pointer in pointers]


@intrinsic(prefer_literal=True)
def blas(typing: Any, name: Any, arguments: Any) -> Any:
    """Call the BLAS routine `name` on a tuple of arguments. Give a character as its code."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _call(builder, name.literal_value, ir.VoidType(), _by_reference(builder, arguments, args[1]))
        return context.get_dummy_value()

    return types.none(name, arguments), emit


@intrinsic(prefer_literal=True)
def lapack(typing: Any, name: Any, arguments: Any) -> Any:
    """Call the LAPACK routine `name` as `blas` would, and return its last argument, INFO."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        info = cgutils.alloca_once_value(builder, _C_INT(0))
        _call(builder, name.literal_value, ir.VoidType(), [*_by_reference(builder, arguments, args[1]), info])
        return builder.sext(builder.load(info), INDEX)

    return types.int64(name, arguments), emit


def _read_system_clock(builder: Any) -> Any:
    if sys.platform == "win32":
        slots = [cgutils.alloca_once(builder, INDEX) for _ in _WINDOWS_CLOCK]
        for name, slot in zip(_WINDOWS_CLOCK, slots, strict=True):
            _call(builder, name, _C_INT, [slot])
        return builder.fdiv(*(builder.sitofp(builder.load(slot), WORD) for slot in slots))
    reading = cgutils.alloca_once(builder, ir.ArrayType(INDEX, 2))
    _call(builder, "clock_gettime", _C_INT, [_C_INT(time.CLOCK_MONOTONIC), reading])
    seconds, nanoseconds = (builder.sitofp(part, WORD) for part in cgutils.unpack_tuple(builder, builder.load(reading)))
    return builder.fadd(seconds, builder.fmul(nanoseconds, WORD(1e-9)))


@intrinsic
def clock(typing: Any) -> Any:
    """Seconds on a monotonic clock, which stands still within `clock_stopped`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def shared(name: str) -> Any:
            variable = builder.module.globals.get(name) or ir.GlobalVariable(builder.module, WORD, name)
            return builder.load_atomic(variable, "acquire", 8)

        now, stopped_at = _read_system_clock(builder), shared("mbsim_stopped_at")
        running = builder.fsub(now, shared("mbsim_lost"))
        return builder.select(builder.fcmp_ordered("<", running, stopped_at), running, stopped_at)

    return types.float64(), emit


def _system_clock() -> float:
    return time.perf_counter() if sys.platform == "win32" else time.clock_gettime(time.CLOCK_MONOTONIC)


@contextmanager
def clock_stopped() -> Iterator[None]:
    """A run may bind a kernel on its way. Compiling that must count neither in its timings nor in its pace."""
    stopped_at = _system_clock() - _lost.value
    try:
        _stopped_at.value = stopped_at
        yield
    finally:
        try:
            _lost.value = _system_clock() - stopped_at
        finally:
            _stopped_at.value = math.inf
