import numpy as np
import pytest
from scipy.optimize import linprog

from mbsim.errors import InputError
from mbsim.numerics.fejer import solve_inequalities, solve_nonnegative


def with_interior(random, rank=10):
    A = random.normal(size=(40, rank)) @ (random.normal(size=(rank, 10)) if rank < 10 else np.eye(10))
    return A, A @ random.normal(size=10) + random.uniform(0.1, 1, 40)


def low_rank(random):
    return with_interior(random, rank=5)


def scaled_rows(random):
    A, b = with_interior(random)
    scales = 10 ** random.uniform(-3, 3, 40)
    return A * scales[:, None], b * scales


def scaled_columns(random):
    A, b = with_interior(random)
    return A * 10 ** random.uniform(-1.5, 1.5, 10), b


def equalities(random):
    A, slack = random.normal(size=(40, 10)), random.uniform(0.1, 1, 40)
    A[3:6], slack[:6] = -A[:3], 0
    return A, A @ random.normal(size=10) + slack


def tight_at_a_point(random):
    A, slack = random.normal(size=(40, 10)), random.uniform(0.1, 1, 40)
    slack[:25] = 0
    return A, A @ random.normal(size=10) + slack


def opposed_rows(random, gap=0.1):
    A, b = with_interior(random)
    A[1], b[1] = -A[0], -b[0] - gap
    return A, b


def all_shifted(random):
    A, b = with_interior(random)
    return A, b - 1


def independent_rows(random):
    return random.normal(size=(2, 10)), random.normal(size=2)


def oracle(**system):
    A = next(iter(system.values()))
    return {0: "feasible", 2: "infeasible"}[linprog(np.zeros(A.shape[1]), **system).status]


def check_inequalities(A, b, found):
    norms = np.linalg.norm(A, axis=1)
    if found.status == "feasible":
        assert np.all(A @ found.x - b <= 1.001e-9 * norms)
        assert found.certificate is None
    else:
        y = found.certificate
        assert y.min() >= 0 > b @ y
        assert np.linalg.norm(y @ A) <= 1e-9 * (y @ norms)


@pytest.mark.parametrize(
    "problem",
    [
        with_interior,
        low_rank,
        scaled_rows,
        scaled_columns,
        equalities,
        tight_at_a_point,
        opposed_rows,
        all_shifted,
        independent_rows,
    ],
)
def test_each_class_of_problem_is_decided_as_linear_programming_decides_it(problem):
    for seed in range(50):
        A, b = problem(np.random.default_rng(seed))
        found = solve_inequalities(A, b)
        assert found.status == oracle(A_ub=A, b_ub=b, bounds=(None, None)), seed
        check_inequalities(A, b, found)


def test_a_system_of_the_papers_size_takes_few_steps_whatever_the_column_scales():
    random = np.random.default_rng(0)
    A, start = random.normal(size=(285, 136)), random.normal(size=136)
    for scales in (1.0, 10 ** random.uniform(-1.5, 1.5, 136)):
        found = solve_inequalities(A * scales, np.ones(285), start / scales)
        check_inequalities(A * scales, np.ones(285), found)
        assert 0 < found.iterations < 30


def test_one_update_by_hand():
    found = solve_inequalities([[-1, 0], [0, -1], [1, 1]], [-1, -1, 3])
    assert (found.status, found.iterations) == ("feasible", 1)
    assert found.x == pytest.approx([1.3, 1.3])


def test_the_certificate_names_only_the_rows_that_conflict():
    assert solve_inequalities([[1], [-1]], [0, -1]).certificate == pytest.approx([0.5, 0.5])
    A = np.vstack([np.eye(3), -np.eye(3), [[-1, -1, 0]]])
    assert np.flatnonzero(solve_inequalities(A, [1, 1, 1, 0, 0, -0.5, -3]).certificate).tolist() == [0, 1, 6]


def test_every_row_of_a_certificate_is_needed():
    for seed in range(10):
        A, b = all_shifted(np.random.default_rng(seed))
        rows = np.flatnonzero(solve_inequalities(A, b - 1).certificate)
        for left_out in rows:
            others = rows[rows != left_out]
            assert oracle(A_ub=A[others], b_ub=b[others] - 1, bounds=(None, None)) == "feasible"


