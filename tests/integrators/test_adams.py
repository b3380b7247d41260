import numpy as np
import pytest
from ode_problems import PROBLEMS, abm_work, set_up, work_ratios

from mbsim.integrators.adams import MAX_ORDER


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_error_falls_with_the_tolerance(name):
    errors = [abm_work(name, tolerance)[0] for tolerance in (1e-6, 1e-9, 1e-12)]
    assert errors[0] > 20 * errors[1] > 400 * errors[2]


@pytest.mark.parametrize("name", PROBLEMS)
def test_it_needs_at_most_1_3_times_the_evaluations_of_vode(name):
    assert work_ratios(name).max() <= 1.3


def test_it_starts_itself_and_varies_its_step_and_order():
    f, start, end = PROBLEMS["kepler 0.9"]
    ode, integrator = set_up("abm", f, start, tolerance=1e-13)
    orders, steps = [], []
    while ode.t < end:
        integrator.step(end)
        orders.append(integrator.step.struct.last_order)
        steps.append(ode.t - ode.t_previous)
    assert (orders[0], max(orders)) == (1, MAX_ORDER)
    assert (np.diff(orders) < 0).any()
    assert max(steps[100:]) > 30 * min(steps[100:])
