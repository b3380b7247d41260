"""The stops at joints' limits."""

import numpy as np
from mechanisms import TIGHT, rod_pendulum

import mbsim


def run(mechanism, duration, **settings):
    return mbsim.simulate(mechanism.build(), duration, **TIGHT, **settings)


def test_a_default_stop_is_springy_and_loses_nothing():
    result = run(rod_pendulum(limits=(-0.2, 2)), 2, initial={"pivot": {"q": 1.0}})
    assert -0.25 < result.q.min() < -0.2
    assert np.ptp(result["energy.total"]) < 1e-7
