import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der, rosen_hess

from mbsim.errors import InputError
from mbsim.numerics.modified_cholesky import modified_cholesky
from mbsim.numerics.newton import minimize

METHODS = [
    {"variant": "gill-murray", "pivot": "diagonal"},
    {"variant": "gill-murray", "pivot": "gradient"},
    {"variant": "scaled", "pivot": "diagonal"},
    {"variant": "scaled", "pivot": "gradient"},
]
each_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: "-".join(method.values()))


def differentiated(function):
    """The function, its gradient by complex steps, and its Hessian by central differences of that."""

    def gradient(x):
        return np.array([function(x + 1e-30j * unit).imag * 1e30 for unit in np.eye(len(x))])

    def hessian(x):
        return np.array([(gradient(x + step) - gradient(x - step)) / 2e-5 for step in 1e-5 * np.eye(len(x))])

    return function, gradient, hessian


def wood(x):
    a, b, c, d = x
    valleys = 100 * (b - a**2) ** 2 + (1 - a) ** 2 + 90 * (d - c**2) ** 2 + (1 - c) ** 2
    return valleys + 10 * (b + d - 2) ** 2 + 0.1 * (b - d) ** 2


def powell(x):
    a, b, c, d = x
    return (a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4


def saddle(x):
    return x[0] ** 2 - x[1] ** 2 + x[1] ** 4 / 2


def hidden_saddle(x):
    return x @ x / 2 + 1.5 * x[0] * x[1] + np.sum(x**4) / 4


def pendulum(links, relative=True):
    """The potential of a chain of unit masses and lengths, in angles from upright."""
    weights = 9.81 * np.arange(links, 0, -1)
    T = np.tri(links) if relative else np.eye(links)
    return (
        lambda q: weights @ np.cos(T @ q),
        lambda q: -(weights * np.sin(T @ q)) @ T,
        lambda q: -(T.T * (weights * np.cos(T @ q))) @ T,
    )


def quadratic(H):
    return lambda x: x @ H @ x / 2, lambda x: H @ x, lambda x: H


@each_method
@pytest.mark.parametrize("max_step", [1.0, np.inf])
@pytest.mark.parametrize(
    ("problem", "start", "least"),
    [
        ((rosen, rosen_der, rosen_hess), [-1.2, 1], 0),
        (differentiated(wood), [-3, -1, -3, -1], 0),
        (differentiated(powell), [3, -1, 0, 1], 0),
        (differentiated(saddle), [1, 0], -0.5),
        (differentiated(hidden_saddle), [0, 0], -0.125),
        (pendulum(10), np.zeros(10), -539.55),
    ],
    ids=["rosenbrock", "wood", "powell", "saddle", "hidden saddle", "pendulum"],
)
def test_the_standard_functions(problem, start, least, max_step, method):
    found = minimize(*problem, start, max_step=max_step, **method)
    assert found.status == "ok"
    assert found.value == problem[0](found.x) == pytest.approx(least, abs=1e-12)
    assert found.iterations < found.evaluations
    assert found.iterations <= 50


@each_method
def test_random_starts(method):
    random = np.random.default_rng(0)
    for _ in range(15):
        found = minimize(*differentiated(wood), random.uniform(-3, 3, 4), **method)
        assert (found.status, found.x) == ("ok", pytest.approx(np.ones(4), abs=1e-9))
        found = minimize(*pendulum(10), random.uniform(-3, 3, 10), **method)
        assert (found.status, found.value) == ("ok", pytest.approx(-539.55, abs=1e-11))


@each_method
@pytest.mark.parametrize("relative", [True, False])
def test_a_long_upright_pendulum_falls_in_few_steps_and_winds_no_angle(relative, method):
    found = minimize(*pendulum(100, relative), np.zeros(100), **method)
    assert (found.status, found.value) == ("ok", pytest.approx(-9.81 * 5050))
    assert np.abs(found.x).max() == pytest.approx(np.pi)
    assert found.iterations <= 30


def test_no_saddle_passes_for_a_minimum():
    random = np.random.default_rng(1)
    for _ in range(100):
        axes = np.linalg.qr(random.normal(size=(6, 6)))[0]
        H = axes * [-(10 ** random.uniform(-7, 0)), 0, 1, 2, 3, 4] @ axes.T
        assert minimize(*quadratic(H), np.zeros(6), max_iterations=1).value < 0


def test_a_stiff_spring_hides_no_soft_instability():
    found = minimize(*differentiated(lambda x: 1e10 * x[0] ** 2 + np.cos(x[1])), [0, 0])
    assert (found.status, found.value) == ("ok", pytest.approx(-1))


@each_method
def test_a_ring_of_minima_is_reached_with_an_inexact_hessian(method):
    for start in np.random.default_rng(2).normal(size=(20, 3)):
        found = minimize(*differentiated(lambda x: (x @ x - 1) ** 2), start, **method)
        assert (found.status, found.x @ found.x) == ("ok", pytest.approx(1, abs=1e-7))


def test_a_neutral_coordinate_does_not_drift_on_rounding_errors():
    function, gradient, hessian = quadratic(np.diag([1.0, 0.0]))
    found = minimize(function, lambda x: gradient(x) + 1e-15, lambda x: hessian(x) - 1e-16, [3, 0.5])
    assert (found.status, found.x) == ("ok", pytest.approx([0, 0.5]))


@each_method
def test_on_a_sphere_the_least_eigenvector_is_found_from_the_greatest(method):
    H = np.random.default_rng(3).normal(size=(5, 5))
    H += H.T
    values, vectors = np.linalg.eigh(H)

    def tangents(x):
        return np.linalg.svd(x[None])[2][1:]

    def retract(x, step):
        x += step @ tangents(x)
        return x / np.linalg.norm(x)

    found = minimize(
        lambda x: x @ H @ x / 2,
        lambda x: tangents(x) @ H @ x,
        lambda x: tangents(x) @ H @ tangents(x).T - x @ H @ x * np.eye(4),
        vectors[:, -1],
        retract=retract,
        **method,
    )
    assert (found.status, found.value) == ("ok", pytest.approx(values[0] / 2, abs=1e-13))


def test_a_point_with_no_freedom_is_a_minimum():
    found = minimize(lambda x: 2.0, lambda x: [], lambda x: [], [1, 2], retract=lambda x, step: x)
    assert (found.status, found.x.tolist(), found.value, found.iterations) == ("ok", [1, 2], 2, 0)


@pytest.mark.parametrize("outside", [np.nan, np.inf, -np.inf])
def test_a_value_that_is_not_finite_is_a_failed_trial(outside):
    def function(x):
        return x[0] - np.log(x[0]) if x[0] > 0 else outside

    found = minimize(function, lambda x: 1 - 1 / x, lambda x: [x**-2], [10], max_step=np.inf)
    assert (found.status, found.x) == ("ok", pytest.approx([1], abs=1e-10))


def test_each_failure_has_its_status():
    slope = (lambda x: x[0], lambda x: [1], lambda x: [[0]])
    assert minimize(*slope, [0], floor=-10).status == "unbounded"
    found = minimize(*slope, [0], max_iterations=7)
    assert (found.status, found.iterations, found.value) == ("limit", 7, -7)
    assert minimize(lambda x: -x[0], *slope[1:], [0]).status == "stall"
    assert minimize(lambda x: np.nan if x.any() else 0, *quadratic(-np.eye(1))[1:], [0]).status == "stall"


@each_method
def test_the_factors_multiply_to_the_corrected_matrix(method):
    random = np.random.default_rng(4)
    for n in (0, 1, 2, 5, 30):
        H, g = random.normal(size=(n, n)), random.normal(size=n)
        H += H.T
        factors = modified_cholesky(H, g, **method)
        U, order = factors.upper, factors.order
        assert U.T * factors.diagonal @ U == pytest.approx((H + np.diag(factors.correction))[order][:, order])
        assert U.T @ factors.reduced_gradient == pytest.approx(g[order])
        assert np.array_equal(np.tril(U), np.eye(n))
        assert np.all(factors.diagonal > 0) and np.all(factors.correction >= 0)
        if method["variant"] == "scaled":
            assert np.all(np.abs(U) <= 1) and np.all(np.abs(factors.reduced_gradient) <= factors.diagonal)


def test_a_positive_definite_matrix_is_not_corrected():
    root = np.random.default_rng(5).normal(size=(20, 30))
    assert not modified_cholesky(root @ root.T).correction.any()


def test_the_pivot_rules():
    H, g = np.diag([1.0, -2.0]), [5, 0]
    assert modified_cholesky(H, g).order.tolist() == [1, 0]
    assert modified_cholesky(H, g).correction.tolist() == [0, 4]
    assert modified_cholesky(H, g, pivot="gradient").order.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"variant": "scale"}, "did you mean 'scaled'"),
        ({"pivot": None}, "unknown pivot"),
        ({"max_step": 0}, "max_step is 0"),
        ({"floor": np.nan}, "floor is nan"),
        ({"start": [np.nan, 0]}, r"start\[0\]"),
        ({"function": lambda x: np.inf}, "start where"),
        ({"function": lambda x: x}, "one real number"),
        ({"gradient": lambda x: [1]}, r"gradient\(x\) has shape"),
        ({"hessian": lambda x: [[1, 0]]}, "square"),
        ({"hessian": lambda x: np.full((2, 2), np.nan)}, r"hessian\(x\)\[0, 0\] is nan"),
        ({"retract": lambda x, step: [0]}, "retract"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        minimize(**{"function": rosen, "gradient": rosen_der, "hessian": rosen_hess, "start": [0, 0]} | change)
