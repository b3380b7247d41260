"""The record of finished cases: one line of JSON each, appended in the order in which they end."""

import json
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from mbsim.errors import warn
from mbsim.studies.sweeps.folder import DRAFTS, JOURNAL, RESULTS, writing
from mbsim.studies.sweeps.job import Record

_SYNC_INTERVAL = 1.0  # s; a kill loses nothing that was written, and a power cut at most this much


class Journal:
    """It remembers only where each case's line starts. A case is finished from the moment that its line is whole."""

    def __init__(self, folder: Path, cases: int, figures: int, keep: str | None) -> None:
        self.finished = self.failed = 0
        self._folder, self._figures, self._keep = folder, figures, keep
        self._starts = np.full(cases, -1)
        self._end, self._synced = 0, time.monotonic()

    def __enter__(self) -> "Journal":
        with writing(self._folder):
            with (self._folder / JOURNAL).open("a+b") as file:
                self._recover(file)
            if self._keep:
                self._recover_results()
            self._file = (self._folder / JOURNAL).open("ab", buffering=0)
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def _recover(self, file: BinaryIO) -> None:
        file.seek(0)
        damaged = 0
        for line in file:
            if not line.endswith(b"\n"):  # torn by a kill
                file.truncate(self._end)
                break
            record = self._parse(line)
            if record and self._starts[record.case] < 0:
                self._note(record)
            damaged += record is None
            self._end += len(line)
        if damaged:
            warn(f"{file.name} has damaged lines ({damaged:,}); any case that has no other line is run again")

    def _parse(self, line: bytes) -> Record | None:
        try:
            record = Record(**json.loads(line))
            is_sound = (
                type(record.case) is int
                and 0 <= record.case < len(self._starts)
                and isinstance(record.reason, str)
                and len(record.figures) == {"ok": self._figures, "failed": 0}[record.status]
                and all(isinstance(figure, int | float | None) for figure in record.figures)
            )
        except (ValueError, TypeError, KeyError, RecursionError):
            return None
        return record if is_sound else None

    def _recover_results(self) -> None:
        """Move into place each result whose line was written just before a kill."""
        for name in (RESULTS, DRAFTS):
            (self._folder / name).mkdir(exist_ok=True)
        for draft in (self._folder / DRAFTS).glob(f"[0-9]*.{self._keep}"):
            if draft.stem.isdecimal() and int(draft.stem) < len(self._starts) and self._starts[int(draft.stem)] >= 0:
                draft.replace(self._folder / RESULTS / draft.name)

    def _note(self, record: Record) -> None:
        self._starts[record.case] = self._end
        self.finished += 1
        self.failed += record.status == "failed"

    def add(self, record: Record, result: bytes | None = None) -> None:
        """Record a case. Its result appears under its name only after its line, so a visible result is never redone."""
        draft = self._folder / DRAFTS / f"{record.case:0{len(str(len(self._starts) - 1))}}.{self._keep}"
        entries = {key: item for key, item in record._asdict().items() if item or key != "digest"}
        line = json.dumps(entries).encode() + b"\n"
        with writing(self._folder):
            if result is not None:
                with draft.open("wb") as file:
                    file.write(result)
                    file.flush()
                    os.fsync(file.fileno())
            unwritten = line
            while unwritten:
                unwritten = unwritten[self._file.write(unwritten) :]
            self._note(record)
            self._end += len(line)
            if result is not None:
                draft.replace(self._folder / RESULTS / draft.name)

    def sync(self) -> None:
        """Push the new lines to the disk, if that is due."""
        if time.monotonic() - self._synced > _SYNC_INTERVAL or self.finished == len(self._starts):
            with writing(self._folder):
                os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def unfinished(self) -> Iterator[int]:
        return (case for case in range(len(self._starts)) if self._starts[case] < 0)

    def records(self, stride: int = 1) -> Iterator[Record]:
        """Yield the records of the finished cases, in their order."""
        with (self._folder / JOURNAL).open("rb") as file:
            for start in self._starts[::stride]:
                if start >= 0:
                    file.seek(start)
                    yield Record(**json.loads(file.readline()))
