"""`mbsim plot`"""

from pathlib import Path

import click

from mbsim.charts import check_picture, save_picture
from mbsim.cli.options import files_option
from mbsim.cli.terminal import announce_compilation, say_facts
from mbsim.files import check_apart
from mbsim.views import plot


@click.command()
@click.argument("results", metavar="RESULT...", nargs=-1, required=True)
@click.option("-y", "names", multiple=True, metavar="NAME", help="An output to draw, such as tip.z; may be repeated.")
@click.option("-x", "against", default="t", metavar="NAME", help="The output to draw against, in place of time.")
@files_option("--out", "outs", "A .png, .svg or .pdf file; by default the first result's name with .png.")
def command(results: tuple[str, ...], names: tuple[str, ...], against: str, outs: list[str]) -> None:
    """Draw saved results, .csv or .npz, over each other.

    With no -y, the figure shows the coordinates, a point's path and the energy error.
    """
    announce_compilation()
    targets = outs or [f"{Path(results[0]).stem}.png"]
    check_apart(map(check_picture, targets), results)
    figure = plot(results, *names, against=against)
    for target in targets:
        save_picture(figure, target)
    say_facts(("wrote", target) for target in targets)
