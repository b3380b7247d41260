import numpy as np
import pytest
from ode_problems import PROBLEMS, integrate, reference
from scipy.integrate import solve_ivp


def test_rk4_has_order_four_at_four_evaluations_a_step():
    coarse, fine = (integrate("rk4", *PROBLEMS["rigid body"], step=step) for step in (0.04, 0.02))
    errors = [np.abs(ode.y - reference("rigid body")).max() for ode in (coarse, fine)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.2)
    assert (fine.steps, fine.evaluations) == (1000, 4001)


@pytest.mark.parametrize("name", PROBLEMS)
def test_dop853_does_the_work_of_scipys(name):
    f, start, end = PROBLEMS[name]
    ours, peer = integrate("dop853", f, start, end), solve_ivp(f, (0, end), start, "DOP853", rtol=1e-9, atol=1e-9)
    assert ours.evaluations == pytest.approx(peer.nfev, rel=0.15)
    assert np.abs(ours.y - reference(name)).max() < 10 * np.abs(peer.y[:, -1] - reference(name)).max()
