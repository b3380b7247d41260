"""What a worker does. A job holds all that it needs, so the worker reads no file of the user's."""

import tempfile
import threading
import time
import warnings
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from mbsim.compiled import blas_threads
from mbsim.errors import MbsimError, SimulationError, UnknownNameError
from mbsim.results import Result
from mbsim.results.result import trajectory_of, write_result
from mbsim.studies.sweeps.measures import Measure
from mbsim.studies.sweeps.sources import Source
from mbsim.version import __version__

ResultFormat = Literal["csv", "npz"]
Case = tuple[int, dict[str, object]]  # its number, and the varied values


class Record(NamedTuple):
    """How one case ended. `figures` is empty if it failed. `digest` is that of its input, if Python gave that."""

    case: int
    status: str
    reason: str
    figures: list[float | None]
    digest: str = ""


class Report(NamedTuple):
    """The finished cases of a batch, each with the content of its result file, and the warnings that they gave."""

    finished: list[tuple[Record, bytes | None]]
    warnings: list[str]
    seconds: float


class WorkerLost(Exception):
    """A worker died with a batch in hand, or several did in turn."""

    def __init__(self, how: str, deaths: int = 1) -> None:
        super().__init__(how)
        self.deaths = deaths


@dataclass(frozen=True)
class Job:
    """`scratch` is a folder for passing files, where the workers are known to be on this machine."""

    source: Source
    measures: list[Measure]
    keep: str | None
    scratch: Path | None
    version: str

    def run(self, batch: list[Case], seconds: float) -> Report:
        """Run cases until the batch ends or `seconds` have passed, so that finished work never waits long."""
        if self.version != __version__:
            raise MbsimError(f"a worker has mbsim {__version__}, not {self.version}; install one version everywhere")
        finished, start = [], time.perf_counter()
        # The cases fill the cores already, and the number of threads can change a sum's last digit.
        with blas_threads(1), _caught_warnings() as caught:
            for case, values in batch:
                finished.append(self._run_case(case, values))
                if time.perf_counter() - start > seconds:
                    break
        return Report(finished, [str(warning.message) for warning in caught], time.perf_counter() - start)

    def _run_case(self, case: int, values: dict[str, object]) -> tuple[Record, bytes | None]:
        result, digest = None, ""
        try:
            recipe = self.source.recipe(values)
            digest = recipe.digest
            result = self.source.build(recipe).run()
            record = self._measure(case, result)
        except SimulationError as error:
            record, result = Record(case, "failed", str(error), []), error.result
        except Exception as error:  # Whatever one case does, the others must go on.
            reason = str(error) if isinstance(error, MbsimError) else f"{type(error).__name__}: {error}"
            record, result = Record(case, "failed", reason, []), None
        return record._replace(digest=digest), self._content(result) if self.keep and result else None

    def _measure(self, case: int, result: Result) -> Record:
        figures, gaps = [], []
        if self.source.has_defaults_of_format_1:  # Its other cases took their extremes from the rows.
            trajectory_of(result).trace = None
        for measure in self.measures:
            try:
                figures.append(measure.of(result))
            except UnknownNameError:  # The varied values may change which outputs there are.
                figures.append(None)
                gaps.append(str(measure))
        return Record(case, "ok", f"this model has no {', '.join(gaps)}" if gaps else "", figures)

    def _content(self, result: Result) -> bytes:
        with tempfile.TemporaryDirectory(dir=self.scratch) as folder:
            write_result(result, path := Path(folder, f"result.{self.keep}"))
            return path.read_bytes()


def _caught_warnings() -> AbstractContextManager[list[warnings.WarningMessage]]:
    """Catching is not safe among threads, so theirs are left to show in the process that runs them."""
    is_main = threading.current_thread() is threading.main_thread()
    return warnings.catch_warnings(record=True, action="default") if is_main else nullcontext([])
