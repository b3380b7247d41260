"""The `kernel` decorator, and the calls between Python and compiled code.

Both directions use numba's own calling convention through ctypes: a status comes back, and any but success unwinds
every compiled frame. That is how an exception in a user's function crosses the run loop intact.
"""

import ctypes
import threading
from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, NamedTuple, TypeVar, cast, get_type_hints

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.caching import NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import lower_builtin

from mbsim.compiled import spans  # noqa: F401  (teaches numba to index them)
from mbsim.compiled.cache import cache_for, compilation_listeners
from mbsim.compiled.interrupts import HeldInterrupt, carries_exceptions
from mbsim.compiled.layout import MatrixType, RoutineType, SpanType, compiled_type, describe
from mbsim.compiled.native import link_libraries

Decorated = TypeVar("Decorated", bound=Callable[..., Any])

_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},  # Full fastmath would delete the checks for NaN.
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
    "no_rewrites": True,
}
_SUCCEEDED, _RETURNED_NONE, _RAISED = 0, -2, -1
_NUMBERS: dict[Any, Any] = {types.float64: ctypes.c_double, types.int64: ctypes.c_int64, types.boolean: ctypes.c_bool}
_pending = threading.local()
_kernels: list["Kernel"] = []
_cache_was_cold = threading.Event()


def _c_function(result_and_error: list[Any], arguments: Any) -> Any:
    flat = []
    for kind in arguments:
        sizes = {SpanType: 1, MatrixType: 3}.get(type(kind), 0)
        flat += [_NUMBERS.get(kind, ctypes.c_void_p)] + [ctypes.c_int64] * sizes
    return ctypes.CFUNCTYPE(ctypes.c_int32, *result_and_error, *flat)


class CompiledException(RuntimeError):
    """A user's compiled function raised, or a bounds check failed."""


class Kernel:
    """A function that is compiled on first use, for the one signature that its annotations give."""

    def __init__(self, function: Callable[..., Any], inlined: bool) -> None:
        update_wrapper(self, function)
        self._function, self._inlined = function, inlined
        if not inlined and function.__module__.startswith("mbsim."):
            _kernels.append(self)

    @cached_property
    def signature(self) -> Any:
        hints = get_type_hints(self._function, include_extras=True)
        return compiled_type(hints.pop("return"))(*map(compiled_type, hints.values()))

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._dispatcher())

    @global_compiler_lock
    def _dispatcher(self) -> Any:
        if "_compiled" not in vars(self):
            link_libraries()
            dispatcher = numba.njit(forceinline=self._inlined, **_OPTIONS)(self._function)
            dispatcher._cache = cache_for(self._function)
            # LLVM calls back into Python, and would swallow a Ctrl-C that was raised there.
            with HeldInterrupt(), numba.core.event.install_listener("numba:compile", _Announcer()):
                dispatcher.compile(self.signature)
            dispatcher.disable_compile()
            self._compiled = dispatcher
        return self._compiled

    @cached_property
    def address(self) -> int:
        (compiled,) = self._dispatcher().overloads.values()
        return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)

    @cached_property
    def _entry(self) -> tuple[Any, Any]:
        prototype = _c_function([ctypes.c_void_p] * 2, self.signature.args)
        returned = self.signature.return_type
        return prototype(self.address), ctypes.c_int64 if returned == types.none else _NUMBERS[returned]

    def __call__(self, *arguments: Any) -> Any:
        function, result_type = self._entry
        flat: list[Any] = []
        for argument, kind in zip(arguments, self.signature.args, strict=True):
            if isinstance(argument, np.ndarray):
                flat += describe(argument, kind)
            else:
                flat.append(argument)
        result, error = result_type(), ctypes.c_void_p()
        status = function(ctypes.byref(result), ctypes.byref(error), *flat)
        if status == _RAISED:
            raise vars(_pending).pop("exception")
        if status not in (_SUCCEEDED, _RETURNED_NONE):
            raise CompiledException(f"compiled code raised an exception below the kernel {self._function.__name__}")
        return None if self.signature.return_type is types.none else result.value


class _Announcer(numba.core.event.Listener):
    def on_start(self, event: Any) -> None:
        _cache_was_cold.set()
        for listener in compilation_listeners:
            listener()

    def on_end(self, event: Any) -> None:
        pass


def kernel(function: Decorated) -> Decorated:
    """Compile `function`. It may allocate nothing. Python can call it if it takes and returns no vector or record."""
    return cast(Decorated, Kernel(function, inlined=False))


def inline(function: Decorated) -> Decorated:
    """Compile a small helper into each kernel that calls it."""
    return cast(Decorated, Kernel(function, inlined=True))


def finish_compiling() -> None:
    """If any kernel had to be compiled, compile all the others too, so that no later model or setting has to wait."""
    while _cache_was_cold.is_set() and _kernels:
        pending = _kernels.pop()
        if not isinstance(cache_for(pending._function), NullCache):
            pending._dispatcher()


class Bound(NamedTuple):
    """A kernel with its first argument, a struct, filled in."""

    kernel: Any
    struct: Any

    def __call__(self, *arguments: Any) -> Any:
        return self.kernel(self.struct, *arguments)


def bind(function: Callable[..., Any], struct: Any) -> Callable[..., Any]:
    """Return a routine for a struct's field. Kernels call it by address, so they are compiled apart from it."""
    return cast(Callable[..., Any], Bound(function, struct))


def callback(function: Callable[..., Any], routine: RoutineType) -> Any:
    """Return a C function through which compiled code calls the Python `function` with numbers and Floats."""
    signature = routine.signature

    @carries_exceptions
    def receive(result: int, error: int, bound: int, *flat: Any) -> int:
        try:
            words = iter(flat)
            arguments = [
                np.frombuffer((ctypes.c_double * next(words)).from_address(word))
                if isinstance(kind, SpanType)
                else word
                for kind, word in zip(signature.args, words, strict=False)
            ]
            value = function(*arguments)
            if signature.return_type is not types.none:
                _NUMBERS[signature.return_type].from_address(result).value = value
        except BaseException as exception:
            _pending.exception = exception
            return _RAISED
        return _SUCCEEDED

    return _c_function([ctypes.c_void_p] * 3, signature.args)(receive)


@lower_builtin(RoutineType, RoutineType, types.VarArg(types.Any))
def _call_routine(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    address, bound = cgutils.unpack_tuple(builder, args[0], 2)
    kinds = [types.CPointer(types.float64), *signature.args[1:]]
    function = builder.bitcast(address, context.call_conv.get_function_type(signature.return_type, kinds).as_pointer())
    returned = cgutils.alloca_once_value(builder, context.get_constant_null(signature.return_type))
    with builder.if_then(cgutils.is_not_null(builder, address)):
        status, result = context.call_conv.call_function(
            builder, function, signature.return_type, kinds, [bound, *args[1:]]
        )
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        builder.store(result, returned)
    return builder.load(returned)
