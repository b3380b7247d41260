"""What the commands print. Results go to standard output; progress and warnings go to standard error."""

import json
import math
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from rich.progress import Progress

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_LONG_WORK = 0.7  # s; quicker work gets no progress bar


def _inert(text: str) -> str:
    """Spell out whatever a terminal would obey, since the text may hold a user's names."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def say(text: str = "") -> None:
    click.echo(_inert(text))


def tell(text: str) -> None:
    click.echo(_inert(text), file=sys.stderr)


def show_warning(message: Warning | str, *origin: object, **more: object) -> None:
    tell(f"warning: {message}")


def say_json(data: object) -> None:
    click.echo(json.dumps(_for_json(data), indent=2, allow_nan=False))


def _for_json(value: object) -> object:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return {key: _for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_for_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def say_facts(facts: Iterable[tuple[str, str]]) -> None:
    """Print one labelled line for each fact."""
    rows = list(facts)
    for label, text in rows:
        say(f"{label:<{max(len(label) for label, _ in rows)}}  {text}")


def say_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table with numbers to the right, at six digits. Nothing is cut off to fit the window."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, header in enumerate(headers):
        is_text = all(isinstance(row[column], str) for row in rows)
        table.add_column(Text(_inert(header)), justify="left" if is_text else "right")
    for row in rows:
        table.add_row(*(Text(f"{cell:.6g}" if isinstance(cell, float) else _inert(str(cell))) for cell in row))
    Console(width=10_000).print(table)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def announce_compilation() -> None:
    """Say so, once, if kernels have to be compiled."""
    from mbsim.compiled import compilation_listeners

    def announce() -> None:
        compilation_listeners.clear()
        tell("compiling the kernels that this needs for the first time; they are cached for later runs")

    compilation_listeners[:] = [announce]


@contextmanager
def progress_bar(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes how much of `total` is done. On a terminal, long work gets a bar."""
    bar: Progress | None = None
    first_call = math.inf

    def report(done: float) -> None:
        nonlocal bar, first_call
        first_call = min(first_call, time.monotonic())
        if bar is None and sys.stderr.isatty() and time.monotonic() - first_call > _LONG_WORK:
            from rich.console import Console
            from rich.markup import escape
            from rich.progress import Progress

            bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            bar.add_task(escape(_inert(label)), total=total)
            bar.start()
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done)

    try:
        yield report
    finally:
        if bar is not None:
            bar.stop()
