"""Translating loops, distances, couplings and drives into constraint rows."""

import math
from typing import Any

from mbsim.dynamics.constraint_rows import AttitudeDrive, Distance, Target, Term, Weld
from mbsim.dynamics.constraints import DriveAccount
from mbsim.errors import InputError
from mbsim.model.blueprint import Blueprint, Reading, Row
from mbsim.model.coordinates import Freedom, dotted
from mbsim.model.load_tables import effort_units, suffixes_of


def add_constraints(blueprint: Blueprint) -> None:
    length = blueprint.skeleton.length
    for name, (a, b) in blueprint.skeleton.cuts.items():
        blueprint.add_constraint(Weld(a, b, len(blueprint.rows)))
        blueprint.rows += [Row(("joints", name), False, 1.0)] * 3 + [Row(("joints", name), True, length)] * 3
    for name, constraint in blueprint.description.constraints.items():
        (_add_distance if constraint.type == "distance" else _add_coupling)(blueprint, name, constraint)
    driven: dict[int, str] = {}
    for name, drive in blueprint.description.drives.items():
        for freedom in _add_drive(blueprint, name, drive):
            if driven.setdefault(freedom.dof, name) != name:
                problem = f"{freedom.name} is already driven by {driven[freedom.dof]!r}; remove one of the two"
                raise InputError(problem, ("drives", name, "joint"))


def _add_distance(blueprint: Blueprint, name: str, constraint: Any) -> None:
    place, row = ("constraints", name), len(blueprint.rows)
    blueprint.add_constraint(Distance(*blueprint.attach_ends(constraint.between, place), constraint.length, row))
    blueprint.rows.append(Row(place, True, blueprint.skeleton.length))
    blueprint.readings.append(Reading(dotted(name, "tension"), ("",), ("N",), row, is_multiplier=True, factor=-1.0))


def _add_coupling(blueprint: Blueprint, name: str, constraint: Any) -> None:
    place, row, sizes = ("constraints", name), len(blueprint.rows), []
    freedoms = [blueprint.coordinates.resolve_one(key, (*place, "terms", key)) for key in constraint.terms]
    for freedom, (key, coefficient) in zip(freedoms, constraint.terms.items(), strict=True):
        _require_scalar(freedom, (*place, "terms", key))
        blueprint.add_constraint(Term(row, freedom.dof, freedom.position, coefficient))
        sizes.append(coefficient * blueprint.skeleton.dof_unit[freedom.dof])
    if not any(sizes):
        raise InputError("every coefficient is zero, so nothing is coupled; give the ratios", (*place, "terms"))
    blueprint.add_constraint(Target(row, blueprint.signals.add(constraint.value, (*place, "value"))))
    blueprint.rows.append(Row(place, freedoms[0].slides, math.hypot(*sizes), is_linear=True))
    units = effort_units(freedoms[:1])
    blueprint.readings.append(Reading(dotted(name, "effort"), ("",), units, row, is_multiplier=True))


def _require_scalar(freedom: Freedom, place: tuple[str, ...]) -> None:
    if freedom.position < 0:
        raise InputError(f"{freedom.name} is a ball's angular velocity, which has no angle of its own", place)


def _add_drive(blueprint: Blueprint, name: str, drive: Any) -> list[Freedom]:
    """Add a row for each coordinate that the drive prescribes, and return those."""
    place, first = ("drives", name), len(blueprint.rows)
    freedoms = blueprint.coordinates.resolve(drive.joint, (*place, "joint"))
    if len(freedoms) == 1:
        _require_scalar(freedoms[0], (*place, "joint"))
    signals = blueprint.signals.add_several(drive.motion, len(freedoms), (*place, "motion"), is_motion=True)
    driven = {freedom: signal for freedom, signal in zip(freedoms, signals, strict=True) if signal is not None}
    if not driven or sum(freedom.position < 0 for freedom in driven) not in (0, 3):
        raise InputError("give at least one motion, and all of roll, pitch and yaw or none", (*place, "motion"))

    account = blueprint.add_account(name)
    for row, (freedom, signal) in enumerate(driven.items(), first):
        blueprint.add_constraint(Term(row, freedom.dof, freedom.position, 1.0))
        blueprint.add_constraint(DriveAccount(row, account))
        blueprint.rows.append(Row(place, freedom.slides, blueprint.skeleton.dof_unit[freedom.dof], is_linear=True))
        if freedom.position >= 0:
            blueprint.add_constraint(Target(row, signal))
        elif freedom.dof == blueprint.coordinates.balls[freedom.joint][1]:
            position, dof = blueprint.coordinates.balls[freedom.joint]
            blueprint.add_constraint(AttitudeDrive(row, dof, position, signal))
    suffixes, units = suffixes_of(list(driven)), effort_units(list(driven))
    blueprint.readings.append(Reading(dotted(name, "effort"), suffixes, units, first, is_multiplier=True))
    return list(driven)
