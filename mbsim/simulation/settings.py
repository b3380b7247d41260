"""The checked settings of a run."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from mbsim.model.initial import checked_starts
from mbsim.model.model import Initial, Model, check_model
from mbsim.model.settings import Method, integrator_settings, solver_settings
from mbsim.model.solvers import check_memory
from mbsim.model.specs.fields import as_positive, plain, within


@dataclass
class RunSettings:
    initial: Initial | None
    solver: Any  # checked settings, or the user's object
    integrator: Method
    outputs: list[str]
    timed: bool

    @property
    def solver_name(self) -> str:
        return self.solver.method if isinstance(self.solver, Method) else type(self.solver).__name__

    def to_dict(self) -> dict[str, Any]:
        """Return the keywords with which `simulate` would do the run again."""
        return {
            "initial": plain(checked_starts(self.initial or {})),
            "solver": plain(self.solver) if isinstance(self.solver, Method) else {"method": self.solver_name},
            "integrator": plain(self.integrator),
            "outputs": self.outputs,
        }


def positive(name: str, value: Any) -> float:
    return within((name,), lambda: as_positive(value))


def run_settings(
    model: Model,
    initial: Initial | None,
    solver: Any,
    integrator: Any,
    outputs: Iterable[str],
    timed: bool = False,
    **step_control: float | None,
) -> RunSettings:
    check_model(model)
    if isinstance(solver, type) or not callable(getattr(solver, "solve", None)):
        solver = solver_settings(solver)
    check_memory(solver, model.nv)
    names = [outputs] if isinstance(outputs, str) else list(outputs)
    for position, name in enumerate(names):
        model._catalogue.find(name, ("outputs", position))
    initial = None if initial is None else checked_starts(initial)  # type: ignore[assignment]
    return RunSettings(initial, solver, integrator_settings(integrator, **step_control), names, timed)
