"""`mbsim examples`"""

import click

from mbsim.cli.terminal import counted, say, say_facts
from mbsim.formats.examples import copy_examples, example_names


@click.command()
@click.argument("folder", required=False)
def command(folder: str | None) -> None:
    """List the bundled examples. Given a FOLDER, copy their models and scenarios into it, to read and change."""
    if folder is None:
        say_facts(example_names().items())
    else:
        say(f"copied {counted(len(copy_examples(folder)), 'file')} to models/ and scenarios/ in {folder}")
