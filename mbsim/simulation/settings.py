"""The checked settings of a run."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, cast

from mbsim.assembly.stated import Initial, checked_starts
from mbsim.description.fields import as_positive, plain, within
from mbsim.description.methods import (
    Adaptive,
    FixedStep,
    IntegratorChoice,
    Method,
    OwnSolver,
    SolverChoice,
    integrator_settings,
    solver_settings,
)
from mbsim.evaluation.solvers import check_memory
from mbsim.model.system import MultibodySystem


@dataclass
class RunSettings:
    initial: Initial | None
    solver: Method | OwnSolver
    integrator: Adaptive | FixedStep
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


def positive(name: str, value: object) -> float:
    return within((name,), lambda: as_positive(value))


def run_settings(
    system: MultibodySystem,
    initial: Initial | None,
    solver: SolverChoice,
    integrator: IntegratorChoice,
    outputs: Iterable[str],
    timed: bool = False,
    **step_control: float | None,
) -> RunSettings:
    is_own = not isinstance(solver, type) and callable(getattr(solver, "solve", None))
    checked = cast(OwnSolver, solver) if is_own else solver_settings(solver)
    check_memory(checked, system.nv)
    names = [outputs] if isinstance(outputs, str) else list(outputs)
    for position, name in enumerate(names):
        system.catalogue.find(name, ("outputs", position))
    initial = None if initial is None else checked_starts(initial)
    return RunSettings(initial, checked, integrator_settings(integrator, **step_control), names, timed)
