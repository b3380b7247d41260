"""`mbsim plot`"""

from pathlib import Path

import click

from mbsim.cli.terminal import announce_compilation, say_facts
from mbsim.views import plot


@click.command()
@click.argument("results", metavar="RESULT...", nargs=-1, required=True)
@click.option("-y", "names", multiple=True, metavar="NAME", help="An output to draw, such as tip.z; may be repeated.")
@click.option("-x", "against", default="t", metavar="NAME", help="The output to draw against, in place of time.")
@click.option("--out", metavar="FILE", help="A .png, .svg or .pdf file; by default the first result's name with .png.")
def command(results: tuple[str, ...], names: tuple[str, ...], against: str, out: str | None) -> None:
    """Draw saved results, .csv or .npz, over each other.

    With no -y, the figure shows the coordinates, a point's path and the energy error.
    """
    announce_compilation()
    target = f"{Path(results[0]).stem}.png" if out is None else out
    plot(results, *names, against=against, out=target)
    say_facts([("wrote", target)])
