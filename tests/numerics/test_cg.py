import numpy as np
import pytest

from mbsim.errors import SolverError
from mbsim.numerics.cg import ConjugateGradients


def papers_problem(rng, m, n):
    A, D = rng.integers(-5, 5, (m, n)), rng.integers(5, 16, n)
    return A * D @ A.T, rng.integers(-500, 500, m)


def test_two_by_two_takes_two_iterations():
    solver = ConjugateGradients()
    assert solver.solve([[4, 1], [1, 3]], [1, 2]) == pytest.approx([1 / 11, 7 / 11])
    assert solver.iterations == 2


@pytest.mark.parametrize(("m", "published"), [(10, 10), (30, 29), (50, 39), (100, 51), (200, 61)])
def test_table_3_of_the_paper_on_conjugate_directions(m, published):
    rng, counts = np.random.default_rng(m), []
    for _ in range(50):
        B, r = papers_problem(rng, m, 3 * m // 2)
        solver = ConjugateGradients(rtol=0, atol=0.01)
        assert np.linalg.norm(B @ solver.solve(B, r, guess=np.ones(m)) - r) <= 0.01
        counts.append(solver.iterations)
    assert np.mean(counts) == pytest.approx(published, rel=0.2)


def test_the_last_solution_is_a_warm_start():
    B, r = papers_problem(np.random.default_rng(0), 100, 150)
    solver = ConjugateGradients()
    solver.solve(B, r)
    cold = solver.iterations
    changed = B + 1e-6 * np.diag(np.diag(B))
    assert solver.solve(changed, r) == pytest.approx(np.linalg.solve(changed, r), abs=1e-7)
    assert solver.iterations < cold / 2


def test_dependent_rows_are_harmless_if_consistent_and_break_down_if_not():
    B = np.array([[1.0, 1.0], [1.0, 1.0]])
    assert B @ ConjugateGradients().solve(B, [2, 2]) == pytest.approx([2, 2])
    solver = ConjugateGradients()
    with pytest.raises(SolverError):
        solver.solve(B, [2, 1])
    assert np.abs(solver.solution).max() < 10


def test_the_limit_is_an_error_and_a_zero_right_side_gives_zero():
    B, r = papers_problem(np.random.default_rng(0), 30, 45)
    with pytest.raises(SolverError, match="max_iterations"):
        ConjugateGradients(max_iterations=3).solve(B, r)
    assert not ConjugateGradients().solve(B, 0 * r, guess=r).any()
