"""Worker processes on this machine.

The standard pool will not do: it runs an unguarded script again in each worker or forks among threads, breaks for good
when one worker dies, cannot stop a running task, and leaves its workers behind when the parent is killed.

Nor will loky. Its workers start afresh, which doubles a sweep's memory and the time of a short one. It too breaks when
one worker dies, so it takes a pool for each worker to tell which case is to blame, and those would fork among threads.
"""

import gc
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any, NoReturn

from mbsim.description.fields import Value
from mbsim.studies.sweeps.job import WorkerLost

# The replies get standard output to themselves, before any import can print to it.
_START = (
    "import os, sys; sys.path[:] = sys.argv[1:]; replies = open(os.dup(1), 'wb'); os.dup2(2, 1); "
    f"from {__name__} import serve; serve(sys.stdin.buffer, replies)"
)


def usable_cores() -> int:
    """Return the cores that this process may use, within its affinity and its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # There is no such file, or the quota is "max".
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def can_fork() -> bool:
    """A fork inherits the imports and the kernels, and so saves a second. Another thread's locks would hang it."""
    return sys.platform == "linux" and threading.active_count() == 1


def serve(requests: IO[bytes], replies: IO[bytes]) -> NoReturn:
    """Call each function that arrives, and send back its result or its error. End as soon as the parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                inbox.put(pickle.load(requests))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    reply: tuple[object, Exception | None] = None, None  # The first says that the worker is up.
    try:
        while True:
            pickle.dump(reply, replies)
            replies.flush()
            try:
                reply = pickle.loads(inbox.get())(), None
            except Exception as error:
                reply = None, error
    finally:
        os._exit(1)


class _Fork:
    """A forked worker, with as much of Popen's interface as is needed."""

    def __init__(self) -> None:
        (requests, to_worker), (from_worker, replies) = os.pipe(), os.pipe()
        self.returncode: int | None = None
        self.pid = os.fork()
        if self.pid == 0:
            try:
                gc.freeze()  # The parent's objects must not be finalised here, nor their pages copied by a collection.
                low, high = sorted((requests, replies))
                for first, end in (3, low), (low + 1, high), (high + 1, os.sysconf("SC_OPEN_MAX")):
                    os.closerange(first, end)  # Else the folder's lock and the other workers' pipes would stay open.
                serve(os.fdopen(requests, "rb"), os.fdopen(replies, "wb"))
            finally:
                os._exit(1)
        os.close(requests)
        os.close(replies)
        self.stdin, self.stdout = os.fdopen(to_worker, "wb"), os.fdopen(from_worker, "rb")

    def kill(self) -> None:
        if self.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)

    def wait(self) -> int:
        if self.returncode is None:
            self.returncode = 0  # if a program that ignores SIGCHLD has thrown the status away
            with suppress(ChildProcessError):
                self.returncode = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        return self.returncode


class Worker:
    """One process that calls the functions it is sent, in order."""

    def __init__(self) -> None:
        self._is_up = False
        self._process: Any  # a _Fork, or a Popen whose pipes are known to be open
        try:
            if can_fork():
                self._process = _Fork()
            else:  # In a session of its own, so that Ctrl-C cannot reach it while it imports.
                command, pipe = [sys.executable, "-c", _START, *map(str, sys.path)], subprocess.PIPE
                self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
        except OSError as error:
            raise BrokenExecutor(f"no worker could be started: {error.strerror}") from None

    def send(self, function: Callable[[], object]) -> None:
        with suppress(OSError):  # `receive` reports a death.
            pickle.dump(pickle.dumps(function), self._process.stdin)
            self._process.stdin.flush()

    def receive(self) -> Any:
        try:
            if not self._is_up:
                pickle.load(self._process.stdout)
                self._is_up = True
            result, error = pickle.load(self._process.stdout)
        except (EOFError, pickle.UnpicklingError):
            status = self._process.wait()
            ending = f"signal {-status}" if status < 0 else f"exit status {status}"
            if status > 0 and not self._is_up:
                raise BrokenExecutor(f"a worker ended as it started, with {ending}") from None
            raise WorkerLost(ending) from None
        if error:
            raise error
        return result

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        for pipe in self._process.stdin, self._process.stdout:
            with suppress(OSError):
                pipe.close()


class LocalPool(ThreadPoolExecutor):
    """Each thread passes its calls to a process. One that dies is replaced, and shutting down kills them all."""

    def __init__(self, size: int) -> None:
        super().__init__(size)
        self._guard, self._is_closed = threading.Lock(), False
        self._workers: list[Worker] = []
        self._idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        try:
            for _ in range(size):  # now, before the first thread rules out a fork
                self._add_worker()
        except BaseException:
            self.shutdown()
            raise

    def _add_worker(self) -> None:
        self._workers.append(Worker())
        self._idle.put(self._workers[-1])

    def submit(self, function: Callable[..., Value], /, *arguments: object, **keywords: object) -> Future[Value]:
        return super().submit(self._call, partial(function, *arguments, **keywords))

    def _call(self, function: Callable[[], object]) -> Any:
        with self._guard:
            if self._is_closed:
                raise BrokenExecutor("the pool is shut down")
            if self._idle.empty():
                self._add_worker()
            worker = self._idle.get()
        worker.send(function)
        try:
            return worker.receive()
        except (WorkerLost, BrokenExecutor):
            with self._guard:
                self._workers.remove(worker)
            worker.close()
            raise
        finally:
            if worker in self._workers:
                self._idle.put(worker)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        with self._guard:
            self._is_closed = True
            for worker in self._workers:
                worker.kill()
        super().shutdown(wait=True, cancel_futures=True)
        for worker in self._workers:
            worker.close()
