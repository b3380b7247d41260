import numpy as np
import pytest
from scipy.optimize import brentq, linprog, minimize

from mbsim.errors import InputError
from mbsim.numerics.interior_point import least_norm

# The test family of "Finding normal solutions of linear systems with two-sided bounds on the variables by the
# interior-point method" (2015), as (n, m).
SIZES = [(125, 100), (150, 100), (300, 100), (400, 100), (225, 200), (250, 200), (400, 200), (600, 200), (800, 200)]
FEASIBLE = ["ordinary", "fixed", "no interior", "small", "weights", "infinite", "1e20", "dependent", "degenerate"]
INFEASIBLE = ["by 1", "by 1e-3", "infinite", "1e20", "dependent"]
OPTIONS = [{}, {"linear_solver": "cg"}, {"barrier": "quadratic"}]
each_option = pytest.mark.parametrize("options", OPTIONS, ids=["default", "cg", "quadratic"])


def papers_problem(n, m, box):
    half = (n - m) / 2
    lower, upper = (0, half) if box == 1 else (0.1, 1)
    return np.hstack([np.eye(m), np.ones((m, n - m))]), np.full(m, half), lower, upper, np.arange(1.0, n + 1)


def papers_solution(A, b, lower, upper, weights):
    """The first m variables are equal, which leaves one equation in one multiplier."""
    m = len(b)
    shares = 1 / np.concatenate([np.full(m, weights[:m].sum()), weights[m:]])
    multiplier = brentq(lambda u: A[0] @ np.clip(u * shares, lower, upper) - b[0], 0, 1e9, xtol=1e-14)
    return np.clip(multiplier * shares, lower, upper)


def feasible_problem(kind, seed):
    """A problem, and its solution: x = clip(A'u / weights) is optimal for any u."""
    random = np.random.default_rng(seed)
    A, weights = random.normal(size=(10, 30)), 10 ** random.uniform(-1, 1, 30)
    lower = random.uniform(-2, 0.5, 30)
    upper = lower + random.uniform(0.5, 3, 30)
    if kind == "fixed":
        upper[:5] = lower[:5]
    if kind == "weights":
        weights = 10 ** random.uniform(-4, 4, 30)
    if kind in ("infinite", "1e20"):
        upper[:15] = np.inf if kind == "infinite" else 1e20
        lower[10:20] = -upper[0]
    if kind == "dependent":
        A[7:] = random.normal(size=(3, 7)) @ A[:7]
    if kind == "no interior":
        A[0] = np.arange(30) < 5
    free = random.normal(size=10) @ A / weights / 3
    if kind == "no interior":
        free[:5] = np.inf
    if kind == "weights":  # Left to chance, fewer than ten variables are free, and the problem has no interior.
        lower[:12], upper[:12] = free[:12] - 0.5, free[:12] + 0.5
    if kind == "degenerate":
        lower[:5], upper[:5] = free[:5], free[:5] + 1
    x, scale = np.clip(free, lower, upper), 1e-4 if kind == "small" else 1
    return (A, scale * A @ x, scale * lower, scale * upper, weights), scale * x


def infeasible_problem(kind, seed):
    (A, b, lower, upper, weights), _ = feasible_problem(kind, seed)
    if kind == "dependent":
        return A, b + np.eye(10)[9], lower, upper, weights
    y = np.random.default_rng(seed + 1000).normal(size=10)
    y /= np.linalg.norm(y)
    unbounded = np.maximum(-lower, upper) >= 1e20
    A[:, unbounded] -= np.outer(y, y @ A[:, unbounded])
    corner = np.where(unbounded, 0, np.where(y @ A > 0, upper, lower))
    return A, A @ corner + (1e-3 if kind == "by 1e-3" else 1) * y, lower, upper, weights


@pytest.mark.parametrize("box", [1, 2])
@pytest.mark.parametrize(("n", "m"), SIZES)
def test_the_papers_problems(n, m, box):
    problem = papers_problem(n, m, box)
    found = least_norm(*problem)
    assert found.status == "ok"
    assert found.iterations <= 20
    assert found.x == pytest.approx(papers_solution(*problem), abs=1e-7)


@pytest.mark.parametrize("options", OPTIONS[1:])
@pytest.mark.parametrize("box", [1, 2])
def test_the_options_solve_the_papers_problems_too(box, options):
    problem = papers_problem(800, 200, box)
    found = least_norm(*problem, **options)
    x, roots = papers_solution(*problem), problem[-1] ** 0.5
    assert found.status == "ok"
    assert np.abs((found.x - x) * roots).max() <= 1e-8 * np.linalg.norm(x * roots)  # The default tolerance.


@each_option
@pytest.mark.parametrize("kind", FEASIBLE)
def test_each_class_of_feasible_problem(kind, options):
    for seed in range(50):
        (A, b, lower, upper, weights), x = feasible_problem(kind, seed)
        found = least_norm(A, b, lower, upper, weights, **options)
        assert (found.status, found.certificate) == ("ok", None), seed
        assert np.all((lower <= found.x) & (found.x <= upper))
        for answer in (found.x, np.clip(found.multipliers @ A / weights, lower, upper)):
            assert np.linalg.norm((answer - x) * weights**0.5) <= 1e-6 * np.linalg.norm(x * weights**0.5), seed


