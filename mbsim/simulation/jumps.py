"""Changes of state that take no time: an event's, a controller's, or a corner in a drive's motion."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mbsim import expressions
from mbsim.compiled import Array
from mbsim.dynamics.ledger import JUMPS
from mbsim.errors import InputError, Place
from mbsim.model.assembly import Assembler
from mbsim.model.event_tables import settable, variables_of
from mbsim.model.initial import Stated, normalize
from mbsim.model.model import Model
from mbsim.model.specs.fields import as_mapping, as_number, is_list, one_or_list, within
from mbsim.model.user_functions import State


def state_at(model: Model, names: Any, t: float, y: Array, energy_at_start: float = 0.0) -> State:
    values, found_at = model._observe(names, np.array([t]), y[None], energy_at_start)
    return State(values[0], found_at)


def changes_of_event(model: Model, name: str, t: float, y: Array) -> Mapping[str, Any]:
    """Return the values that an event sets, all computed from the state before it."""
    changes, place = model._description.events[name].set, ("events", name, "set")
    if callable(changes):
        return as_mapping(changes(t, state_at(model, model._catalogue.sensed(), t, y)) or {}, place)
    formulas = {key: value if isinstance(value, tuple) else (value,) for key, value in changes.items()}
    values = {**state_at(model, variables_of(sum(formulas.values(), ())), t, y), "t": t}

    def evaluate(formula: float | str) -> float:
        return expressions.evaluate(formula, values) if isinstance(formula, str) else formula

    return within(place, lambda: {key: list(map(evaluate, items)) for key, items in formulas.items()})


def changed_state(model: Model, t: float, y: Array, changes: Mapping[str, Any], place: Place) -> Array:
    """Return y with `changes` made. The rest of q and v moves as little as the constraints allow."""
    blueprint, after, is_set = model._blueprint, y.copy(), np.zeros(len(y), bool)
    for name, value in changes.items():
        entries = settable(blueprint, model._catalogue, name, (*place, name))
        numbers = within((*place, name), lambda value=value: one_or_list(as_number)(value))  # type: ignore[misc]
        if len(numbers if is_list(numbers) else [numbers]) != len(entries):
            raise InputError(f"this takes {len(entries)} value(s)", (*place, name))
        after[entries], is_set[entries] = numbers, True
    nq, end = model.nq, blueprint.first_account
    if not is_set[:end].any():
        return after

    stated = Stated.around(after[:nq], after[nq:end])
    stated.guessed[:], stated.v_kept[:] = True, is_set[nq:end]
    stated.q_kept[:] = [
        freedom.position >= 0 and is_set[freedom.position] for freedom in blueprint.coordinates.freedoms
    ]
    for joint, (position, dof) in blueprint.coordinates.balls.items():
        stated.q_kept[dof : dof + 3] = is_set[position : position + 4].any()
        normalize(stated.q[position : position + 4], (*place, f"{joint}.q"))
    with model._workspace() as workspace:
        assembler = Assembler(workspace, t)
        after[:nq] = assembler.positions(stated, with_inequalities=False)
        after[nq:end] = assembler.velocities(after[:nq], stated)
    return after


def book_jump(model: Model, t: float, before: Array, after: Array) -> None:
    """Enter the energy that a jump gave into its account in `after`, so that the balance still closes."""
    blueprint, end = model._blueprint, model._blueprint.first_account
    if (before[:end] != after[:end]).any():
        energies = model._columns(["energy.total"], np.full(2, t), np.array([before, after]))
        after[end + JUMPS] += (energies[1, 0] - energies[0, 0]) / blueprint.energy_unit
