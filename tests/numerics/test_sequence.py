"""What SR1 and ConjugateGradients share: one size for life, copies, and threads."""

import copy
import itertools
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from mbsim import InputError
from mbsim.numerics import SR1, ConjugateGradients

pytestmark = pytest.mark.parametrize("kind", [SR1, ConjugateGradients])


def system(n, t=0.0):
    root = np.random.default_rng(n).normal(size=(n, n)) + t
    return root @ root.T + n * np.eye(n), np.cos(t + np.arange(n))


@pytest.mark.parametrize("solution", [None, np.zeros(200)])
def test_the_size_does_not_follow_the_attribute_solution(kind, solution):
    solver = kind()
    solver.solve(*system(3))
    solver.solution = solution
    with pytest.raises(InputError, match=f"make a new {kind.__name__}"):
        solver.solve(*system(200))


def test_a_solution_that_was_set_is_checked(kind):
    solver = kind()
    solver.solution = np.zeros(2)
    with pytest.raises(InputError, match="solution has shape"):
        solver.solve(*system(3))


def test_ctrl_c_at_any_line_leaves_it_sound(kind):
    kind().solve(*system(3))

    def interrupt(frame, event, argument):
        if "mbsim" in frame.f_globals.get("__name__", "") and next(lines) == stop:
            raise KeyboardInterrupt
        return interrupt

    for stop in itertools.count():  # noqa: B007
        solver, lines, before = kind(), itertools.count(), sys.gettrace()
        try:
            sys.settrace(interrupt)
            solver.solve(*system(3))
            break
        except KeyboardInterrupt:
            pass
        finally:
            sys.settrace(before)
        A, b = system(40)
        try:
            x = solver.solve(A, b)
        except InputError:
            A, b = system(3)
            x = solver.solve(A, b)
        assert A @ x == pytest.approx(b, abs=1e-6)


@pytest.mark.parametrize("used", [0, 3])
@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda solver: pickle.loads(pickle.dumps(solver))])
def test_a_copy_goes_on_by_itself_from_the_same_point(kind, duplicate, used):
    def course(solver, steps):
        return [(solver.solve(*system(11, 0.01 * k)).tolist(), solver.iterations) for k in steps]

    original = kind()
    course(original, range(used))
    twin = duplicate(original)
    expected = course(original, range(3, 8))
    original.solution[:] = 0
    del original
    assert course(twin, range(3, 8)) == expected


def test_threads_take_turns(kind):
    solver = kind()

    def error(k):
        A, b = system(60 + k % 2, k % 5)
        try:
            return np.abs(A @ solver.solve(A, b) - b).max()
        except InputError:
            return None

    with ThreadPoolExecutor(4) as pool:
        errors = [each for each in pool.map(error, range(400)) if each is not None]
    assert len(errors) == 200
    assert max(errors) < 1e-6
