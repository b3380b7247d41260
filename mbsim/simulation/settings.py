"""The checked settings of a run."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, cast

import numpy as np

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
    if type(value) is float and 0 < value < 1e308:
        return value
    return within((name,), lambda: as_positive(value))


def _methods(
    solver: Any, integrator: Any, nv: int, *step_control: float | None
) -> tuple[Method | OwnSolver, Adaptive | FixedStep]:
    is_own = not isinstance(solver, type) and callable(getattr(solver, "solve", None))
    checked = cast(OwnSolver, solver) if is_own else solver_settings(solver)
    check_memory(checked, nv)
    overrides = dict(zip(("rtol", "atol", "step", "max_step"), step_control, strict=True))
    return checked, integrator_settings(integrator, **overrides)


_PLAIN = frozenset({float, np.float64, type(None)})
_remembered_methods: Callable[..., Any] = lru_cache(maxsize=64)(_methods)


def run_settings(
    system: MultibodySystem,
    initial: Initial | None,
    solver: SolverChoice,
    integrator: IntegratorChoice,
    outputs: Iterable[str],
    timed: bool,
    *step_control: float | None,
) -> RunSettings:
    """`step_control` is rtol, atol, step and max_step."""
    is_plain = type(solver) is str and type(integrator) is str and _PLAIN.issuperset(map(type, step_control))
    checked, stepping = (_remembered_methods if is_plain else _methods)(solver, integrator, system.nv, *step_control)
    names = [outputs] if isinstance(outputs, str) else list(outputs)
    for position, name in enumerate(names):
        system.catalogue.find(name, ("outputs", position))
    initial = None if initial is None else checked_starts(initial)
    return RunSettings(initial, checked, stepping, names, timed)
