import numpy as np
import pytest

import mbsim
from mbsim.compiled import zeros
from mbsim.numerics.cg import cg_solver
from mbsim.numerics.contract import Dense, dense_system

FROZEN = {"method": "cg", "preconditioner": "frozen"}


def test_a_change_of_rank_k_takes_k_plus_one_iterations_and_a_new_matrix_gets_a_new_factor():
    random, n = np.random.default_rng(0), 60
    first, second, U = random.normal(size=(n, n)), random.normal(size=(n, n)), random.normal(size=(n, 3))
    system = dense_system(dense := Dense(A=zeros((n, n))))
    solver, b = cg_solver(system, 1e-8, None, False, 1000, frozen=True), random.normal(size=n)

    def solve(A):
        dense.A[:], system.iterations, x = A, 0, np.zeros(n)
        assert solver.prepare() and solver.solve(b, x)
        assert np.linalg.norm(A @ x - b) <= 1e-8 * np.linalg.norm(b)
        return system.iterations, system.refreshes

    A = first @ first.T + np.eye(n)
    assert solve(A) == (1, 0)
    assert solve(A + U @ U.T) == (4, 0)
    assert solve(second @ second.T + np.eye(n)) == (16 + 4 + n // 16 + 1, 1)
    dense.A[:] = -A
    assert not (solver.prepare() and solver.solve(b, np.zeros(n)))


def test_a_long_chain_takes_few_iterations_and_few_factors():
    result = mbsim.simulate(mbsim.library.pendulum(50).build(), 0.5, solver=FROZEN)
    np.testing.assert_allclose(result["tip"][-1], [0.10646494, -0.14027998, -0.96898316], atol=1e-7)  # from Pinocchio
    stats = result.stats["solver"]
    assert stats["mean_iterations"] < 8
    assert 0 < stats["refreshes"] < stats["solves"] / 5


@pytest.mark.parametrize("product", ["matrix-free", "assembled"])
def test_a_loop_moves_as_with_a_direct_solver(product):
    scenario = mbsim.load_scenario("slider_crank", {"duration": 0.5})
    found, expected = (scenario.run(solver=solver).q for solver in (FROZEN | {"product": product}, "aba"))
    np.testing.assert_allclose(found, expected, atol=1e-6)
