"""Events: conditions on the motion, and what happens when one crosses zero."""

from typing import Annotated, Any

from mbsim.description.fields import NAME, NUMBER, Spec, any_of, by_name, checked_by, choice, list_schema, one_or_list
from mbsim.description.signals import Function, as_formula, as_function
from mbsim.errors import InputError

Formulas = float | str | tuple[float | str, ...]


def _as_condition(value: Any) -> str | Function:
    condition = as_function(value) or as_formula(value)
    if isinstance(condition, float):
        raise InputError("a constant never crosses zero; write an expression of t or of outputs, such as `tip.z - 0.1`")
    return condition


class Event(Spec):
    """The moments at which `when` crosses zero. Each is recorded; `set` changes the state, and `stop` ends the run."""

    when: Annotated[str | Function, checked_by(_as_condition), any_of(NAME)]
    direction: Annotated[str, *choice("both", "rising", "falling")] = "both"
    action: Annotated[str, *choice("record", "stop")] = "record"
    set: Annotated[
        dict[str, Formulas] | Function | None,
        checked_by(lambda value: as_function(value) or by_name(value, one_or_list(as_formula))),
        any_of({"type": "object", "additionalProperties": {"anyOf": [NUMBER, list_schema(NUMBER)]}}),
    ] = None
