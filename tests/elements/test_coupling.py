"""The linear coupling."""

import pytest
from mechanisms import TIGHT, slider

import mbsim


def test_a_rack_and_pinion_with_a_massless_idler():
    rack = slider()
    rack.add_body("pinion", mass=1, inertia=(0.02, 0.02, 0.03))
    rack.add_body("idler")
    rack.add_joint("shaft", "revolute", "world", "pinion")
    rack.add_joint("spindle", "revolute", "world", "idler")
    rack.add_constraint("mesh", "coupling", terms={"slide": 1, "shaft": -0.1})
    rack.add_constraint("gears", "coupling", terms={"spindle": 1, "shaft": 3})
    rack.add_actuator("motor", "motor", joint="spindle", effort=-0.5)
    result = mbsim.simulate(rack.build(), 1, **TIGHT)
    acceleration = 15 / (2 + 0.03 / 0.1**2)
    assert result["slide.q"] == pytest.approx(acceleration * result.t**2 / 2)
    assert result["mesh.effort"] == pytest.approx(2 * acceleration)
