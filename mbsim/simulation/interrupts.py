"""Ctrl-C, held back until a run is at a point from which its rows can be saved."""

import signal
import threading
from types import FrameType

from mbsim.compiled import is_within_callback


class HeldInterrupt:
    """Within this context, Ctrl-C only sets `requested`. A second one, or one in a user's function, is raised."""

    def __enter__(self) -> "HeldInterrupt":
        self.requested = False
        self._holds = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if self._holds:
            signal.signal(signal.SIGINT, self._handle)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._holds:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        repeated, self.requested = self.requested, True
        if repeated or is_within_callback(frame):
            raise KeyboardInterrupt
