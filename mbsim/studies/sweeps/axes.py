"""The values of one varied key: a list, or a range."""

import math
import re
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mbsim import expressions
from mbsim.description.fields import as_count, as_number, is_list, show
from mbsim.errors import InputError
from mbsim.formats import parse_override
from mbsim.simulation.samples import as_typed

_FORMS = "write a,b,c or start:stop:count, with :log after it for equal ratios"


@dataclass(frozen=True)
class Listed:
    values: tuple[Any, ...]

    @property
    def count(self) -> int:
        return len(self.values)

    def value(self, position: int) -> object:
        return self.values[position]


@dataclass(frozen=True)
class Range:
    """`count` values from `start` to `stop`, both included. With no count it is the whole interval."""

    start: float
    stop: float
    count: int | None
    log: bool

    def value(self, position: int) -> float:
        assert self.count is not None
        if self.log:
            return self.between(position / max(1, self.count - 1))
        first, step, denominator = self._in_decimals
        numerator = first + position * step
        return numerator if denominator == 1 and abs(numerator) < 2**53 else numerator / denominator

    @cached_property
    def _in_decimals(self) -> tuple[int, int, int]:
        """The start and the step as exact fractions over one denominator, so that 0.1:0.5:5 has 0.3 in it."""
        start = as_typed(self.start)
        step = (as_typed(self.stop) - start) / max(1, (self.count or 0) - 1)
        denominator = math.lcm(start.denominator, step.denominator)
        return int(start * denominator), int(step * denominator), denominator

    def between(self, share: float) -> float:
        if self.log:  # The rounding makes powers of ten exact.
            return float(f"{self.start ** (1 - share) * self.stop**share:.14g}")
        return (1 - share) * self.start + share * self.stop


Axis = Listed | Range


def read_axis(key: str, stated: object) -> Axis:
    """Read the values of a key: text as `--vary` takes it, or a sequence."""
    if isinstance(stated, str):
        if ":" in stated and not re.search(r"""[\[{"']""", stated):
            return _read_range(stated)
        stated = parse_override(f"{key}=[{stated}]")[1]
    elif not isinstance(stated, Iterable) or isinstance(stated, Mapping | Set | bytes):
        raise InputError(f"expected a list of values, or text such as '0:1:11', not {show(stated)}")
    if not (values := tuple(map(as_data, stated))):
        raise InputError(f"there are no values; {_FORMS}")
    return Listed(values)


def _read_range(text: str) -> Range:
    parts = [part.strip() for part in text.split(":")]
    if log := parts[-1].lower() == "log":
        parts.pop()
    if len(parts) not in (2, 3) or not all(parts) or "," in re.sub(r"\(.*\)", "", text):
        raise InputError(f"cannot read {show(text)}; {_FORMS}")
    start, stop = as_number(parts[0]), as_number(parts[1])
    try:
        count = as_count(parts[2]) if len(parts) == 3 else None
    except InputError:
        raise InputError(f"the range ends in {show(parts[2])}; give the number of values, and not a step") from None
    if count == 1 and start != stop:
        raise InputError("one value cannot be both ends of a range; give a count of 2 or more, or the value alone")
    if log and min(start, stop) <= 0:
        raise InputError("a logarithmic range needs both ends above zero")
    return Range(start, stop, count, log)


def as_data(value: Any) -> Any:
    """Return a value as JSON would hold it, since the folder must record it to know its sweep again."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {str(key): as_data(item) for key, item in value.items()}
    if is_list(value):
        return [as_data(item) for item in value]
    if not isinstance(value, str | int | float | None):
        raise InputError(f"a sweep cannot record {show(value)}; give numbers, text, lists and dictionaries only")
    return value


def evaluated(value: Any) -> Any:
    """Return a value with constant expressions, such as `90 deg`, as numbers."""
    if isinstance(value, list):
        return [evaluated(item) for item in value]
    try:
        return expressions.evaluate(value, {}) if isinstance(value, str) else value
    except InputError:
        return value