@pytest.mark.parametrize("kind", [kind for kind in FEASIBLE if kind != "dependent"])
def test_sequential_quadratic_programming_agrees(kind):
    (A, b, lower, upper, weights), x = feasible_problem(kind, 0)
    unit = np.linalg.norm(x * weights**0.5) / weights**0.5
    peer = minimize(
        lambda y: (y @ y / 2, y),
        np.zeros(30),
        jac=True,
        method="SLSQP",
        bounds=np.column_stack([lower, upper]) / unit[:, None],
        constraints={"type": "eq", "fun": lambda y: A * unit @ y - b, "jac": lambda y: A * unit},
        options={"ftol": 1e-14},
    )
    assert least_norm(A, b, lower, upper, weights).x / unit == pytest.approx(peer.x, abs=1e-6)


@each_option
@pytest.mark.parametrize("kind", INFEASIBLE)
def test_each_class_of_infeasible_problem(kind, options):
    for seed in range(50):
        A, b, lower, upper, weights = infeasible_problem(kind, seed)
        found = least_norm(A, b, lower, upper, weights, **options)
        assert found.status == "infeasible", seed
        y = found.certificate
        z = y @ A
        pressed = np.abs(z) > 1e-8 * np.abs(y) @ np.abs(A).sum(axis=1)
        assert y @ b > z[pressed] @ np.where(z > 0, upper, lower)[pressed]
        if seed < 10:
            assert linprog(np.zeros(30), A_eq=A, b_eq=b, bounds=np.column_stack([lower, upper])).status == 2


def test_small_whole_numbers_with_their_ties_and_zero_rows_are_decided_as_linear_programming_decides_them():
    random = np.random.default_rng(0)
    for case in range(400):
        m, n = random.integers(1, 5), random.integers(1, 8)
        A, b = random.integers(-1, 3, (m, n)), random.integers(-2, 3, m)
        lower, upper = random.choice([-np.inf, -2, -1, 0, 0, 1], n), random.choice([1, 1, 2, np.inf], n)
        peer = linprog(np.zeros(n), A_eq=A, b_eq=b, bounds=np.column_stack([lower, upper]))
        assert least_norm(A, b, lower, upper).status == {0: "ok", 2: "infeasible"}[peer.status], case


@each_option
@pytest.mark.parametrize(("total", "x"), [(0, [0, 0, 0]), (2, [1, 2 / 3, 1 / 3]), (2.5, [1, 1, 0.5]), (3, [1, 1, 1])])
def test_three_variables_by_hand(total, x, options):
    found = least_norm([[1, 1, 1]], [total], 0, 1, [1, 2, 4], **options)
    assert (found.status, found.x) == ("ok", pytest.approx(x, abs=1e-7))


@each_option
def test_empty_problems_zero_rows_and_fixed_variables(options):
    assert least_norm(np.zeros((0, 2)), [], [1, -1], 2, **options).x == pytest.approx([1, 0], abs=1e-7)
    assert least_norm(np.zeros((1, 0)), [0], [], [], **options).status == "ok"
    assert least_norm(np.zeros((1, 0)), [-2], [], [], **options).certificate.tolist() == [-1]
    assert least_norm([[0, 0], [1, 1]], [1e-17, 1], 0, 1, **options).x == pytest.approx([0.5, 0.5])
    assert least_norm([[0, 0], [1, 1]], [1e-3, 1], 0, 1, **options).certificate.tolist() == [1, 0]
    assert least_norm([[1, 1]], [0.3], [0.1, 0.2], [0.1, 0.2], **options).status == "ok"
    assert least_norm([[1, 1]], [0.4], [0.1, 0.2], [0.1, 0.2], **options).status == "infeasible"


def test_a_variable_that_presses_on_its_bound_lies_exactly_there():
    assert least_norm([[1, -1, 1]], [2], 0.1, [0.7, 5, 5], [1, 2, 3]).x[:2].tolist() == [0.7, 0.1]


def test_running_out_of_iterations_is_no_verdict():
    found = least_norm(*feasible_problem("ordinary", 0)[0], max_iterations=2)
    assert (found.status, found.certificate, found.iterations) == ("limit", None, 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lower": [0, 2]}, r"lower\[1\] = 2 to upper\[1\] = 1"),
        ({"lower": np.inf, "upper": np.inf}, "no number lies"),
        ({"upper": [1, np.nan]}, r"upper\[1\] is nan"),
        ({"upper": [1]}, "length 2"),
        ({"lower": None}, "lower is not an array"),
        ({"weights": [1, 0]}, r"weights\[1\] is 0"),
        ({"b": [np.inf]}, r"b\[0\] is inf"),
        ({"barrier": "quadratc"}, "did you mean 'quadratic'"),
        ({"linear_solver": "lu"}, "unknown linear_solver"),
        ({"tolerance": -1}, "above 0"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        least_norm(**{"A": [[1, 1]], "b": [1], "lower": 0, "upper": 1} | change)
