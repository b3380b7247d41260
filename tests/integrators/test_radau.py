import numpy as np
import pytest
from mechanisms import as_initial, model_of, random_state, random_tree, slider
from ode_problems import STIFF_PROBLEMS, integrate
from scipy.integrate import solve_ivp

import mbsim
from mbsim.integrators.jacobian import full_jacobian, jacobian_of, spectral_radius
from mbsim.integrators.newton_matrix import factor_newton_matrix, newton_matrix, solve_newton_matrix


@pytest.mark.parametrize("name", STIFF_PROBLEMS)
def test_the_error_falls_with_the_tolerance_at_no_more_than_scipys_work(name):
    f, start, end, scale = STIFF_PROBLEMS[name]
    reference, errors = solve_ivp(f, (0, end), start, "LSODA", rtol=1e-12, atol=1e-14 * scale).y[:, -1], []
    for tolerance in 1e-3, 1e-5, 1e-7:
        ode, calls = integrate("radau", f, start, end, tolerance=tolerance, scale=scale), []

        def counted(t, y, calls=calls):  # SciPy's own count leaves out the evaluations for its Jacobians.
            calls.append(t)
            return f(t, y)

        solve_ivp(counted, (0, end), start, "Radau", rtol=tolerance, atol=tolerance * scale)
        errors.append(np.abs((ode.y - reference) / (scale + np.abs(reference))).max())
        assert errors[-1] < 5 * tolerance
        assert ode.evaluations <= 1.3 * len(calls)
    assert errors[0] > errors[1] > errors[2]


def test_rows_between_the_steps_are_right_where_a_stiff_mode_follows_a_slow_force():
    block = slider(mass=1e-6, stiffness=1e4, damping=1)
    block.add_force("push", "effort", joint="slide", effort="1e4 * sin(t)")
    result = mbsim.simulate(block.build(), 20, integrator="radau", sample=0.1)
    assert result.q[1:, 0] == pytest.approx(np.imag(1e4 * np.exp(1j * result.t[1:]) / (1e4 - 1e-6 + 1j)), abs=2e-5)


def problem_at_a_random_state(seed):
    data = random_tree(seed, flip=True)
    for joint in data["joints"].values():
        joint |= {} if joint["type"] == "fixed" else {"stiffness": 50, "damping": 2}
    model = model_of(data)
    q, v = random_state(model, seed)
    ode = mbsim.Simulator(model, initial=as_initial(model, q, v))._run.ode
    return ode, jacobian_of(ode)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shift", [30.0, 20 + 25j])
def test_the_halved_system_solves_the_whole_one(shift, seed):
    ode, jacobian = problem_at_a_random_state(seed)
    J, rng = full_jacobian(jacobian, 0.0, ode.y), np.random.default_rng(seed)
    r = rng.normal(size=len(J)) * shift
    matrix, real, imaginary = newton_matrix(jacobian, 1 + np.iscomplex(shift)), r.real.copy(), np.imag(r).copy()
    assert factor_newton_matrix(matrix, shift.real, shift.imag)
    solve_newton_matrix(matrix, real, imaginary)
    assert real + 1j * imaginary == pytest.approx(np.linalg.solve(shift * np.eye(len(J)) - J, r), abs=1e-8)
    assert 0.5 < spectral_radius(jacobian) / np.abs(np.linalg.eigvals(J)).max() < 2
