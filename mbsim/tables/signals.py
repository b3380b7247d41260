"""From the user's constants, expressions, tables and functions to the tables of dynamics/signals.py."""

import inspect
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mbsim import expressions
from mbsim.compiled import Array, Vec3, pack, zeros
from mbsim.description.signals import AnySignal, Function, SignalList, Table
from mbsim.dynamics.expressions import OPERATIONS, Code, Trace
from mbsim.dynamics.intervals import Interval
from mbsim.dynamics.signals import Piece, Signals, Source
from mbsim.errors import InputError, Place


class UserFunction(NamedTuple):
    function: Function
    first: int  # it gives this many signals, from this one on
    size: int
    place: Place


class SignalTable:
    def __init__(self) -> None:
        self.places: list[Place] = []  # of each signal
        self.variables: dict[str, Place] = {}  # the names that expressions read, with the first place of each
        self.state_functions: list[UserFunction] = []  # f(t, state)
        self.time_functions: list[UserFunction] = []  # f(t)
        self._constants: dict[int, float] = {}
        self._sources: list[Source] = []
        self._program: list[Code] = []
        self._pieces: list[Array] = []
        self._bounded: list[tuple[Table, Place]] = []

    @property
    def varies(self) -> bool:
        return len(self._constants) < len(self.places)

    @property
    def has_functions(self) -> bool:
        return bool(self.state_functions or self.time_functions)

    def add(self, signal: AnySignal, place: Place, is_motion: bool = False) -> int:
        """Add one signal, and return its index."""
        if callable(signal):
            return self.add_function(signal, 1, place, is_motion)
        index = len(self.places)
        self.places.append(place)
        if isinstance(signal, Table):
            self._add_table(index, signal, is_motion)
        elif isinstance(signal, str):
            self._add_expression(index, signal)
        else:
            self._constants[index] = signal
        return index

    def add_function(self, function: Function, size: int, place: Place, is_motion: bool = False) -> int:
        _check_arguments(function, ("t",) if is_motion else ("t", "state"), place)
        first = len(self.places)
        self.places += [place] * size
        (self.time_functions if is_motion else self.state_functions).append(UserFunction(function, first, size, place))
        return first

    def add_several(self, signals: SignalList, count: int, place: Place, is_motion: bool = False) -> list[int | None]:
        """Add a list of `count` signals, or one function that gives them all. None in the list stays None."""
        if callable(signals):
            first = self.add_function(signals, count, place, is_motion)
            return list(range(first, first + count))
        if not isinstance(signals, tuple) and count == 1:
            return [self.add(signals, place, is_motion)]
        if not isinstance(signals, tuple) or len(signals) != count:
            raise InputError(
                f"give a list of {count}, one for each degree of freedom (a ball's motion is roll, pitch, yaw)", place
            )
        return [None if item is None else self.add(item, (*place, k), is_motion) for k, item in enumerate(signals)]

    def check_covers(self, start: float, end: float) -> None:
        for table, place in self._bounded:
            if start < table.times[0] or end > table.times[-1] + 1e-12 * abs(end):
                raise InputError(
                    f"the table runs from t = {table.times[0]:g} to {table.times[-1]:g}, but t = {start:g} to {end:g} "
                    "is needed; extend it, or add `outside: hold` or `outside: zero`",
                    place,
                )

    def signals(self, variables: Array | None = None, columns: Mapping[str, Any] | None = None) -> Signals:
        """Return new working storage. `columns` says where each variable is found in `variables`."""
        values = zeros(len(self.places), Vec3)
        values[list(self._constants), 0] = list(self._constants.values())
        found_at = [(columns or {})[name] for name in self.variables]
        name = OPERATIONS.index("name")
        program = [
            Code(name, found_at[int(code.operand)]) if code.operation == name else code for code in self._program
        ]
        depth = max((source.stop - source.start for source in self._sources if not source.is_table), default=0)
        return Signals(
            sources=pack(self._sources, Source),
            program=pack(program, Code),
            pieces=np.vstack([zeros(0, Piece), *self._pieces]),
            variables=zeros(0) if variables is None else variables,
            stack=zeros(depth, Vec3),
            ranges=zeros(0 if variables is None else len(variables), Interval),
            interval_stack=zeros(depth, Interval),
            flag_stack=zeros(depth, int),
            trace=Trace(),
            values=values,
        )

    def _add_expression(self, index: int, text: str) -> None:
        program, start = expressions.parse(text), len(self._program)
        for operation, number, name in program:
            if name in ("t", "pi"):
                operation, number = "time" if name == "t" else "number", math.pi
            elif name:
                self.variables.setdefault(name, self.places[index])
                number = list(self.variables).index(name)
            self._program.append(Code(OPERATIONS.index(operation), number))
        self._sources.append(Source(index, False, False, start, len(self._program)))

    def _add_table(self, index: int, table: Table, is_motion: bool) -> None:
        interpolation = table.interpolation or ("cubic" if is_motion else "linear")
        if is_motion and interpolation == "step":
            raise InputError("a joint cannot jump; interpolate its motion as cubic or linear", self.places[index])
        with np.errstate(all="ignore"):
            times, slopes = np.array(table.times), np.diff(table.values) / np.diff(table.times)
            pieces = _pieces(table, interpolation) if np.isfinite(slopes).all() else slopes
        if not np.isfinite(pieces).all():
            raise InputError("two times of the table are too close for its values; remove one", self.places[index])
        switching = {"cubic": 0 * pieces[:, 0], "linear": pieces[:, 2], "step": pieces[:, 1]}[interpolation]
        pieces = np.column_stack([pieces, np.cumsum(np.diff(switching, prepend=switching[0]) != 0)])
        if table.outside == "error":
            self._bounded.append((table, self.places[index]))
        else:
            before, after = (table.values[0], table.values[-1]) if table.outside == "hold" else (0.0, 0.0)
            beyond = math.nextafter(times[-1], math.inf)
            pieces = np.vstack([[times[0], before, 0, 0, 0, -1], pieces, [beyond, after, 0, 0, 0, -2]])
        start = sum(map(len, self._pieces))
        self._pieces.append(pieces)
        self._sources.append(Source(index, True, interpolation == "cubic", start, start + len(pieces)))


def _check_arguments(function: Function, arguments: tuple[str, ...], place: Place) -> None:
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        raise InputError(
            f"the function is called as f({', '.join(arguments)}); give it those arguments", place
        ) from None
    except ValueError:  # Some built-in functions do not tell.
        pass


def _pieces(table: Table, interpolation: str) -> Array:
    """Return the rows (start, c0, c1, c2, c3) of a table's piecewise cubic."""
    times, values = np.array(table.times), np.array(table.values)
    if interpolation == "cubic":
        from scipy.interpolate import CubicSpline

        return np.column_stack([times[:-1], CubicSpline(times, values).c[::-1].T])
    pieces = np.column_stack([times, values, np.zeros((len(times), 3))])
    if interpolation == "step":
        return pieces
    pieces[:-1, 2] = np.diff(values) / np.diff(times)
    return pieces[:-1]
