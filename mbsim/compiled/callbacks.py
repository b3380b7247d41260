"""Calls from compiled code to Python.

A ctypes callback will not do. It drops an exception that escapes, and a signal handler can raise one before any `try`
is entered. The bridge here is machine code, which catches every exception and hands it up through the compiled frames.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock

from mbsim.compiled import machine_code
from mbsim.compiled.interrupts import carries_exceptions, deferred_signals
from mbsim.compiled.layout import C_NUMBERS, INDEX, WORD, RoutineType, SpanType, c_arguments

RAISED = 2
"""The status that comes with a Python exception. numba passes the error's pointer up with any that is positive."""

_BYTE, _C_INT, _VOID = ir.IntType(8), ir.IntType(32), ir.VoidType()
_POINTER = _BYTE.as_pointer()
_PASSED = {ctypes.c_double: WORD, ctypes.c_int64: INDEX, ctypes.c_bool: _BYTE, ctypes.c_void_p: _POINTER}


def callback(function: Callable[..., Any], routine: RoutineType) -> tuple[int, object]:
    """Return the address of a bridge, and the object to bind to it, which calls `function` with numbers and Floats."""
    kinds, result_type = routine.signature.args, C_NUMBERS.get(routine.signature.return_type)

    @carries_exceptions
    def receive(result: int, *flat: Any) -> None:
        words = iter(flat)
        arguments = [
            np.frombuffer((ctypes.c_double * next(words)).from_address(word)) if isinstance(kind, SpanType) else word
            for kind, word in zip(kinds, words, strict=False)
        ]
        value = function(*arguments)
        if result_type:
            result_type.from_address(result).value = value

    return _bridge(c_arguments(kinds)), receive


def take_exception(address: int) -> BaseException:
    """Return the exception that a bridge caught, and give up the bridge's reference to it."""
    exception = ctypes.cast(address, ctypes.py_object).value
    ctypes.pythonapi.Py_DecRef(ctypes.c_void_p(address))
    return exception


@cache
def _bridge(arguments: tuple[Any, ...]) -> int:
    symbol = "_".join(["mbsim_bridge", *(kind.__name__ for kind in arguments)])
    with global_compiler_lock, deferred_signals():
        module = binding.parse_assembly(str(_bridge_module(symbol, [_PASSED[kind] for kind in arguments])))
        address = machine_code.load(machine_code.emit(module), symbol)
        module.close()
    return address


def _bridge_module(symbol: str, passed: list[Any]) -> Any:
    module = machine_code.empty_module(symbol)
    prototype = ir.FunctionType(_C_INT, [_POINTER, _POINTER.as_pointer(), _POINTER, *passed])
    function = ir.Function(module, prototype, symbol)
    builder = ir.IRBuilder(function.append_basic_block())
    result, error, receiver, *values = function.args

    def python(name: str, returned: Any, *fixed: Any, more: Any = ()) -> Any:
        prototype = ir.FunctionType(returned, [value.type for value in fixed], var_arg=bool(more))
        return builder.call(cgutils.get_or_insert_function(module, prototype, name), [*fixed, *more])

    def widened(value: Any) -> Any:
        if value.type == _BYTE:
            return builder.zext(value, INDEX)
        return builder.ptrtoint(value, INDEX) if value.type == _POINTER else value

    kind, exception, traceback = (builder.alloca(_POINTER) for _ in range(3))
    numbers = [widened(value) for value in (result, *values)]
    letters = cgutils.make_bytearray(b"".join(b"d" if each.type == WORD else b"L" for each in numbers) + b"\0")
    formats = builder.bitcast(cgutils.global_constant(module, "formats", letters), _POINTER)

    lock = python("PyGILState_Ensure", _C_INT)
    answer = python("PyObject_CallFunction", _POINTER, receiver, formats, more=numbers)
    has_raised = cgutils.is_null(builder, answer)
    with builder.if_then(has_raised):
        python("PyErr_Fetch", _VOID, kind, exception, traceback)
        python("PyErr_NormalizeException", _VOID, kind, exception, traceback)
        with builder.if_then(cgutils.is_not_null(builder, builder.load(traceback))):
            python("PyException_SetTraceback", _C_INT, builder.load(exception), builder.load(traceback))
        builder.store(builder.load(exception), error)
        for reference in kind, traceback:
            python("Py_DecRef", _VOID, builder.load(reference))
    python("Py_DecRef", _VOID, answer)
    python("PyGILState_Release", _VOID, lock)
    builder.ret(builder.select(has_raised, _C_INT(RAISED), _C_INT(0)))
    return module
