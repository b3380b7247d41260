"""Drives."""

import numpy as np
import pytest
from mechanisms import TIGHT, G, four_bar, rod_pendulum, slider
from scipy.spatial.transform import Rotation

import mbsim
from mbsim.description.geometry import rotation_from_quaternion

TIMES = np.linspace(0, 2, 401)
MOTIONS = {
    "expression": ("0.5 * sin(3 * t)", 1e-9),
    "function": (lambda t: 0.5 * np.sin(3 * t), 1e-8),
    "function with rates": (lambda t: (0.5 * np.sin(3 * t), 1.5 * np.cos(3 * t), -4.5 * np.sin(3 * t)), 1e-9),
    "table": ({"times": TIMES, "values": 0.5 * np.sin(3 * TIMES)}, 1e-3),
}


@pytest.mark.parametrize("kind", MOTIONS)
def test_a_drives_effort(kind):
    (motion, tolerance), rod = MOTIONS[kind], rod_pendulum()
    rod.add_drive("servo", "pivot", motion)
    result = mbsim.simulate(rod.build(), 2, rtol=1e-9, atol=1e-10)
    angle = 0.5 * np.sin(3 * result.t)
    assert result["pivot.q"] == pytest.approx(angle, abs=1e-9)
    assert result["servo.effort"] == pytest.approx(-9 * angle / 3 + G / 2 * np.sin(angle), abs=tolerance)
    assert np.abs(result["energy.balance"]).max() < 1e-5


def test_a_free_body_follows_a_path_and_an_attitude():
    box = mbsim.load_scenario("tumbling_box").model.to_mechanism()
    box.add_drive("path", "flight", ["t", None, 0, "sin(t)", "t^2", "1 - 2 * t"])
    result = mbsim.simulate(box.build(), 2, initial={"flight": {"v": [None, 3, None, None, None, None]}}, **TIGHT)
    t = result.t
    wanted = Rotation.from_euler("xyz", np.column_stack([np.sin(t), t**2, 1 - 2 * t])).as_matrix()
    assert rotation_from_quaternion(result["box.orientation"]) == pytest.approx(wanted, abs=1e-10)
    assert result["box.position"] == pytest.approx(np.outer(t, [1, 3, 0]))
    assert np.abs(result["energy.balance"]).max() < 1e-8


def test_a_corner_in_a_drive_is_an_impulse_and_a_jump_is_refused():
    block = slider()
    block.add_drive("feed", "slide", "3 * max(0, t - 0.5)")
    with pytest.warns(mbsim.MbsimWarning, match="takes an impulse"):
        result = mbsim.simulate(block.build(), 1)
    assert (result.q[-1, 0], result["work.jumps"][-1]) == pytest.approx((1.5, 9))
    block.remove("drives", "feed")
    block.add_drive("feed", "slide", "step(t - 0.5)")
    with pytest.raises(mbsim.SimulationError, match=r"t = 0.5 s: a drive's motion jumps"):
        mbsim.simulate(block.build(), 1)


def test_a_drive_that_pushes_a_linkage_past_its_travel_is_reported():
    linkage = four_bar()
    linkage.add_drive("servo", "output", "1.6 + t")
    with pytest.raises(mbsim.SimulationError, match="end of its travel") as caught:
        mbsim.simulate(linkage.build(), 2, initial={"input": {"guess": 1}})
    assert caught.value.time == pytest.approx(np.pi - np.arccos((0.81 + 0.64 - 0.49) / 1.44) - 1.6, abs=1e-4)


@pytest.mark.parametrize("motion", ["floor(t)", "mod(t, 1)", "step(sin(3 * t))", lambda t: (float(t > 1), 0, 0)])
def test_any_jump_of_a_drive_is_refused(motion):
    block = slider()
    block.add_drive("feed", "slide", motion)
    with pytest.raises(mbsim.SimulationError, match="jumps"):
        mbsim.simulate(block.build(), 2)


@pytest.mark.filterwarnings("ignore:a drive's velocity jumps")
def test_a_corner_of_a_curved_motion_is_booked():
    block = slider()
    block.add_drive("feed", "slide", "min(t * t, 1)")
    result = mbsim.simulate(block.build(), 2, **TIGHT)
    assert (result["work.jumps"][-1], result["energy.balance"][-1]) == pytest.approx((-4, 0), abs=1e-8)
