"""Flags that are given twice, of which click would keep the last without a word."""

from collections.abc import Sequence

import click

from mbsim.errors import InputError, warn

_OUTPUTS = ("--out", "--plot")


def check_repeats(command: click.Command, arguments: Sequence[str]) -> None:
    """Look for flags that take one value, but are given different ones.

    The last one counts, with a warning, so that a script can append to its defaults. An output is refused instead,
    since the work would be done before anyone missed the file.
    """
    options = [option for option in command.params if isinstance(option, click.Option) and not option.is_flag]
    gathering = [
        click.Option([option.opts[0], option.name or ""], nargs=option.nargs, multiple=True) for option in options
    ]
    reader = click.Command(command.name, params=[*gathering], add_help_option=False)
    given = reader.make_context(None, list(arguments), resilient_parsing=True, ignore_unknown_options=True).params
    for option in options:
        values = [value if isinstance(value, str) else " ".join(value) for value in given.get(option.name or "") or ()]
        if option.multiple or len(set(values)) < 2:
            continue
        problem = f"{option.opts[0]} is given as {' and as '.join(dict.fromkeys(values))}"
        if option.opts[0] in _OUTPUTS:
            raise InputError(f"{problem}, but this command writes only one; leave out the others")
        warn(f"{problem}; only the last, {values[-1]}, counts")
