"""The runs of a timing."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from mbsim.compiled import Array
from mbsim.description.methods import INTEGRATORS
from mbsim.errors import SimulationError, warn
from mbsim.formats import Scenario
from mbsim.formats.scenario import RunOptions
from mbsim.integrators.methods import STIFF
from mbsim.model.model import system_of
from mbsim.results import Result
from mbsim.studies.timings.records import PRODUCTS, Record
from mbsim.studies.timings.solvers import Entrant

_LONG = 1.0  # s; a run this long is neither repeated nor tightened
_LONG_FOR_PRECISION = 0.2  # s; such a run is not repeated, since its figure spans decades of time
_TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10)
_STEP_COUNTS = (125, 250, 500, 1000, 2000, 4000)


class Series(NamedTuple):
    """Runs of one solver and integrator, each dearer than the one before."""

    experiment: str
    scenario: Scenario
    name: str
    solver: Entrant
    integrators: list[dict[str, object]]


def precision_series(scenario: Scenario, solvers: Mapping[str, Entrant]) -> list[Series]:
    """Return every solver with abm, and every other integrator with aba, or else with the first solver."""

    def series(solver: str, method: str) -> Series:
        settings = [{"rtol": tolerance, "atol": tolerance} for tolerance in _TOLERANCES]
        if method == "rk4":
            settings = [{"step": scenario.duration / count} for count in _STEP_COUNTS]
        return Series("precision", scenario, solver, solvers[solver], [{"method": method, **each} for each in settings])

    common = "aba" if "aba" in solvers else next(iter(solvers))
    others = [series(common, method) for method in INTEGRATORS if method not in ("auto", "abm")]
    return [series(solver, "abm") for solver in solvers] + others


def reference_end(scenario: Scenario) -> Array:
    method = "radau" if scenario.integrator["method"] in STIFF else "dop853"
    exact = {"method": method, "rtol": 1e-12, "atol": 1e-13}
    return _end(scenario.run(solver="aba", integrator=exact, sample=scenario.duration, outputs=()))


def _end(result: Result) -> Array:
    """The named points (points, 3) in the last row or, where there are none, the coordinates (nq, 1)."""
    points = system_of(result.model).description.points if result.model else ()
    return np.array([result[name][-1] for name in points]) if points else result.q[-1][:, None]


def measure(series: Series, repeats: int, reference: Array | None) -> Iterator[Record]:
    scenario = series.scenario
    for integrator in series.integrators:
        settings: RunOptions = {
            "integrator": integrator,
            "sample": scenario.duration,
            "outputs": (),
            "timed": reference is None,
        }
        record: Record = {
            "experiment": series.experiment,
            "scenario": scenario.name,
            "solver": series.name,
            "integrator": integrator["method"],
            "n": scenario.model.nv,
            **{key: integrator[key] for key in ("rtol", "atol", "step") if key in integrator},
        }
        for _ in range(repeats):
            try:
                settings["solver"] = deepcopy(series.solver)  # No run may learn from another.
                result = scenario.run(**settings)
            except SimulationError as failure:
                if reference is None:  # A coarse setting of the precision runs is expected to fail now and then.
                    warn(f"{record['solver']} at n = {record['n']} is left out of the figures: {failure}")
                yield record | {"status": str(failure)}
                break
            yield record | _figures(result, reference)
            if result.stats["seconds"]["total"] > _LONG:
                return
            if reference is not None and result.stats["seconds"]["total"] > _LONG_FOR_PRECISION:
                break


def _figures(result: Result, reference: Array | None) -> Record:
    stats = result.stats
    figures = {
        "status": "ok",
        **{key: stats[key] for key in ("steps", "evaluations")},
        **{key: stats["solver"][key] for key in ("mean_iterations", "fallbacks", "refreshes")},
        **{key: stats["solver"][key] for key in PRODUCTS if stats["solver"]["mean_products"]},
        **{f"{phase}_seconds": seconds for phase, seconds in stats["seconds"].items()},
    }
    if reference is not None:
        figures["error"] = float(np.linalg.norm(_end(result) - reference, axis=1).max(initial=0))
        figures["error_of"] = "points" if reference.shape[1] == 3 else "coordinates"
    return figures
