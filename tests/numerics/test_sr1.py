"""The properties that Ivanov (2012) proves, and the safeguards."""

import numpy as np
import pytest
import scipy.linalg

from mbsim.errors import InputError, SolverError
from mbsim.numerics.contract import Dense, LinearSystem, dense_system
from mbsim.numerics.inverse_estimate import full_matrix
from mbsim.numerics.sr1 import SR1, _powell_broyden, inverse_iteration, sr1_solver


def positive_definite(rng, n, condition=100.0):
    Q = np.linalg.qr(rng.normal(size=(n, n)))[0]
    A = Q * np.geomspace(1, condition, n) @ Q.T
    return (A + A.T) / 2


def traced_solve(A_old, A, b):
    """Solve with A from the inverse of A_old; return each x that is tried and the H in force when it is."""
    dense = Dense(A=A_old)
    plain, trace = dense_system(dense), []

    def multiply(x, out):
        out[:] = dense.A @ x
        trace.append((x.copy(), full_matrix(sr1.estimate)))

    system = LinearSystem(
        guess_product=np.zeros(0),
        multiply=multiply,
        assemble=plain.assemble,
        diagonal=plain.diagonal,
        precision=plain.precision,
        poll=None,
    )
    sr1 = inverse_iteration(system, rtol=1e-9, atol=0.0, from_zero=True)
    solver, x = sr1_solver(sr1), np.zeros(len(b))
    assert solver.solve(b, x)
    dense.A = A
    trace.clear()
    assert solver.solve(b, x)
    assert system.fallbacks == 0
    return trace


@pytest.mark.parametrize("rank", [1, 2, 3, 5])
@pytest.mark.parametrize("seed", range(5))
def test_a_change_of_rank_k_takes_k_iterations_and_gives_the_inverse(rank, seed):
    rng = np.random.default_rng(seed)
    A, U, b = positive_definite(rng, 30), rng.normal(size=(30, rank)), rng.normal(size=30)
    solver = SR1(rtol=1e-10, inverse=np.linalg.inv(A))
    x = solver.solve(A + U @ U.T, b)
    assert solver.iterations == rank
    assert x == pytest.approx(np.linalg.solve(A + U @ U.T, b), abs=1e-9)
    assert solver.inverse == pytest.approx(np.linalg.inv(A + U @ U.T), abs=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_every_secant_is_kept_and_distant_steps_are_conjugate(seed):
    rng = np.random.default_rng(seed)
    A_old, U = positive_definite(rng, 20), rng.normal(size=(20, 6))
    A = A_old + U @ U.T
    trace = traced_solve(A_old, A, rng.normal(size=20))
    steps = np.diff([np.zeros(20)] + [x for x, _ in trace], axis=0)
    steps /= np.sqrt(np.einsum("ki,ij,kj->k", steps, A, steps))[:, None]
    for k, (_, H) in enumerate(trace):
        assert np.abs(steps[:k] @ A @ H - steps[:k]).max(initial=0) < 1e-7
    assert len(steps) == 7
    assert np.abs(np.triu(steps @ A @ steps.T, 2)).max() < 1e-6


def test_a_small_definite_change_keeps_H_definite_and_the_errors_falling():
    rng = np.random.default_rng(0)
    for _ in range(300):
        A_old, F, b = positive_definite(rng, 10), positive_definite(rng, 10), rng.normal(size=10)
        A = A_old + rng.uniform(0.1, 0.95) * F / np.linalg.norm(F, 2)  # |H| = 1
        trace = traced_solve(A_old, A, b)
        assert all(np.linalg.eigvalsh(H)[0] > 0 for _, H in trace)
        assert np.all(np.diff([np.linalg.norm(x - np.linalg.solve(A, b)) for x, _ in trace]) < 0)
        assert np.all(np.diff([np.linalg.norm(H - np.linalg.inv(A)) for _, H in trace]) < 0)


@pytest.mark.parametrize("n", [1, 3, 8, 13, 64])
@pytest.mark.parametrize("unit", [1.0, 1e-12])
def test_it_follows_an_indefinitely_changing_sequence(n, unit):
    rng = np.random.default_rng(n)
    A, spin = positive_definite(rng, n, 1e4), rng.normal(size=(n, n))
    turn, solver = scipy.linalg.expm(2e-3 * (spin - spin.T)), SR1(rtol=1e-10)
    for _ in range(60):
        A, b = turn @ A @ turn.T, rng.normal(size=n)
        assert np.linalg.norm(A @ solver.solve(unit * A, unit * b) - b) <= 1.01e-10 * np.linalg.norm(b)


def test_a_vanishing_denominator_is_skipped():
    # With H = I, the first step is s = b and u'y = b'(A - I) A b, which these numbers make zero.
    A, b = np.diag([0.5, 2.0]), np.array([np.sqrt(8), 1.0])
    solver = SR1(inverse=np.eye(2))
    assert solver.solve(A, b) == pytest.approx(b / np.diag(A), rel=1e-8)
    assert np.abs(solver.inverse).max() < 10


def test_a_useless_estimate_falls_back_and_then_refreshes():
    rng = np.random.default_rng(1)
    A, b = positive_definite(rng, 120, 1e6), rng.normal(size=120)
    solver = SR1(inverse=-np.eye(120))
    assert solver.solve(A, b) == pytest.approx(np.linalg.solve(A, b), abs=1e-9)
    assert (solver.fallbacks, solver.refreshes) == (1, 1)


def test_the_powell_broyden_form_solves_by_itself():
    rng = np.random.default_rng(2)
    A, U, b = positive_definite(rng, 24), rng.normal(size=(24, 4)), rng.normal(size=24)
    dense, x = Dense(A=A), np.zeros(24)
    sr1 = inverse_iteration(dense_system(dense), rtol=1e-10, atol=0.0)
    assert sr1_solver(sr1).solve(b, x)
    dense.A = A + U @ U.T
    sr1.r[:] = dense.A @ x - b
    assert _powell_broyden(sr1, b, x)
    assert x == pytest.approx(np.linalg.solve(dense.A, b), abs=1e-9)
    assert sr1.iteration.system.iterations <= 5


def test_bad_systems_are_refused():
    with pytest.raises(SolverError, match="positive definite"):
        SR1().solve([[1, 2], [2, 1]], [1, 0])
    with pytest.raises(InputError, match="square"):
        SR1().solve([[1, 2]], [1, 0])
    with pytest.raises(InputError, match="inverse"):
        SR1(inverse=np.eye(3)).solve(np.eye(2), [1, 0])
