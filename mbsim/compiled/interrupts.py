"""Ctrl-C and other signals, held back until the work is at a point from which it can stop cleanly."""

import _signal as signal  # type: ignore[import-not-found]  # `signal` wraps each call in enums, at 5 us a time.
import inspect
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import CodeType, FrameType
from typing import Any

_USUAL = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
if hasattr(signal, "SIGHUP"):
    _USUAL[signal.SIGHUP] = signal.SIG_DFL
_carriers: set[CodeType] = set()
_state = threading.local()


def carries_exceptions(function: Callable[..., Any]) -> Callable[..., Any]:
    """Mark a function that compiled code calls, and that takes its callees' exceptions safely back."""
    _carriers.add(function.__code__)
    return function


def check_interrupt() -> None:
    """Raise the Ctrl-C that is being held back, if there is one."""
    if _state.__dict__.pop("requested", False):
        raise KeyboardInterrupt


def _handle(number: int, frame: FrameType | None) -> None:
    repeated, _state.requested = getattr(_state, "requested", False), True
    while frame is not None and not repeated:
        frame = frame.f_back
        repeated = frame is not None and frame.f_code in _carriers
    if repeated:
        check_interrupt()


class HeldInterrupt:
    """Within this context, Ctrl-C waits for `check_interrupt`, or for the end. A second one does not, nor does one in
    a user's function. With `and_termination`, SIGTERM and SIGHUP count as Ctrl-C. A handler of the user's own is left
    in place, and a signal that is ignored, as under nohup, stays so.
    """

    def __init__(self, and_termination: bool = False) -> None:
        self._held: list[int] = []
        if threading.get_ident() == threading.main_thread().ident:
            for number in _USUAL if and_termination else (signal.SIGINT,):
                if signal.getsignal(number) == _USUAL[number]:
                    self._held.append(number)

    def __enter__(self) -> None:
        for number in self._held:
            signal.signal(number, _handle)

    def __exit__(self, *exception: object) -> None:
        for number in self._held:
            signal.signal(number, _USUAL[number])
        check_interrupt()


@contextmanager
def deferred_signals() -> Iterator[None]:
    """Run Python's signal handlers only at the end. The compiler would swallow their exceptions, or reword them."""
    with ExitStack() as arrived, ExitStack() as restoring:

        def defer(number: int, frame: FrameType | None) -> None:
            arrived.callback(lambda: handlers[number](number, inspect.currentframe()))

        numbers = signal.valid_signals() if threading.current_thread() is threading.main_thread() else ()
        handlers = {number: handler for number in numbers if callable(handler := signal.getsignal(number))}
        for number, handler in handlers.items():
            restoring.callback(signal.signal, number, handler)
            signal.signal(number, defer)
        yield
