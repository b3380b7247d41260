"""No feature of a signal is stepped over, and no table is extended."""

import numpy as np
import pytest
from mechanisms import TIGHT, slider

import mbsim


def run(mechanism, duration, **settings):
    return mbsim.simulate(mechanism.build(), duration, **TIGHT, **settings)


@pytest.mark.parametrize("integrator", ["abm", "dop853", "radau"])
@pytest.mark.parametrize(
    "pulse",
    [
        "2000 * (step(t - 7) - step(t - 7.001))",
        {"times": [7, 7.001, 7.002], "values": [0, 2000, 0], "outside": "zero"},
        {"times": [0, 7, 7.001], "values": [0, 2000, 0], "interpolation": "step", "outside": "hold"},
    ],
)
def test_a_short_pulse_is_not_stepped_over(pulse, integrator):
    block = slider()
    block.add_force("kick", "effort", joint="slide", effort=pulse)
    result = mbsim.simulate(block.build(), 10, integrator=integrator)
    assert result.v[-1, 0] == pytest.approx(1, rel=1e-6)
    assert result["kick.work"][-1] == pytest.approx(1, rel=1e-5)


def test_a_table_is_never_extended_unasked():
    block = slider()
    block.add_force("push", "effort", joint="slide", effort={"times": [0, 1], "values": [1, 2]})
    with pytest.raises(mbsim.InputError, match=r"forces.push.effort: the table runs from t = 0 to 1.*outside: hold"):
        run(block, 2)


@pytest.mark.parametrize("integrator", ["abm", "dop853", "lsoda"])
@pytest.mark.parametrize(
    ("train", "duty"),
    [
        ("step(sin(2 * pi * t) - 0.9)", np.arccos(0.9) / np.pi),
        ("step(mod(t, 1) - 0.5) - step(mod(t, 1) - 0.51)", 0.01),
        ("sin(pi * t)^20", 184756 / 4**10),
    ],
)
def test_no_pulse_of_a_long_train_is_lost(train, duty, integrator):
    block = slider(mass=1)
    block.add_force("pulses", "effort", joint="slide", effort=train)
    result = mbsim.simulate(block.build(), 100, integrator=integrator, rtol=1e-9)
    assert result.v[-1, 0] == pytest.approx(100 * duty, rel=1e-5)
