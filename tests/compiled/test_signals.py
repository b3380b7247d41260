import _thread
import ctypes
import gc
import signal
import traceback
import weakref
from collections.abc import Callable
from contextlib import contextmanager

import pytest

from mbsim.compiled import HeldInterrupt, Struct, check_interrupt, kernel, machine_code

pytestmark = pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="it needs the signals of POSIX")


class Alarm(Exception):
    pass


def ring(number, frame):
    raise Alarm


@contextmanager
def handling(number, handler):
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)


class Calls(Struct):
    function: Callable[[float, int, bool], float]


@kernel
def call(calls: Calls, times: int) -> float:
    total = 0.0
    for k in range(times):
        total += calls.function(0.5, k, k == 1)
    return total


def test_numbers_of_each_kind_reach_python():
    seen = []
    assert call(Calls(function=lambda *numbers: seen.append(numbers) or 2.0), 2) == 4.0
    assert seen == [(0.5, 0, False), (0.5, 1, True)]


def test_a_handlers_exception_crosses_a_kernel_wherever_it_comes():
    calls = Calls(function=lambda x, k, flag: x)
    call(calls, 1)
    with handling(signal.SIGVTALRM, ring):
        for _ in range(50):
            with pytest.raises(Alarm):
                signal.setitimer(signal.ITIMER_VIRTUAL, 0.001)
                call(calls, 10**7)


def test_an_exception_keeps_its_traceback_and_is_not_leaked():
    def fail(*numbers):
        raise Alarm

    try:
        call(Calls(function=fail), 1)
    except Alarm as alarm:
        assert traceback.extract_tb(alarm.__traceback__)[-1].name == "fail"
        reference = weakref.ref(alarm)
    gc.collect()
    assert reference() is None


@pytest.mark.parametrize(
    ("number", "handler", "raised"),
    [("SIGUSR1", ring, Alarm), ("SIGINT", signal.default_int_handler, KeyboardInterrupt)],
)
def test_a_handlers_exception_outlasts_the_compiler(monkeypatch, number, handler, raised):
    @kernel
    def double(x: float) -> float:
        return 2 * x

    number, emit = signal.Signals[number], machine_code.emit
    from_llvm = ctypes.CFUNCTYPE(None)(lambda: _thread.interrupt_main(number))
    with handling(number, handler):
        with monkeypatch.context() as patch, pytest.raises(raised):
            patch.setattr(machine_code, "emit", lambda module: from_llvm() or emit(module))
            double(1.0)
        assert signal.getsignal(number) is handler
    assert double(1.0) == 2.0


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_termination_can_count_as_ctrl_c(name):
    number = signal.Signals[name]
    with handling(number, signal.SIG_DFL):
        with HeldInterrupt(and_termination=True):
            assert callable(signal.getsignal(number))
            signal.raise_signal(number)
            with pytest.raises(KeyboardInterrupt):
                check_interrupt()
        assert signal.getsignal(number) == signal.SIG_DFL


def test_a_hang_up_stays_ignored_under_nohup():
    with handling(signal.SIGHUP, signal.SIG_IGN), HeldInterrupt(and_termination=True):
        assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
