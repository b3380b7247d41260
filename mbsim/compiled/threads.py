"""The number of BLAS threads. On small matrices, and on a busy machine, several are many times slower than one."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from mbsim.compiled.native import link_libraries

_lock = threading.Lock()
_holders: list[list[int]] = []  # one entry for each open context; each is the counts to go back to


@cache
def _libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    link_libraries()
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """Use `count` threads. The setting is the process's, so the first context decides until the last has ended."""
    with _lock:
        _holders.append(_holders[0] if _holders else [library.num_threads for library in _libraries()])
        for library in _libraries() if len(_holders) == 1 else ():
            library.set_num_threads(count)
    try:
        yield
    finally:
        with _lock:
            counts = _holders.pop()
            for library, before in zip(_libraries(), () if _holders else counts, strict=False):
                library.set_num_threads(before)
