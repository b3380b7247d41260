"""Quantities that vary: a constant, an expression of time, a table, or a Python function."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, NoReturn

from pydantic import model_validator

from mbsim import expressions
from mbsim.description.fields import (
    NUMBER,
    Spec,
    any_of,
    as_list,
    as_name,
    as_number,
    check,
    checked_by,
    choice,
    is_list,
    list_schema,
    one_or_list,
    optional,
    parameters_in_force,
    spec_schema,
)
from mbsim.errors import InputError, suggest

Column = Annotated[tuple[float, ...], checked_by(lambda value: as_list(value, as_number)), any_of(list_schema(NUMBER))]


class Table(Spec):
    """Values at rising times. By default a force is interpolated linearly, and a drive by a cubic spline."""

    times: Column
    values: Column
    interpolation: Annotated[str, *choice("linear", "cubic", "step")] | None = None
    outside: Annotated[str, *choice("error", "hold", "zero")] = "error"

    @model_validator(mode="after")
    def _check_rows(self) -> "Table":
        if len(self.times) != len(self.values) or len(self.times) < 2:
            raise InputError(
                f"a table needs two rows or more, and a value for each time; this has {len(self.times)} times "
                f"and {len(self.values)} values"
            )
        for row in range(1, len(self.times)):
            if self.times[row] <= self.times[row - 1]:
                raise InputError(
                    f"the times must rise, but {self.times[row]:g} follows {self.times[row - 1]:g}; sort the rows, "
                    "or use `interpolation: step` for jumps",
                    ("times", row),
                )
        return self


Function = Callable[..., Any]
AnySignal = float | str | Table | Function
SignalList = AnySignal | tuple[AnySignal | None, ...]


class AbsentFunction:
    """Stands for a Python function in a stored model, since a file holds no code."""

    def __init__(self, name: str) -> None:
        self.__name__ = name

    def __call__(self, *arguments: object) -> NoReturn:
        raise InputError(
            f"this needs the Python function {self.__name__!r}, which a file cannot hold; run the script that built "
            "the model, and name what you want kept under `outputs`"
        )


def as_function(value: Any) -> Function | None:
    """Return the Python function that `value` is or stands for, if any."""
    if isinstance(value, Mapping) and list(value) == ["python"]:
        return AbsentFunction(as_name(value["python"]))
    return value if callable(value) else None


def as_formula(value: Any) -> float | str:
    """Return a constant as a number, and an expression with its parameters filled in."""
    if not isinstance(value, str):
        return as_number(value)
    text = expressions.substitute(value, parameters_in_force.get({}))
    return text if expressions.names_in(text) else as_number(text)


def as_signal(value: Any) -> AnySignal:
    if function := as_function(value):
        return function
    if isinstance(value, Mapping | Table):
        return check(Table, value)
    formula = as_formula(value)
    for name in expressions.names_in(formula) if isinstance(formula, str) else ():
        if name != "t":
            feedback = "to depend on the state, use a spring or a Python function f(t, state)"
            remedy = feedback if "." in name else suggest(name, ["t", *parameters_in_force.get({})])
            raise InputError(f"{name!r} is neither the time t nor a parameter; {remedy}")
    return formula


def _as_vector_signal(value: Any) -> Function | tuple[AnySignal, ...]:
    return (not is_list(value) and as_function(value)) or as_list(value, as_signal, 3)


_SIGNAL = {"anyOf": [NUMBER, spec_schema(Table)]}

Signal = Annotated[AnySignal, checked_by(as_signal), any_of(_SIGNAL)]
VectorSignal = Annotated[
    Function | tuple[AnySignal, ...], checked_by(_as_vector_signal), any_of(list_schema(_SIGNAL, 3))
]
# One signal for each coordinate of a joint; null leaves a coordinate out.
Signals = Annotated[
    SignalList,
    checked_by(lambda value: one_or_list(optional(as_signal))(value) if is_list(value) else as_signal(value)),
    any_of(_SIGNAL, list_schema({"anyOf": [_SIGNAL, {"type": "null"}]})),
]
