"""The number of BLAS threads. On small matrices, and on a busy machine, several are many times slower than one."""

import threading
from functools import cache
from typing import Any

from mbsim.compiled.native import link_libraries

_lock = threading.Lock()
_holders: list[list[tuple[Any, int]]] = []  # one entry for each open context; each is the counts to go back to


@cache
def _libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    link_libraries()
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


class blas_threads:
    """Use `count` threads. The setting is the process's, so the first context decides until the last has ended."""

    def __init__(self, count: int) -> None:
        self._count = count

    def __enter__(self) -> None:
        with _lock:
            if _holders:
                _holders.append(_holders[0])
                return
            _holders.append([(each, now) for each in _libraries() if (now := each.num_threads) != self._count])
            for library, _ in _holders[0]:
                library.set_num_threads(self._count)

    def __exit__(self, *exception: object) -> None:
        with _lock:
            changed = _holders.pop()
            for library, before in () if _holders else changed:
                library.set_num_threads(before)
