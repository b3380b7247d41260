"""Ctrl-C, held back until a run is at a point from which its rows can be saved."""

import _signal as signal  # type: ignore[import-not-found]  # `signal` wraps each call in enums, at 5 us a time.
import threading
from types import FrameType

from mbsim.compiled import is_within_callback

_USUAL = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}


class HeldInterrupt:
    """Within this context, Ctrl-C only sets `requested`. A second one, or one in a user's function, is raised.

    With `and_termination`, SIGTERM counts as Ctrl-C. A handler of the user's own is left in place.
    """

    def __init__(self, and_termination: bool = False) -> None:
        self.requested = False
        wanted = _USUAL if and_termination else [signal.SIGINT]
        in_main_thread = threading.current_thread() is threading.main_thread()
        self._held = [number for number in wanted if in_main_thread and signal.getsignal(number) == _USUAL[number]]

    def __enter__(self) -> "HeldInterrupt":
        for number in self._held:
            signal.signal(number, self._handle)
        return self

    def __exit__(self, *exception: object) -> None:
        for number in self._held:
            signal.signal(number, _USUAL[number])

    def _handle(self, number: int, frame: FrameType | None) -> None:
        repeated, self.requested = self.requested, True
        if repeated or is_within_callback(frame):
            raise KeyboardInterrupt
