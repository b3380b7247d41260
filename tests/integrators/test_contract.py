"""One suite for every integrator."""

import numpy as np
import pytest
from ode_problems import PROBLEMS, integrate, reference, set_up

from mbsim.integrators.contract import ACCEPTED
from mbsim.integrators.methods import METHODS, STIFF

pytestmark = pytest.mark.parametrize("method", METHODS)


def settings(method):
    return {"tolerance": 1e-10, "step": 0.005 if method == "rk4" else np.inf}


def test_it_lands_on_the_limit_with_the_right_value(method):
    ode = integrate(method, *PROBLEMS["rigid body"], **settings(method))
    assert ode.t == 20
    assert ode.y == pytest.approx(reference("rigid body"), abs=1e-6)
    assert ode.evaluations > ode.steps > 0


def test_it_interpolates_within_each_step(method):
    ode, integrator = set_up(method, *PROBLEMS["oscillator"][:2], **settings(method))
    y = np.zeros(2)
    while ode.t < 3:
        assert integrator.step(3.0) == ACCEPTED
        for t in np.linspace(ode.t_previous, ode.t, 5):
            integrator.interpolate(t, y)
            assert y == pytest.approx([np.cos(t), -np.sin(t)], abs=2e-8)


def test_it_restarts_from_a_changed_state_and_respects_the_longest_step(method):
    ode, integrator = set_up(method, lambda t, y: -y, [1.0], step=0.02)
    for end in (1.0, 2.0):
        while ode.t < end:
            assert integrator.step(end) == ACCEPTED
            assert ode.t - ode.t_previous <= 0.02 * 1.002
        ode.y[0] *= 3
        ode.restart = True
    assert ode.y[0] == pytest.approx(9 * np.exp(-2), rel=1e-7)


def test_it_projects_every_step(method):
    def onto_circle(t, y):
        y /= np.linalg.norm(y)
        return True

    step = 0.2 if method == "rk4" else np.inf
    ode = integrate(method, *PROBLEMS["oscillator"], tolerance=1e-4, step=step, project=onto_circle)
    assert np.linalg.norm(ode.y) == pytest.approx(1, abs=1e-15)


def test_it_reports_a_solution_that_ends(method):
    ode, integrator = set_up(method, lambda t, y: y if t < 1 else y * np.nan, [1.0], **settings(method))
    for _ in range(5000):
        if integrator.step(2.0) != ACCEPTED:
            break
    assert 0.99 < ode.t <= 1
    assert np.isfinite(ode.y).all()


def test_only_the_stiff_methods_stride_through_a_stiff_problem(method):
    step = 5e-4 if method == "rk4" else np.inf
    ode = integrate(method, lambda t, y: -4000 * (y - np.cos(t)) - np.sin(t), [1.0], 2.0, tolerance=1e-6, step=step)
    assert ode.y[0] == pytest.approx(np.cos(2), abs=1e-3)
    assert (ode.steps < 200) == (method in (*STIFF, "auto"))
