"""The distance constraint."""

import pytest
from mechanisms import TIGHT, G

import mbsim


def test_a_distance_constraint_is_a_pendulums_string():
    bob = mbsim.Mechanism()
    bob.add_body("bob", mass=2, inertia=(1, 1, 1))
    bob.add_joint("flight", "free", "world", "bob")
    bob.add_constraint("string", "distance", between=[{"body": "world"}, {"body": "bob"}], length=1.5)
    result = mbsim.simulate(bob.build(), 2, initial={"flight": {"q": [1.5, 0, 0, 1, 0, 0, 0]}}, **TIGHT)
    assert result["string.tension"] == pytest.approx(-3 * 2 * G * result["flight.q.z"] / 1.5, abs=1e-6)
