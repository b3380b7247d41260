"""`timing`: plan the runs, measure them, and write the figures."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from pathlib import Path

from mbsim.compiled import Array, blas_threads
from mbsim.description.fields import as_choice, as_count, as_list, within
from mbsim.description.methods import OwnSolver, solver_settings
from mbsim.errors import InputError, Interrupted, warn
from mbsim.evaluation.solvers import check_memory
from mbsim.files import PathLike
from mbsim.formats import Scenario, ScenarioFiles
from mbsim.formats.examples import example_path
from mbsim.formats.objects import Runnable, as_files, name_of, with_parameters
from mbsim.studies.timings.counts import PAPER, PUBLISHED_ITERATIONS
from mbsim.studies.timings.folder import PICTURE_FORMATS, PictureFormat, TimingFolder, redraw
from mbsim.studies.timings.measuring import Series, measure, precision_series, reference_end
from mbsim.studies.timings.records import Record, machine
from mbsim.studies.timings.solvers import NAMES, Entrant, TimedName, entrants

_PAPERS_RUN = {"duration": 0.5, "integrator.rtol": 1e-4, "integrator.atol": 1e-10}
_PAPERS_SOLVER = {"rtol": 1e-8, "atol": 1e-12}
_MOMENT = 1e-6  # s
_LARGEST_FOR_CG = 200  # by default; with the diagonal, the three larger sizes take minutes


def timing(
    out: PathLike = "timing",
    scenario: PathLike | Runnable | Callable[..., Runnable] | None = None,
    *,
    sizes: Sequence[int] | None = None,
    parameter: str | None = None,
    solvers: Sequence[TimedName | OwnSolver] = NAMES,
    repeats: int = 3,
    threads: int = 1,
    overrides: Mapping[str, object] | None = None,
    format: PictureFormat = "png",
    replace: bool = False,
    progress: Callable[[float], None] | None = None,
) -> list[Record]:
    """Time `solvers`, write timing.csv and the figures into the folder `out`, and return the file's rows.

    With no `scenario`, this is the SR1 paper's experiment, and `sizes` are the standard pendulum's degrees of freedom
    (100 to 500). Otherwise it is whatever `load_scenario` takes, or a Scenario, Model or Mechanism, and `sizes` are
    values of its `parameter`; or it is a function that returns one of those three for each of `sizes`.

    `solvers` holds names, and objects with the method solve(A, b), of which each run gets a copy. "sr1-zero" starts
    from zero as in the paper, and "cg-frozen" has the frozen preconditioner. With the default `scenario`, `solvers`
    and `sizes`, "cg" stops at n = 200.

    Each run is done `repeats` times, unless it takes over 1 s, on `threads` BLAS threads. `format` is png, svg or pdf.
    `progress` gets the share that is done, 0 to 1.

    The same call resumes a timing that was cut off. A folder that holds another is refused, unless `replace` is set.
    """
    methods = entrants(solvers)
    repeats, threads = within(("repeats",), lambda: as_count(repeats)), within(("threads",), lambda: as_count(threads))
    sizes = None if sizes is None else sorted(set(within(("sizes",), lambda: as_list(sizes, as_count))))
    if not methods or sizes == []:
        raise InputError("name at least one solver and one size")
    suffix = within(("format",), lambda: as_choice(format, PICTURE_FORMATS))
    changes = dict(overrides or {})
    files, scenarios = _subjects(scenario, sizes, parameter, changes)
    is_default = scenario is None and sizes is None and tuple(methods) == NAMES
    plan = [
        _scaling_series(each, name, solver, scenario is None)
        for each in scenarios
        for name, solver in methods.items()
        if not (is_default and name == "cg" and each.model.nv > _LARGEST_FOR_CG)
    ]
    plan += precision_series(scenarios[0], methods)
    identity: dict[str, object] = {
        "scenario": scenarios[0].name,
        "files": " ".join(each.digest for each in files),
        "overrides": changes,
        "parameter": parameter,
    }
    identity |= {"sizes": sizes, "solvers": list(methods), "repeats": repeats, "threads": threads, "machine": machine()}
    objects = [solver for solver in methods.values() if not isinstance(solver, Mapping)]
    comparable = not (objects or any(each.holds_functions for each in files))
    folder = TimingFolder(Path(out), identity, replace, [path for each in files for path in each.paths], comparable)
    for solver in objects:  # A fault in one should show before the folder is touched.
        scenarios[0].run(duration=min(scenarios[0].duration, _MOMENT), solver=deepcopy(solver))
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


def _subjects(
    scenario: PathLike | Runnable | Callable[..., Runnable] | None,
    sizes: list[int] | None,
    parameter: str | None,
    overrides: dict[str, object],
) -> tuple[list[ScenarioFiles], list[Scenario]]:
    """Return what identifies the input, and the scenario of each size, smallest first."""
    if scenario is None:
        files = ScenarioFiles.read(example_path("pendulum"))
        return [files], _papers_scenarios(files, sizes, parameter, overrides)
    if callable(scenario):
        if sizes is None:
            raise InputError("give the sizes that the function is to build", ("sizes",))
        built = [
            as_files(scenario(**{parameter: size}) if parameter else scenario(size), name_of(scenario))
            for size in sizes
        ]
        return built, _by_size([each.resolve(overrides) for each in built], "scenario")
    if isinstance(scenario, Runnable):
        files, loaded_with = with_parameters(scenario)
        loaded_with.pop(parameter or "", None)
        files, overrides = files.with_settings({}, noted=loaded_with), loaded_with | overrides
    else:
        files = ScenarioFiles.read(scenario, overrides)
    return [files], _scenarios(files, sizes, parameter, overrides)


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
    return _by_size([files.resolve(overrides | change) for change in changes], "parameter")


def _by_size(scenarios: list[Scenario], cause: str) -> list[Scenario]:
    if len({scenario.model.nv for scenario in scenarios}) < len(scenarios):
        raise InputError("it must change the number of coordinates; to vary anything else, use a sweep", (cause,))
    return sorted(scenarios, key=lambda scenario: scenario.model.nv)


def _scaling_series(scenario: Scenario, name: str, solver: Entrant, is_paper: bool) -> Series:
    if isinstance(solver, Mapping):
        solver = {**scenario.solver, **solver} if scenario.solver["method"] == solver["method"] else dict(solver)
        # Conjugate gradients keep their default. At SR1's residual the diagonal's error makes the step collapse.
        if is_paper and solver["method"] == "sr1":
            solver = {**_PAPERS_SOLVER, **solver}
    check_memory(solver_settings(solver) if isinstance(solver, Mapping) else solver, scenario.model.nv)
    return Series("scaling", scenario, name, solver, [scenario.integrator])
