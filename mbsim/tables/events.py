"""Translating and checking events, and the names by which a state can be changed."""

from collections.abc import Iterable

from mbsim import expressions
from mbsim.dynamics.probes import STATE
from mbsim.errors import InputError, Place, suggest
from mbsim.tables.model_tables import ModelTables
from mbsim.tables.outputs import OutputCatalogue


def add_events(tables: ModelTables) -> None:
    for name, event in tables.structure.events.items():
        tables.conditions.add(event.when, ("events", name, "when"))


def check_events(tables: ModelTables, catalogue: OutputCatalogue) -> None:
    for variable, place in tables.conditions.variables.items():
        _check_variable(catalogue, variable, place)
    for name, event in tables.structure.events.items():
        for target, value in event.set.items() if isinstance(event.set, dict) else ():
            place = ("events", name, "set", target)
            values, count = (
                value if isinstance(value, tuple) else (value,),
                len(settable(catalogue, target, place)),
            )
            if len(values) != count:
                raise InputError(f"this takes {count} value(s), not {len(values)}", place)
            for variable in variables_of(values):
                _check_variable(catalogue, variable, place)


def variables_of(values: Iterable[float | str]) -> list[str]:
    """Return the outputs that some numbers and expressions read."""
    return [name for value in values if isinstance(value, str) for name in expressions.names_in(value) if name != "t"]


def _check_variable(catalogue: OutputCatalogue, name: str, place: Place) -> None:
    if catalogue.find(name, place)[1] is None:
        raise InputError(f"{name!r} has several columns; name one of {', '.join(catalogue.columns([name]))}", place)


def settable(catalogue: OutputCatalogue, name: str, place: Place) -> range:
    """Return the entries of the state that a joint's q or v, or an actuator's name, stands for."""

    def refusal() -> InputError:
        problem = f"only a joint's q and v and an actuator's command can be set, and {name!r} is none"
        return InputError(f"{problem}; {suggest(name, [*catalogue.of_state, *catalogue.commands])}", place)

    try:
        owner, column = catalogue.find(f"{name}.command" if name in catalogue.commands else name)
    except InputError:
        raise refusal() from None
    group = catalogue.groups[owner]
    if group.kind != STATE or not owner.endswith((".q", ".v", ".command")):
        raise refusal()
    entries = range(group.source, group.source + len(group.suffixes))
    return entries if column is None else entries[column : column + 1]
