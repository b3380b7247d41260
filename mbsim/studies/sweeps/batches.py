"""Handing out cases in batches, a few batches at a time, and recording what comes back."""

import itertools
import math
from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from functools import partial

from mbsim.compiled import HeldInterrupt, check_interrupt
from mbsim.errors import Interrupted, MbsimError, warn
from mbsim.studies.sweeps.cases import Cases
from mbsim.studies.sweeps.job import Job, Record, Report, WorkerLost
from mbsim.studies.sweeps.journal import Journal
from mbsim.studies.sweeps.sources import LOST

_BATCH_SECONDS = 0.1  # long enough to hide the cost of a message, and short enough to lose in a kill
_BATCHES_A_SECOND = 100  # from all the workers together; a large cluster gets longer batches
_LARGEST_BATCH = 500
_POLL = 0.1  # s
_DEATHS = 3  # of workers that had one case alone, before that case is blamed
_MOST_WARNINGS = 10


class WarningFilter:
    """Shows each warning once, and only the first few, since a thousand cases tend to give the same ones."""

    def __init__(self) -> None:
        self._shown: set[str] = set()

    def show(self, messages: list[str]) -> None:
        for message in messages:
            if message not in self._shown and len(self._shown) <= _MOST_WARNINGS:
                self._shown.add(message)
                warn(message if len(self._shown) <= _MOST_WARNINGS else "further warnings of the cases are not shown")


class BatchRunner:
    def __init__(self, job: Job, cases: Cases, journal: Journal, warning_filter: WarningFilter) -> None:
        self._job, self._cases, self._journal, self._warning_filter = job, cases, journal, warning_filter
        self._fresh = journal.unfinished()
        self._returned: deque[int] = deque()  # by batches that ran out of time
        self._suspects: deque[int] = deque()  # from batches whose worker died; each is run alone
        self._deaths: Counter[int] = Counter()
        self._running: dict[Future[Report], list[int]] = {}
        self._seconds_a_case = math.inf

    def run(self, executor: Executor, slots: Callable[[], int], progress: Callable[[int, int], None]) -> None:
        """Finish every case. `slots()` says how many batches the executor can run at once."""
        try:
            with HeldInterrupt():
                while self._journal.finished < self._cases.count:
                    self._submit(executor, slots())
                    self._collect(_POLL)
                    progress(self._journal.finished, self._cases.count)
                    check_interrupt()
        except KeyboardInterrupt:
            raise Interrupted(f"interrupted {self._progress_note()}") from None
        except (BrokenExecutor, CancelledError) as error:
            cause = str(error).rstrip(".") or "its work was cancelled"
            raise MbsimError(f"the executor failed ({cause}) {self._progress_note()}") from error
        finally:
            for future in self._running:
                future.cancel()

    def _progress_note(self) -> str:
        return f"with {self._journal.finished:,} of {self._cases.count:,} cases finished; repeat the sweep to resume it"

    def _submit(self, executor: Executor, slots: int) -> None:
        """Keep one batch waiting behind each that runs. Batches shrink near the end, so that all end together."""
        seconds = max(_BATCH_SECONDS, slots / _BATCHES_A_SECOND)
        share = (self._cases.count - self._journal.finished) / (4 * slots)
        size = max(1, int(min(seconds / self._seconds_a_case, share, _LARGEST_BATCH)))
        while len(self._running) < 2 * slots and (batch := self._next_batch(size)):
            work = partial(self._job.run, [(case, self._cases.values(case)) for case in batch], 2 * seconds)
            try:
                self._running[executor.submit(work)] = batch
            except RuntimeError as error:  # as from a pool that was shut down
                raise BrokenExecutor(error) from error

    def _next_batch(self, size: int) -> list[int]:
        if self._suspects:
            return [self._suspects.popleft()]
        returned = [self._returned.popleft() for _ in range(min(size, len(self._returned)))]
        return returned or list(itertools.islice(self._fresh, size))

    def _collect(self, timeout: float) -> None:
        wait(self._running, timeout, FIRST_COMPLETED)
        done = [future for future in self._running if future.done()]
        # The good batches come first, so that an error in another does not lose them.
        for future in sorted(done, key=lambda future: future.cancelled() or future.exception() is not None):
            batch = self._running.pop(future)
            try:
                self._record(batch, future.result())
            except WorkerLost as loss:
                self._retry(batch, loss)
        self._journal.sync()

    def _record(self, batch: list[int], report: Report) -> None:
        for record, result in report.finished:
            self._journal.add(record, result)
        self._returned += batch[len(report.finished) :]
        self._seconds_a_case = max(report.seconds / len(report.finished), 1e-6)
        self._warning_filter.show(report.warnings)

    def _retry(self, batch: list[int], loss: WorkerLost) -> None:
        self._warning_filter.show([f"a worker died ({loss}); its cases are run again"])
        if len(batch) == 1:
            self._deaths[batch[0]] += loss.deaths
        if self._deaths[batch[0]] < _DEATHS:
            self._suspects += batch
        else:
            reason = f"each worker that ran this case died ({loss}); it may need more memory than there is"
            self._journal.add(Record(batch[0], "failed", reason, [], LOST))
