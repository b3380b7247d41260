"""`timing`: plan the runs, measure them, and write the figures."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import get_args

from mbsim.compiled import Array, blas_threads
from mbsim.description.fields import as_choice, as_count, as_list, within
from mbsim.description.methods import SOLVERS, SolverName, solver_settings
from mbsim.errors import InputError, Interrupted, warn
from mbsim.evaluation.solvers import check_memory
from mbsim.files import PathLike
from mbsim.formats import Scenario, ScenarioFiles
from mbsim.formats.examples import example_path
from mbsim.studies.timings.figures import PAPER, PUBLISHED_ITERATIONS
from mbsim.studies.timings.folder import PICTURE_FORMATS, PictureFormat, TimingFolder, redraw
from mbsim.studies.timings.measuring import Series, measure, precision_series, reference_end
from mbsim.studies.timings.records import Record, machine

_PAPERS_RUN = {"duration": 0.5, "integrator.rtol": 1e-4, "integrator.atol": 1e-10}
_PAPERS_SOLVER = {"rtol": 1e-8, "atol": 1e-12}


def timing(
    out: PathLike = "timing",
    scenario: PathLike | None = None,
    *,
    sizes: Sequence[int] | None = None,
    parameter: str | None = None,
    solvers: Sequence[SolverName] = get_args(SolverName),
    repeats: int = 3,
    threads: int = 1,
    overrides: Mapping[str, object] | None = None,
    format: PictureFormat = "png",
    replace: bool = False,
    progress: Callable[[float], None] | None = None,
) -> list[Record]:
    """Time `solvers`, write timing.csv and the figures into the folder `out`, and return the file's rows.

    With no `scenario`, this is the SR1 paper's experiment, and `sizes` are the standard pendulum's degrees of freedom
    (100 to 500). With one, `sizes` are values of its `parameter`. Each run is done `repeats` times, unless it takes
    over 1 s, on `threads` BLAS threads. `format` is png, svg or pdf. `progress` gets the share that is done, 0 to 1.

    The same call resumes a timing that was cut off. A folder that holds another is refused, unless `replace` is set.
    """
    methods = list(
        dict.fromkeys(within(("solvers",), lambda: as_list(solvers, lambda name: as_choice(name, tuple(SOLVERS)))))
    )
    repeats, threads = within(("repeats",), lambda: as_count(repeats)), within(("threads",), lambda: as_count(threads))
    sizes = None if sizes is None else sorted(set(within(("sizes",), lambda: as_list(sizes, as_count))))
    if not methods or sizes == []:
        raise InputError("name at least one solver and one size")
    suffix = within(("format",), lambda: as_choice(format, PICTURE_FORMATS))
    changes = dict(overrides or {})
    files = ScenarioFiles.read(example_path("pendulum")) if scenario is None else ScenarioFiles.read(scenario, changes)
    scenarios = (_papers_scenarios if scenario is None else _scenarios)(files, sizes, parameter, changes)
    plan = [_scaling_series(each, solver, scenario is None) for each in scenarios for solver in methods]
    plan += precision_series(scenarios[0], methods)
    identity: dict[str, object] = {
        "scenario": scenarios[0].name,
        "files": files.digest,
        "overrides": changes,
        "parameter": parameter,
    }
    identity |= {"sizes": sizes, "solvers": methods, "repeats": repeats, "threads": threads, "machine": machine()}
    folder = TimingFolder(Path(out), identity, replace, files.paths)
    reference = reference_end(scenarios[0])  # This also compiles.
    with folder.claimed():
        if not folder.is_finished:
            _measure(plan, repeats, threads, reference, folder, progress or (lambda share: None))
        return folder.finish(suffix)


def redraw_timing(folder: PathLike, format: PictureFormat = "png") -> list[Record]:
    """Draw the figures again from the timing.csv in `folder`, as png, svg or pdf, and return the file's rows."""
    return redraw(Path(folder), within(("format",), lambda: as_choice(format, PICTURE_FORMATS)))


def _measure(
    plan: list[Series],
    repeats: int,
    threads: int,
    reference: Array,
    folder: TimingFolder,
    progress: Callable[[float], None],
) -> None:
    """Measure the series that the folder lacks."""
    try:
        with blas_threads(threads):
            facts = machine() | {"blas_threads": threads}
            for series in plan[len(folder.series) :]:
                records = []
                for record in measure(series, repeats, reference if series.experiment == "precision" else None):
                    records.append(record | facts)
                    progress(len(folder.series) / len(plan))
                folder.add(records)
    except KeyboardInterrupt:
        done = f"{len(folder.series)} of {len(plan)} series of runs"
        raise Interrupted(f"interrupted after {done}; repeat the timing to resume it") from None


def _papers_scenarios(
    files: ScenarioFiles, sizes: list[int] | None, parameter: str | None, overrides: dict[str, object]
) -> list[Scenario]:
    if parameter is not None or "links" in overrides:
        raise InputError("the paper's experiment sets the links by `sizes`; name a scenario to vary something else")
    if any(n % 2 for n in sizes or ()):
        raise InputError("each link has two degrees of freedom, so give even numbers", ("sizes",))
    method = {} if "integrator" in overrides else {"integrator.method": "abm"}
    scenarios = [
        files.resolve(_PAPERS_RUN | method | overrides | {"links": n // 2}) for n in sizes or PUBLISHED_ITERATIONS
    ]
    for scenario in scenarios:
        scenario.name = PAPER + ", changed" * bool(overrides)
    return scenarios


def _scenarios(
    files: ScenarioFiles, sizes: list[int] | None, parameter: str | None, overrides: dict[str, object]
) -> list[Scenario]:
    if (sizes is None) != (parameter is None):
        raise InputError("to time a scenario at several sizes, give both `sizes` and the `parameter` that takes them")
    if parameter in overrides:
        warn(f"{parameter} takes the values of `sizes`, so its override has no effect; leave that out")
    changes = [{parameter: size} if parameter else {} for size in sizes] if sizes else [{}]
    scenarios = [files.resolve(overrides | change) for change in changes]
    if len({scenario.model.nv for scenario in scenarios}) < len(scenarios):
        raise InputError("it must change the number of coordinates; to vary anything else, use a sweep", ("parameter",))
    return sorted(scenarios, key=lambda scenario: scenario.model.nv)


def _scaling_series(scenario: Scenario, method: str, is_paper: bool) -> Series:
    solver = scenario.solver if scenario.solver["method"] == method else {"method": method}
    # Conjugate gradients keep their default. At SR1's residual their error is so large that the step collapses.
    if is_paper and method == "sr1":
        solver = _PAPERS_SOLVER | solver
    check_memory(solver_settings(solver), scenario.model.nv)
    return Series("scaling", scenario, solver, [scenario.integrator])
