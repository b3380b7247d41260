"""`timing`: plan the runs, measure them, and write the figures."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Literal, get_args

from mbsim.charts import check_picture, save_picture
from mbsim.compiled import blas_threads
from mbsim.description.fields import as_choice, as_count, as_list, within
from mbsim.description.methods import SOLVERS, SolverName, solver_settings
from mbsim.errors import InputError
from mbsim.evaluation.solvers import check_memory
from mbsim.files import PathLike, check_output
from mbsim.formats import Scenario, ScenarioFiles
from mbsim.formats.examples import example_path
from mbsim.studies.timings.figures import PAPER, PUBLISHED_ITERATIONS, draw
from mbsim.studies.timings.measuring import Series, measure, precision_series, reference_end
from mbsim.studies.timings.records import FILE, Record, machine, read_records, write_records

PictureFormat = Literal["png", "svg", "pdf"]

_FORMATS = get_args(PictureFormat)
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
    progress: Callable[[float], None] | None = None,
) -> list[Record]:
    """Time `solvers`, write timing.csv and the figures into the folder `out`, and return the file's rows.

    With no `scenario`, this is the SR1 paper's experiment, and `sizes` are the standard pendulum's degrees of freedom
    (100 to 500). With one, `sizes` are values of its `parameter`. Each run is done `repeats` times, unless it takes
    over 1 s, on `threads` BLAS threads. `format` is png, svg or pdf. `progress` gets the share that is done, 0 to 1.
    """
    methods = list(
        dict.fromkeys(within(("solvers",), lambda: as_list(solvers, lambda name: as_choice(name, tuple(SOLVERS)))))
    )
    repeats, threads = within(("repeats",), lambda: as_count(repeats)), within(("threads",), lambda: as_count(threads))
    sizes = None if sizes is None else sorted(set(within(("sizes",), lambda: as_list(sizes, as_count))))
    if not methods or sizes == []:
        raise InputError("name at least one solver and one size")
    suffix = within(("format",), lambda: as_choice(format, _FORMATS))
    scenarios = _scenarios(scenario, sizes, parameter, dict(overrides or {}))
    plan = [_scaling_series(each, solver, scenario is None) for each in scenarios for solver in methods]
    plan += precision_series(scenarios[0], methods)
    reference = reference_end(scenarios[0])  # This also compiles.
    folder, records = _folder(out, suffix), []
    try:
        with blas_threads(threads):
            facts = machine() | {"blas_threads": threads}
            for done, series in enumerate(plan):
                for record in measure(series, repeats, reference if series.experiment == "precision" else None):
                    records.append(record | facts)
                    if progress:
                        progress(done / len(plan))
    finally:  # What was measured before a Ctrl-C can still be drawn.
        if records:
            write_records(records, folder / FILE)
    _save_figures(records, folder, suffix)
    return records


def redraw_timing(folder: PathLike, format: PictureFormat = "png") -> list[Record]:
    """Draw the figures again from the timing.csv in `folder`, as png, svg or pdf, and return the file's rows."""
    records = read_records(Path(folder, FILE))
    _save_figures(records, Path(folder), within(("format",), lambda: as_choice(format, _FORMATS)))
    return records


def _scenarios(
    source: PathLike | None, sizes: list[int] | None, parameter: str | None, overrides: dict[str, object]
) -> list[Scenario]:
    if source is None:
        if parameter is not None or "links" in overrides:
            raise InputError("the paper's experiment sets the links by `sizes`; name a scenario to vary something else")
        if any(n % 2 for n in sizes or ()):
            raise InputError("each link has two degrees of freedom, so give even numbers", ("sizes",))
        files = ScenarioFiles.read(example_path("pendulum"))
        scenarios = [files.resolve(_PAPERS_RUN | overrides | {"links": n // 2}) for n in sizes or PUBLISHED_ITERATIONS]
        for scenario in scenarios:
            scenario.name = PAPER + ", changed" * bool(overrides)
        return scenarios
    if (sizes is None) != (parameter is None):
        raise InputError("to time a scenario at several sizes, give both `sizes` and the `parameter` that takes them")
    files = ScenarioFiles.read(source, overrides)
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


def _folder(out: PathLike, format: str) -> Path:
    try:
        Path(out).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"the folder {out} cannot be made ({error.strerror}); choose another") from None
    check_output(Path(out, FILE), (".csv",))
    check_picture(Path(out, f"shares.{format}"))
    return Path(out)


def _save_figures(records: list[Record], folder: Path, format: str) -> None:
    for stem, figure in draw(records).items():
        save_picture(figure, folder / f"{stem}.{format}")