@pytest.mark.parametrize("gap", [1e-3, 1e-7])
def test_a_narrow_conflict_is_found(gap):
    for seed in range(20):
        A, b = opposed_rows(np.random.default_rng(seed), gap)
        found = solve_inequalities(A, b)
        assert found.status == "infeasible"
        check_inequalities(A, b, found)


def test_a_feasible_start_comes_back_unchanged():
    found = solve_inequalities([[1, 1], [1, -1]], [1, 1], start=[0.1, -0.7])
    assert (found.x.tolist(), found.iterations) == ([0.1, -0.7], 0)


def test_large_numbers_do_not_hide_a_solution():
    A, b = equalities(np.random.default_rng(0))
    assert solve_inequalities(A, 1e12 * b).status == "feasible"
    assert solve_inequalities(1e200 * A, 1e200 * b).status == "feasible"
    b[20:] = 1e20
    check_inequalities(A, b, solve_inequalities(A, b))


@pytest.mark.parametrize(
    ("A", "b", "inequalities", "equations"),
    [
        (np.zeros((0, 2)), [], "feasible", "feasible"),
        (np.zeros((0, 0)), [], "feasible", "feasible"),
        (np.zeros((2, 0)), [0, 0], "feasible", "feasible"),
        (np.zeros((2, 0)), [1, 0], "feasible", "infeasible"),
        (np.zeros((2, 0)), [1, -1], "infeasible", "infeasible"),
        (np.array([[0, 0], [-1, 0]]), [0, -1], "feasible", "feasible"),
        (np.array([[0, 0], [-1, 0]]), [-1, -1], "infeasible", "infeasible"),
    ],
)
def test_empty_and_zero_rows_and_columns(A, b, inequalities, equations):
    for solve, status in ((solve_inequalities, inequalities), (solve_nonnegative, equations)):
        found = solve(A, b)
        assert (found.status, found.x.shape) == (status, (A.shape[1],))
        assert status == "feasible" or found.certificate @ b < 0


def test_running_out_of_iterations_is_no_verdict():
    found = solve_inequalities(*equalities(np.random.default_rng(0)), max_iterations=3)
    assert (found.status, found.certificate, found.iterations) == ("limit", None, 3)


@pytest.mark.parametrize("kind", ["interior", "sparse", "any", "dependent", "inconsistent", "scaled", "tall"])
def test_nonnegative_solutions_agree_with_linear_programming(kind):
    for seed in range(30):
        random = np.random.default_rng(seed)
        A, x = random.normal(size=(25 if kind == "tall" else 10, 20)), random.uniform(0, 1, 20)
        if kind in ("sparse", "tall"):
            x[3:] = 0
        if kind in ("dependent", "inconsistent"):
            A[7:] = random.normal(size=(3, 7)) @ A[:7]
        b = random.normal(size=10) if kind in ("any", "inconsistent", "scaled") else A @ x
        status = oracle(A_eq=A, b_eq=b)
        if kind == "scaled":
            rows = 10 ** random.uniform(-3, 3, 10)
            A, b = rows[:, None] * A * 10 ** random.uniform(-2, 2, 20), rows * b
        found, norms = solve_nonnegative(A, b), np.linalg.norm(A, axis=1)
        assert found.status == status, seed
        if status == "feasible":
            assert found.x.min() >= 0
            assert np.all(np.abs(A @ found.x - b) <= 5e-9 * norms)
        else:
            assert found.certificate @ b < 0
            assert (found.certificate @ A).min() >= -1e-8


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"A": [1, 2]}, "A has shape"),
        ({"A": [[1, np.nan]]}, r"A\[0, 1\] is nan"),
        ({"A": [[1j, 0]]}, "real numbers"),
        ({"A": [[1, 2], [3]]}, "equal length"),
        ({"b": [1, 2]}, "length 1"),
        ({"b": ["1"]}, "real numbers"),
        ({"start": [0, np.inf]}, r"start\[1\] is inf"),
        ({"relaxation": 2}, "below 2"),
        ({"tolerance": 0}, "above 0"),
        ({"max_iterations": 1.5}, "whole number"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        solve_inequalities(**{"A": [[1, 2]], "b": [1]} | change)
