"""The solvers that a timing compares, by the names that they have in its records."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Literal, cast, get_args

from mbsim.description.fields import as_choice, as_list, within
from mbsim.description.methods import OwnSolver
from mbsim.errors import InputError

TimedName = Literal["sr1", "gauss", "cholesky", "cg", "aba", "sr1-zero", "cg-frozen"]
Entrant = Mapping[str, object] | OwnSolver

NAMES: tuple[TimedName, ...] = get_args(TimedName)
_VARIANTS = {"sr1-zero": {"method": "sr1", "start": "zero"}, "cg-frozen": {"method": "cg", "preconditioner": "frozen"}}


def entrants(solvers: object) -> dict[str, Entrant]:
    """Check `solvers`. An object is named after its class, with a number if that name is taken."""
    named: dict[str, Entrant] = {}
    for solver in within(("solvers",), lambda: as_list(solvers, _checked)):
        if isinstance(solver, str):
            named[solver] = _VARIANTS.get(solver, {"method": solver})
            continue
        name = stem = type(solver).__name__.lstrip("_")  # A legend would hide such a name.
        number = 1
        while name in named or name in NAMES:
            number += 1
            name = f"{stem} {number}"
        named[name] = solver
    return named


def _checked(solver: object) -> str | OwnSolver:
    if not callable(getattr(solver, "solve", None)):
        return as_choice(solver, NAMES)
    if isinstance(solver, type):
        raise InputError(f"this is a class; give an object of it, as {solver.__name__}()")
    try:
        return cast(OwnSolver, deepcopy(solver))
    except Exception as error:  # A user's object may raise anything.
        raise InputError(f"each run gets a copy, but this cannot be copied ({error}); give it __deepcopy__") from None
