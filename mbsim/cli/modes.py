"""`mbsim modes`"""

import click
import numpy as np

from mbsim.analysis import Modes, modes
from mbsim.cli.equilibrium import facts, report, search_options
from mbsim.cli.options import json_option, set_option
from mbsim.cli.terminal import say, say_facts, say_json, say_table
from mbsim.compiled import Array
from mbsim.formats import load_scenario
from mbsim.model.model import system_of

_LISTED_COORDINATES = 4
_IN_JSON = ("angular_frequencies", "frequencies", "damping_ratios", "shapes", "coordinates")


@click.command()
@click.argument("scenario")
@set_option
@search_options
@json_option
def command(scenario: str, overrides: dict[str, object], variant: str, pivot: str, as_json: bool) -> None:
    """Find the modes of small vibration about the stable rest of SCENARIO."""
    loaded = load_scenario(scenario, overrides)
    with loaded.located():
        found = modes(loaded.model, loaded.initial, variant=variant, pivot=pivot)
    names = [freedom.name for freedom in system_of(loaded.model).tables.coordinates.freedoms]
    if as_json:
        answer = {key: getattr(found, key) for key in _IN_JSON}
        say_json({**answer, "shape_coordinates": names, "equilibrium": report(found.equilibrium)})
        return
    count = str(len(found.shapes) or "none, since nothing can move")
    say_facts([("model", loaded.name), *facts(found.equilibrium), ("modes", count)])
    if len(found.shapes):
        say()
        say_table(("mode", "rad/s", "Hz", "damping ratio", "shape (largest entries)"), _rows(found, names))


def _rows(found: Modes, names: list[str]) -> list[tuple[object, ...]]:
    columns = found.angular_frequencies, found.frequencies, np.round(found.damping_ratios, 9) + 0.0
    numbers = np.column_stack(columns).tolist()
    return [(k + 1, *numbers[k], _describe(shape, names)) for k, shape in enumerate(found.shapes)]


def _describe(shape: Array, names: list[str]) -> str:
    moving = [dof for dof in np.argsort(-np.abs(shape), kind="stable") if abs(shape[dof]) > 1e-6]
    entries = [f"{names[dof]} {shape[dof]:.3g}" for dof in sorted(moving[:_LISTED_COORDINATES])]
    return ", ".join(entries) + ", ..." * (len(moving) > _LISTED_COORDINATES)
