"""Force elements against closed forms."""

import numba
import numpy as np
import pytest
from mechanisms import TIGHT, G, rod_pendulum, slider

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


def test_a_default_stop_is_springy_and_loses_nothing():
    result = run(rod_pendulum(limits=(-0.2, 2)), 2, initial={"pivot": {"q": 1.0}})
    assert -0.25 < result.q.min() < -0.2
    assert np.ptp(result["energy.total"]) < 1e-7


def test_a_balls_spring_is_a_torsion_pendulum():
    wheel = mbsim.Mechanism(gravity=(0, 0, 0))
    wheel.add_body("wheel", mass=1, inertia=(2, 2, 2))
    wheel.add_joint("ball", "spherical", "world", "wheel", stiffness=8)
    result = run(wheel, 2, initial={"ball": {"q": [np.cos(1.25), 0.6 * np.sin(1.25), 0, 0.8 * np.sin(1.25)]}})
    assert result["ball.q.w"] == pytest.approx(np.cos(1.25 * np.cos(2 * result.t)), abs=1e-8)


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


class Trouble(Exception):
    pass


def fails_later(t, state):
    if t > 0.5:
        raise Trouble("at half a second", 7)
    return 0.0


@pytest.mark.parametrize("integrator", ["abm", "dop853", "lsoda", "radau"])
@pytest.mark.parametrize("function", [fails_later, numba.njit(fails_later)])
def test_an_exception_in_a_force_reaches_the_user_intact(function, integrator, tmp_path):
    block = slider()
    block.add_force("own", "effort", joint="slide", effort=function)
    with pytest.raises(Trouble) as caught:
        mbsim.simulate(block.build(), 1, integrator=integrator, out=tmp_path / "rows.csv")
    assert caught.value.args == ("at half a second", 7)
    assert 0.45 < mbsim.load_result(tmp_path / "rows.csv").t[-1] <= 0.5


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda t, state: None, "forces.own.effort: the function returned None"),
        (lambda t: 0, r"forces.own.effort: the function is called as f\(t, state\)"),
        (lambda t, state: [1, 2], "must return a number"),
        (lambda t, state: state["slid.q"], "did you mean 'slide.q'"),
        (numba.njit(lambda t, state: state["slid.q"]), "numba cannot compile"),
    ],
)
def test_a_faulty_function_is_named(function, message):
    block = slider()
    block.add_force("own", "effort", joint="slide", effort=function)
    with pytest.raises(mbsim.InputError, match=message):
        run(block, 1)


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
