"""The settings of solvers and integrators. Each method takes only the keys that it uses."""

from collections.abc import Callable, Mapping
from functools import lru_cache, wraps
from typing import Annotated, Any, Literal, Protocol

from numpy.typing import ArrayLike

from mbsim.description.fields import AnySpec, Count, Nonnegative, Positive, Spec, check_typed, choice
from mbsim.errors import InputError

DEFAULT_ATOL = 1e-9


class Method(Spec):
    method: str


class Direct(Method):
    """gauss, cholesky and aba solve to the level of rounding, and have no settings."""


class Iterative(Method):
    """With `rtol` or `atol`, iterate until |A x - b| <= max(atol, rtol |b|). With neither, follow the integrator."""

    rtol: Nonnegative | None = None
    atol: Nonnegative | None = None
    product: Annotated[str, *choice("matrix-free", "assembled")] = "matrix-free"


class Sr1(Iterative):
    """`start` is the first x: the integrator's "guess", or "zero" as in the paper."""

    start: Annotated[str, *choice("guess", "zero")] = "guess"


class Cg(Iterative):
    """`preconditioner` is the "diagonal" of A, or the "frozen" Cholesky factor of an earlier A."""

    max_iterations: Count | None = None
    preconditioner: Annotated[str, *choice("diagonal", "frozen")] = "diagonal"


class OwnSolver(Protocol):
    """A user's solver."""

    def solve(self, A: Any, b: Any, /) -> ArrayLike: ...


class Adaptive(Method):
    """The local error of each state is kept near atol + rtol |state|. `max_step` is in s."""

    rtol: Positive = 1e-6
    atol: Positive = DEFAULT_ATOL
    max_step: Positive | None = None


class FixedStep(Method):
    """`step` is in s."""

    step: Positive


SOLVERS: dict[str, type[Method]] = {"sr1": Sr1, "gauss": Direct, "cholesky": Direct, "cg": Cg, "aba": Direct}
INTEGRATORS: dict[str, type[Adaptive | FixedStep]] = {
    "auto": Adaptive,
    "abm": Adaptive,
    "rk4": FixedStep,
    "dop853": Adaptive,
    "radau": Adaptive,
    "bdf": Adaptive,
    "lsoda": Adaptive,
}

SolverName = Literal["sr1", "gauss", "cholesky", "cg", "aba"]
IntegratorName = Literal["auto", "abm", "rk4", "dop853", "radau", "bdf", "lsoda"]
SolverChoice = SolverName | Mapping[str, Any] | OwnSolver
IntegratorChoice = IntegratorName | Mapping[str, Any]

MIN_RTOL = 3e-14  # SciPy would raise a smaller one, and rounding swamps it anyway


def _remembering(check: Callable[..., AnySpec]) -> Callable[..., AnySpec]:
    """Keep the results for a name with plain numbers, since checking them costs a tenth of the shortest runs."""
    remembered = lru_cache(maxsize=64)(check)

    @wraps(check)
    def choose(method: object, **numbers: object) -> AnySpec:
        is_plain = type(method) is str and all(
            number is None or isinstance(number, float) for number in numbers.values()
        )
        return (remembered if is_plain else check)(method, **numbers)

    return choose


@_remembering
def solver_settings(solver: object) -> Method:
    """Check a solver's name, or its dictionary of settings."""
    data = {"method": solver} if isinstance(solver, str) else solver
    return check_typed(SOLVERS, {"method": "sr1", **data} if isinstance(data, dict) else data, ("solver",), "method")


@_remembering
def integrator_settings(integrator: object, **overrides: float | None) -> Adaptive | FixedStep:
    """Check an integrator's name, or its dictionary of settings, with those of `overrides` that are not None."""
    data = {"method": integrator} if isinstance(integrator, str) else integrator
    if isinstance(data, dict):
        data = {"method": "auto", **data, **{key: value for key, value in overrides.items() if value is not None}}
        fixed = str(data["method"]).strip().lower() == "rk4"
        for key in ("rtol", "atol", "max_step") if fixed else ("step",):
            if key in data:
                remedy = "give `step` alone" if fixed else "give `rtol` and `atol`, or choose rk4"
                raise InputError(f"{data['method']} does not use `{key}`; {remedy}", ("integrator", key))
    settings = check_typed(INTEGRATORS, data, ("integrator",), "method")
    if isinstance(settings, Adaptive) and not MIN_RTOL <= settings.rtol < 1:
        raise InputError(f"must be at least {MIN_RTOL:g}, and below 1", ("integrator", "rtol"))
    return settings
