"""The contact against closed forms."""

import numpy as np
import pytest
from mechanisms import G

import mbsim


@pytest.mark.parametrize("friction", [0.2, 0.9])
def test_a_block_on_a_slope(friction):
    slope, stiffness, slip = 0.5, 1e5, 1e-3
    block = mbsim.Mechanism(gravity=(G * np.sin(slope), 0, -G * np.cos(slope)))
    block.add_body("block", mass=2, shape={"type": "box", "size": (0.4, 0.4, 0.1)})
    block.add_joint("flight", "free", "world", "block")
    for k, (x, y) in enumerate([(0.2, 0.2), (-0.2, 0.2), (0.2, -0.2), (-0.2, -0.2)]):
        corner = {"body": "block", "at": (x, y, -0.05)}
        block.add_force(f"foot{k}", "contact", point=corner, stiffness=stiffness, damping=200, friction=friction)
    result = mbsim.simulate(block.build(), 1, initial={"flight": {"q": [0, 0, 0.05, 1, 0, 0, 0]}}, integrator="radau")
    if friction < np.tan(slope):
        assert result["flight.a.x_parent"][-1] == pytest.approx(G * (np.sin(slope) - friction * np.cos(slope)), 1e-5)
    else:
        assert result["flight.v.x_parent"][-1] == pytest.approx(slip * np.arctanh(np.tan(slope) / friction), 1e-3)
    assert sum(result[f"foot{k}.normal_force"][-1] for k in range(4)) == pytest.approx(2 * G * np.cos(slope), 1e-5)


def test_a_ball_rolls_down_at_five_sevenths():
    ball = mbsim.Mechanism()
    ball.add_body("ball", mass=1, shape={"type": "sphere", "radius": 0.1})
    ball.add_joint("flight", "free", "world", "ball")
    normal = np.array([np.sin(0.3), 0, np.cos(0.3)])
    law = {"stiffness": 1e6, "damping": 1e3, "friction": 1}
    ball.add_force("ramp", "contact", point={"body": "ball"}, radius=0.1, plane={"normal": normal}, **law)
    result = mbsim.simulate(
        ball.build(), 0.5, initial={"flight": {"q": [*0.1 * normal, 1, 0, 0, 0]}}, integrator="radau"
    )
    assert np.linalg.norm(result["ball.linear_acceleration"][-1]) == pytest.approx(5 / 7 * G * np.sin(0.3), 1e-3)
