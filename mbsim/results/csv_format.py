"""Results as CSV: UTF-8, one header row, then numbers with the digits that read back exactly."""

import csv
import warnings
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from mbsim.compiled import Array
from mbsim.errors import InputError
from mbsim.results.trajectory import Trajectory

_BATCH = 200_000  # numbers


def as_text(cell: str) -> str:
    """Keep a spreadsheet from taking a name for a formula, by the apostrophe that means text."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@", "'")) else cell


class CsvWriter:
    def __init__(self, file: TextIO, names: list[str]) -> None:
        self.file, self.names, self.is_broken = file, names, False
        # A semicolon is quoted too, since some spreadsheets would split the name there.
        quoting: Any = csv.QUOTE_ALL if any(";" in name for name in names) else csv.QUOTE_MINIMAL
        csv.writer(file, lineterminator="\n", quoting=quoting).writerow(map(as_text, names))

    def write(self, times: Array, values: Array) -> None:
        rows = np.column_stack([times, values]).tolist()
        text = "".join([",".join(map(repr, row)) + "\n" for row in rows])
        self.is_broken = True  # until the rows are out whole
        self.file.write(text)
        self.file.flush()  # So that a killed run leaves whole rows.
        self.is_broken = False


def open_for_writing(path: Path) -> TextIO:
    return path.open("w", encoding="utf-8", newline="")


def write_csv(trajectory: Trajectory, path: Path) -> None:
    names = trajectory.columns
    batch = max(1, _BATCH // len(names))
    with open_for_writing(path) as file:
        writer = CsvWriter(file, names)
        for first in range(0, len(trajectory.t), batch):
            rows = slice(first, first + batch)
            writer.write(trajectory.t[rows], trajectory.table(names[1:], rows))


def read_csv(path: Path) -> tuple[Array, dict[str, Array]]:
    """Return the times, and the other columns by name."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file, warnings.catch_warnings():
            names = [name.removeprefix("'") for name in next(csv.reader(file), [])]
            if names[:1] != ["t"] or len(set(names)) != len(names):
                raise ValueError("the header must start with the column t, and name each column once")
            warnings.filterwarnings("ignore", "loadtxt: input contained no data")
            table = np.loadtxt(file, delimiter=",", ndmin=2, comments=None)
        if table.size and table.shape[1] != len(names):
            raise ValueError(f"it has {len(names)} names for {table.shape[1]} columns")
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path} is not a result as mbsim writes it: {error}; give the file as it was saved") from None
    table = table.reshape(-1, len(names))
    return table[:, 0].copy(), dict(zip(names[1:], table.T[1:], strict=True))
