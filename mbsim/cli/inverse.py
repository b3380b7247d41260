"""`mbsim inverse`"""

from typing import Any

import click
import numpy as np

from mbsim.analysis import Efforts, InfeasibleError, inverse
from mbsim.cli.equilibrium import tidy
from mbsim.cli.options import json_option, merge_flags, set_option
from mbsim.cli.terminal import counted, progress_bar, say, say_facts, say_json, say_table
from mbsim.compiled import Array
from mbsim.files import check_apart, check_output
from mbsim.formats import Scenario, load_scenario
from mbsim.formats.scenario import inputs_of, start_at_rest
from mbsim.model.model import system_of
from mbsim.numerics.interior_point import BARRIERS, LINEAR_SOLVERS


@click.command()
@click.argument("scenario")
@set_option
@click.option("--duration", metavar="T", help="Seconds of the motion.")
@click.option("--barrier", type=click.Choice(BARRIERS), default=BARRIERS[0], help="The interior-point weights.")
@click.option(
    "--linear-solver", type=click.Choice(LINEAR_SOLVERS), default=LINEAR_SOLVERS[0], help="For the normal equations."
)
@click.option("--out", metavar="FILE", help="Save the efforts as .csv, which a scenario can read as a table.")
@json_option
def command(
    scenario: str, overrides: dict[str, object], duration: str | None, out: str | None, as_json: bool, **method: Any
) -> None:
    """Find the efforts with which the actuators of SCENARIO follow its drives, or hold its start if it has none."""
    overrides = merge_flags(overrides, duration=duration)
    loaded = load_scenario(scenario, overrides)
    if out is not None:
        check_apart([check_output(out, (".csv",))], inputs_of(loaded))
    system = system_of(loaded.model)
    # One row tells all about a steady pose, but a table must span the run that reads it.
    lasts = out or system.description.drives or system.tables.signals.varies or {"duration", "sample"} & set(overrides)
    span: dict[str, Any] = {"duration": loaded.duration, "sample": loaded.sample} if lasts else {}
    try:
        with loaded.located(), progress_bar(loaded.name, loaded.duration) as progress:
            initial = start_at_rest(loaded) if loaded.start == "equilibrium" else loaded.initial
            efforts = inverse(loaded.model, **span, initial=initial, progress=progress, **method)
    except InfeasibleError as error:
        _deliver(loaded, error.result, out, as_json)
        raise
    _deliver(loaded, efforts, out, as_json)


def _deliver(scenario: Scenario, efforts: Efforts, out: str | None, as_json: bool) -> None:
    if out:
        efforts.save(out)
    if as_json:
        conflicts = [conflict._asdict() for conflict in efforts.conflicts]
        by_name = {name: efforts[name] for name in efforts.names}
        say_json({"feasible": not conflicts, "conflicts": conflicts, "t": efforts.t, "efforts": by_name})
        return
    solved = efforts.values[~np.isnan(efforts.values[:, 0])]
    task = "the drives' motion" if system_of(scenario.model).description.drives else "the start, held at rest"
    span = f", from t = 0 to {efforts.t[-1]:g} s" * (len(efforts.t) > 1)
    samples = f"{len(solved):,} of {counted(len(efforts.t), 'sample')} feasible{span}"
    say_facts([("model", scenario.name), ("motion", task), ("efforts", samples), *([("wrote", out)] if out else [])])
    if len(solved):
        say()
        _say_ranges(scenario, efforts, solved)


def _say_ranges(scenario: Scenario, efforts: Efforts, solved: Array) -> None:
    columns = {"least": solved.min(axis=0), "most": solved.max(axis=0), "rms": np.sqrt((solved**2).mean(axis=0))}
    columns = columns if len(efforts.t) > 1 else {"effort": solved[0]}
    figures = tidy(np.column_stack(list(columns.values())))
    actuators = system_of(scenario.model).description.actuators
    rows = [
        (name, *row, *actuator.allowed, efforts.motion.unit(f"{name}.command"))
        for (name, actuator), row in zip(actuators.items(), figures, strict=True)
    ]
    say_table(("actuator", *columns, "lower bound", "upper bound", "unit"), rows)
