"""Ctrl-C, held back until a run is at a point from which its rows can be saved."""

import signal
import threading
from types import FrameType
from typing import Any

from mbsim.compiled import is_within_callback


class HeldInterrupt:
    """Within this context, Ctrl-C only sets `requested`. A second one, or one in a user's function, is raised.

    With `and_termination`, SIGTERM counts as Ctrl-C. A handler of the user's own is left in place.
    """

    def __init__(self, and_termination: bool = False) -> None:
        self.requested = False
        usual: dict[Any, Any] = {signal.SIGINT: signal.default_int_handler} | (
            {signal.SIGTERM: signal.SIG_DFL} if and_termination else {}
        )
        in_main_thread = threading.current_thread() is threading.main_thread()
        self._usual: dict[Any, Any] = {
            number: handler
            for number, handler in usual.items()
            if in_main_thread and signal.getsignal(number) is handler
        }

    def __enter__(self) -> "HeldInterrupt":
        for number in self._usual:
            signal.signal(number, self._handle)
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._usual.items():
            signal.signal(number, handler)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        repeated, self.requested = self.requested, True
        if repeated or is_within_callback(frame):
            raise KeyboardInterrupt
