"""Where the cases run: local processes, a cluster, or the user's executor."""

from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack, contextmanager

from mbsim.compiled import blas_threads
from mbsim.description.fields import as_count, show, within
from mbsim.errors import InputError, MbsimError
from mbsim.studies.sweeps.cluster import Cluster
from mbsim.studies.sweeps.processes import LocalPool, usable_cores


class Backend:
    """`size` is how many cases run at once."""

    def __init__(self, workers: int | None, executor: Executor | None, scheduler: str | None) -> None:
        if scheduler is not None and (workers is not None or executor is not None):
            raise InputError("a scheduler has its own workers; give it without `workers` or an executor")
        if executor is not None and (isinstance(executor, type) or not callable(getattr(executor, "submit", None))):
            raise InputError(f"expected an executor, such as ThreadPoolExecutor(4), not {show(executor)}")
        if workers is None:
            workers = getattr(executor, "_max_workers", None) or usable_cores()
        self.size: int = within(("workers",), lambda: as_count(workers))
        self.is_local = executor is None and scheduler is None
        self._executor, self._scheduler = executor, scheduler

    def connect(self, held: ExitStack) -> None:
        """Reach the scheduler, if there is one, so that a wrong address is found before the folder is touched."""
        if self._scheduler is not None:
            self._executor = held.enter_context(Cluster(self._scheduler))

    @contextmanager
    def running(self, cases: int, load_kernels: Callable[[], object]) -> Iterator[tuple[Executor, Callable[[], int]]]:
        """Yield the executor for this many cases, and a function that says how many it can run at once."""
        try:
            with blas_threads(1):
                if self._executor is None:
                    with LocalPool(size := min(self.size, cases)) as pool:
                        yield pool, lambda: size
                elif isinstance(self._executor, Cluster):
                    self._executor.prepare(load_kernels)
                    yield self._executor, self._executor.slots
                else:
                    yield self._executor, lambda: self.size
        except BrokenExecutor as error:
            raise MbsimError(f"the workers could not start ({error}); mend that, and repeat the sweep") from error
