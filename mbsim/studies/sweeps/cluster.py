"""A dask.distributed cluster as an executor."""

import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, InvalidStateError
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from mbsim.description.fields import Value, show
from mbsim.errors import InputError, MbsimError, warn
from mbsim.studies.sweeps.job import WorkerLost

if TYPE_CHECKING:
    import distributed

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 1.0


class Cluster(Executor):
    """Dask itself moves the tasks of a lost worker to another, and gives up on a task that has killed four.

    Its own executor is not used, since that misreads a result whose worker dies just after handing it over.
    """

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("a scheduler needs Dask; install it with: pip install 'dask[distributed]'") from None
        if not isinstance(address, str) or not address.strip():  # With no address, Dask would start a cluster.
            raise InputError(f"expected a scheduler's address, such as tcp://HOST:8786, not {show(address)}")
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError, OverflowError) as error:
            remedy = "start one with `dask scheduler`, and give the address that it prints"
            raise InputError(f"no scheduler answers at {show(address)} ({error}); {remedy}") from None
        self._threads, self._counted = 0, -_RECOUNT_SECONDS

    def prepare(self, function: Callable[[], object]) -> None:
        """Wait for a worker, and call `function` on one worker of each machine."""
        if not self._workers():
            warn("the cluster has no workers yet; the sweep waits for `dask worker` to start one")
            while not self._workers():
                time.sleep(0.2)
        one_of_each = {address.rpartition(":")[0]: address for address in self._workers()}
        for future in [self._submit(function, workers=[one], allow_other_workers=True) for one in one_of_each.values()]:
            with suppress(WorkerLost):  # The cases will show which of them is to blame.
                future.result()

    def slots(self) -> int:
        """Return the threads of the workers, which may come and go."""
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            self._threads, self._counted = sum(self._workers().values()), time.monotonic()
        return max(1, self._threads)

    def _workers(self) -> dict[str, int]:
        return self._ask(lambda: self._client.nthreads())

    def submit(self, function: Callable[..., Value], /, *arguments: object, **keywords: object) -> Future[Value]:
        return self._submit(partial(function, *arguments, **keywords))

    def _submit(self, function: Callable[[], Value], **placement: object) -> Future[Value]:
        future: Future[Value] = Future()
        task = self._ask(lambda: self._client.submit(function, pure=False, **placement))
        task.add_done_callback(partial(_pass_on, future))
        return future

    def _ask(self, request: Callable[[], Value]) -> Value:
        try:
            return request()
        except Exception as error:  # A closed client fails in several ways.
            if isinstance(error, OSError) or self._client.status != "running":
                raise BrokenExecutor("the connection to the scheduler was lost") from error
            raise

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """Leave the cluster running. The scheduler drops the tasks of a client that has gone."""
        self._client.close()


def _pass_on(future: Future[Value], task: "distributed.Future") -> None:
    from distributed import KilledWorker

    with suppress(InvalidStateError):  # The sweep has ended, and cancelled it.
        try:
            result = task.result()
        except KilledWorker as error:
            future.set_exception(WorkerLost("on the cluster", error.allowed_failures + 1))
        except MbsimError as error:
            future.set_exception(error)
        except BaseException as error:
            future.set_exception(BrokenExecutor(f"{type(error).__name__} on the cluster: {error}"))
        else:
            future.set_result(result)
