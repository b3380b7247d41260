"""Working storage that is kept for its next use."""

from collections.abc import Callable, Hashable
from typing import Any

from mbsim.description.fields import Value

_MOST_KEYS = 16


class Pool:
    """Storage is taken out while it is in use, so each thread gets its own."""

    def __init__(self) -> None:
        self._spares: dict[Hashable, list[Any]] = {}

    def take(self, key: Hashable | None, make: Callable[[], Value]) -> Value:
        try:
            return self._spares[key].pop()
        except LookupError:
            return make()

    def put_back(self, key: Hashable | None, storage: object) -> None:
        """With no key, the storage is not kept."""
        if key is not None:
            if len(self._spares) > _MOST_KEYS:
                self._spares.clear()
            self._spares.setdefault(key, []).append(storage)
