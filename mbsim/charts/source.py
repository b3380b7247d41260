"""What the charts need of a result."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]


class Source(Protocol):
    """Named columns over time. A name stands for one column or, as "tip" does, for several."""

    t: Values

    def __getitem__(self, name: str) -> Values: ...

    def __contains__(self, name: str) -> bool: ...

    def unit(self, name: str) -> str: ...

    def columns_of(self, name: str) -> list[str]: ...

    def table(self, columns: list[str]) -> Values: ...

    def coordinate_names(self) -> list[str]: ...

    def point_names(self) -> list[str]: ...


Runs = Mapping[str, Source]  # by the label of each


def unit_of(runs: Runs, column: str) -> str:
    """Return the unit that any of the runs knows, since one that was read from CSV knows none."""
    return next(filter(None, (source.unit(column) for source in runs.values() if column in source)), "")
