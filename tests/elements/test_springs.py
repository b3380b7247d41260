"""Springs and dampers, stated by each element that can state one, against closed forms."""

import numba
import numpy as np
import pytest
from mechanisms import TIGHT, slider

import mbsim


def run(mechanism, duration, **settings):
    return mbsim.simulate(mechanism.build(), duration, **TIGHT, **settings)


def damped(t, mass=2.0, stiffness=50.0, damping=3.0, start=0.1):
    decay = damping / (2 * mass)
    frequency = np.sqrt(stiffness / mass - decay**2)
    return start * np.exp(-decay * t) * (np.cos(frequency * t) + decay / frequency * np.sin(frequency * t))


@numba.njit
def compiled_law(t, state):
    return -50 * state["slide.q"] - 3 * state["centre.velocity"][0]


@numba.njit
def compiled_vector(t, state):
    return -50 * state["centre.x"] - 3 * state["slide.v"], 0.0, 0.0


OSCILLATORS = {
    "joint_spring": {"joint": "slide", "stiffness": 50, "damping": 3},
    "spring": {"between": ["centre", {"body": "world", "at": (-1, 0, 0)}], "stiffness": 50, "damping": 3, "length": 1},
    "bushing": {"parent": "world", "child": "block", "stiffness": (50, 7, 9), "damping": 3},
    "effort": {"joint": "slide", "effort": lambda t, state: -50 * state["slide.q"] - 3 * state["slide.v"]},
    "force": {"point": "centre", "force": lambda t, state: -50 * state["centre"] - 3 * state["block.linear_velocity"]},
    "effort compiled": {"joint": "slide", "effort": compiled_law},
    "force compiled": {"point": "centre", "force": compiled_vector},
}


@pytest.mark.parametrize("kind", OSCILLATORS)
def test_a_damped_oscillator(kind):
    block = slider()
    block.add_force("element", kind.split()[0], **OSCILLATORS[kind])
    result = run(block, 2, initial={"slide": {"q": 0.1}})
    assert result["slide.q"] == pytest.approx(damped(result.t), abs=1e-9)
    assert np.abs(result["energy.balance"]).max() < 1e-9


def test_a_joints_own_spring_and_its_outputs():
    result = run(slider(stiffness=50, damping=3, rest=1), 2, initial={"slide": {"q": 1.1}})
    assert result["slide.q"] - 1 == pytest.approx(damped(result.t), abs=1e-9)
    assert result["slide.passive_effort"] == pytest.approx(2 * result["slide.a"])
    assert result["slide.reaction_force.x"] == pytest.approx(result["slide.passive_effort"])


def test_dry_friction_stops_a_block_after_the_known_distance():
    result = run(slider(friction=4, slip_speed=1e-4), 1, initial={"slide": {"v": 1}})
    assert result.q[-1, 0] == pytest.approx(2 * 1**2 / (2 * 4), abs=1e-7)
    assert result["work.loss"][-1] == pytest.approx(1)


@pytest.mark.parametrize("kind", ["contact", "stop", "cable"])
def test_restitution_of_a_spring_and_damper_that_cannot_pull(kind):
    """In the closed form, the body leaves when the force reaches zero, which is before the depth does."""
    stiffness, damping, mass = 1e4, 40.0, 2.0
    block = slider(limits=(0, None), stop_stiffness=stiffness, stop_damping=damping) if kind == "stop" else slider()
    law = {"stiffness": stiffness, "damping": damping}
    if kind == "contact":
        block.add_force("wall", "contact", point="centre", plane={"normal": (1, 0, 0)}, **law)
    elif kind == "cable":
        block.add_force("leash", "cable", between=["centre", {"body": "world", "at": (5, 0, 0)}], length=5, **law)
    result = run(block, 0.4, initial={"slide": {"q": 0.1, "v": -1}})
    decay = damping / (2 * mass)
    frequency = np.sqrt(stiffness / mass - decay**2)
    restitution = np.exp(-decay / frequency * (np.pi - np.arctan2(2 * decay * frequency, frequency**2 - decay**2)))
    assert result.v[-1, 0] == pytest.approx(restitution, abs=1e-8)
    assert np.abs(result["energy.balance"]).max() < 1e-8


def test_a_balls_spring_is_a_torsion_pendulum():
    wheel = mbsim.Mechanism(gravity=(0, 0, 0))
    wheel.add_body("wheel", mass=1, inertia=(2, 2, 2))
    wheel.add_joint("ball", "spherical", "world", "wheel", stiffness=8)
    result = run(wheel, 2, initial={"ball": {"q": [np.cos(1.25), 0.6 * np.sin(1.25), 0, 0.8 * np.sin(1.25)]}})
    assert result["ball.q.w"] == pytest.approx(np.cos(1.25 * np.cos(2 * result.t)), abs=1e-8)
