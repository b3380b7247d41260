import math
import pickle

import numpy as np
import pytest
from mechanisms import TIGHT, G, four_bar, rod_pendulum, slider
from scipy.optimize import linprog, minimize
from scipy.spatial.transform import Rotation

import mbsim
from mbsim import InfeasibleError, InputError, MbsimWarning, inverse


def swung(motion="sin(2 * t)", **motors):
    pendulum = rod_pendulum(damping=0.2)
    pendulum.add_drive("swing", "pivot", motion)
    for name, properties in (motors or {"motor": {}}).items():
        pendulum.add_actuator(name, "motor", joint="pivot", **properties)
    return pendulum.build()


def swinging_torque(t):
    return -4 * np.sin(2 * t) / 3 + 0.4 * np.cos(2 * t) + G / 2 * np.sin(np.sin(2 * t))


def test_one_motor_gives_the_torque_of_the_closed_form_whatever_its_own_effort():
    efforts = inverse(swung(motor={"effort": "3 * t"}), 2.0, sample=0.1)
    assert efforts.t == pytest.approx(np.arange(21) / 10) and "motor" in efforts and "21 samples" in repr(efforts)
    assert efforts["motor"] == pytest.approx(swinging_torque(efforts.t), abs=1e-8)


def test_motors_share_by_weight_until_one_is_at_its_bound():
    efforts = inverse(swung(cheap={"bounds": (-1, 1)}, dear={"weight": 3}), 3.0, sample=0.05)
    cheap = np.clip(0.75 * swinging_torque(efforts.t), -1, 1)
    assert efforts["cheap"] == pytest.approx(cheap, abs=1e-7)
    assert efforts["dear"] == pytest.approx(swinging_torque(efforts.t) - cheap, abs=1e-7)


def test_infeasible_times_and_bounds_are_named_and_the_rest_is_kept():
    with pytest.raises(InfeasibleError, match=r"upper bound of 'motor'(.|\n)*lower bound of 'motor'") as caught:
        inverse(swung(motor={"bounds": (-2, 2)}), 3.0, sample=0.05)
    partial = pickle.loads(pickle.dumps(caught.value)).result
    torque = swinging_torque(partial.t)
    assert partial["motor"] == pytest.approx(np.where(np.abs(torque) > 2, np.nan, torque), abs=1e-8, nan_ok=True)
    assert partial.conflicts[0] == (*partial.t[torque > 2][[0, -1]], [("motor", "upper")], [])
    with pytest.raises(InputError, match="incomplete"):
        partial.to_mechanism()


def test_a_pose_is_held_at_rest():
    pendulum = rod_pendulum(damping=5)
    pendulum.add_actuator("rope", "cable", between=["tip", {"body": "world", "at": (-1, 0, 1)}])
    model, level = pendulum.build(), {"pivot": {"q": math.pi / 2, "v": 3}}
    efforts = inverse(model, initial=level)
    assert efforts["rope"] == pytest.approx([G / 2])
    assert np.ptp(mbsim.simulate(efforts.to_mechanism().build(), 0.2).q) < 1e-9
    assert inverse(model, 1.0, initial=level, sample=0.5)["rope"] == pytest.approx([G / 2] * 3)
    assert inverse(model, initial={"pivot": {"q": 2 * math.pi}})["rope"] == [0]
    assert inverse(swung("1 + t**2"))["motor"] == pytest.approx([G / 2 * math.sin(1)])
    with pytest.raises(InfeasibleError, match="lower bound of 'rope'"):
        inverse(model, initial={"pivot": {"q": -0.3}})


def cart_and_pole():
    cart = slider(gravity=(0, 0, -G))
    cart.add_body("rod", mass=1, shape={"type": "rod", "to": (0, 0, -1)})
    cart.add_joint("pivot", "revolute", "block", "rod", axis=(0, 1, 0))
    cart.add_actuator("motor", "motor", joint="slide")
    cart.add_drive("move", "slide", "0.2 * sin(3 * t)")
    return cart


def test_what_no_drive_prescribes_moves_freely_with_a_warning():
    with pytest.warns(MbsimWarning, match="leave 'pivot' free"):
        efforts = inverse(cart_and_pole().build(), 2.0)
    run = mbsim.simulate(cart_and_pole().build(), 2.0)
    assert efforts["motor"] == pytest.approx(run["move.effort"], abs=1e-5)  # Each is integrated by itself.
    assert efforts.motion["move.effort"] == pytest.approx(0, abs=1e-8)


def test_a_load_that_no_actuator_reaches_is_named():
    cart = cart_and_pole()
    cart.add_drive("hold", "pivot", 0.3)
    with pytest.raises(InfeasibleError, match="no actuator can carry the load on 'pivot'"):
        inverse(cart.build(), 0.1)


def test_a_linkage_driven_at_one_joint_is_moved_by_motors_on_others():
    linkage = four_bar()
    linkage.add_drive("turn", "input", "3 * t + 0.3 * sin(2 * t)")
    linkage.add_actuator("knee_motor", "motor", joint="knee")
    linkage.add_actuator("closing_motor", "motor", joint="closing", bounds=(-0.2, 0.2))
    efforts = inverse(linkage.build(), 1.0, sample=0.001)
    run = mbsim.simulate(efforts.to_mechanism().build(), 1.0, sample=0.001, **TIGHT)
    assert np.abs(run.q - efforts.motion.q).max() < 1e-4


def test_samples_that_fall_on_singular_positions_get_the_efforts_of_their_branch():
    crank = mbsim.load_scenario("slider_crank").model.to_mechanism()
    crank.add_drive("turn", "pivot", "pi / 4 + pi * t")
    crank.add_actuator("motor", "motor", joint="pivot")
    efforts = inverse(crank.build(), 2.0, initial={"elbow": {"guess": -1.5}, "wrist": {"guess": 0.8}}, sample=0.125)
    angle = math.pi / 4 + math.pi * efforts.t  # The energy is (1/3 + sin^2) rate^2 + g sin.
    assert efforts["motor"] == pytest.approx(math.pi**2 * np.sin(2 * angle) + G * np.cos(angle), abs=1e-4)


def test_the_cable_robots_efforts_reproduce_its_motion():
    robot = mbsim.load_scenario("cable_robot")
    efforts = inverse(robot.model, robot.duration, sample=robot.sample)
    run = mbsim.simulate(efforts.to_mechanism().build(), robot.duration, sample=robot.sample, rtol=1e-9, atol=1e-11)
    assert len(efforts.t) == 1001 and efforts.values.min() == 10
    assert np.abs(run.q - efforts.motion.q).max() < 1e-4


def wrenches(robot, motion, row):
    """Return the wrench of a unit tension in each cable, and the one that Newton and Euler ask for."""
    centre, R = (
        motion["platform.position"][row],
        Rotation.from_quat(motion["platform.orientation"][row], scalar_first=True),
    )
    columns = []
    for cable in robot.model.to_mechanism().to_dict()["actuators"].values():
        anchor, arm = np.array(cable["between"][0]["at"]), R.apply(cable["between"][1]["at"])
        direction = (anchor - centre - arm) / np.linalg.norm(anchor - centre - arm)
        columns.append([*direction, *np.cross(arm, direction)])
    I = R.as_matrix() @ np.diag([0.45, 0.18, 0.45]) @ R.as_matrix().T * 10 / 12
    spin, spin_rate, a = (
        motion[f"platform.{name}"][row] for name in ("angular_velocity", "angular_acceleration", "linear_acceleration")
    )
    return np.transpose(columns), np.array([*10 * np.add(a, [0, 0, G]), *I @ spin_rate + np.cross(spin, I @ spin)])


@pytest.mark.parametrize("method", [{}, {"barrier": "quadratic"}, {"linear_solver": "cg"}])
def test_the_cable_robot_agrees_with_scipy_on_the_tensions_and_on_where_there_are_none(method):
    robot = mbsim.load_scenario("cable_robot", {"most": 68})
    with pytest.raises(InfeasibleError, match="upper bound of 'top") as caught:
        inverse(robot.model, 4.0, sample=0.2, **method)
    efforts = caught.value.result
    assert not np.isnan(efforts.values).all()
    for row, found in enumerate(efforts.values):
        A, b = wrenches(robot, efforts.motion, row)
        vertex = linprog(np.zeros(8), A_eq=A, b_eq=b, bounds=(10, 68))
        assert vertex.success == np.isfinite(found).all()
        if vertex.success:
            balance = {"type": "eq", "fun": lambda u, A=A, b=b: A @ u - b, "jac": lambda u, A=A: A}
            least = minimize(
                lambda u: u @ u / 2, vertex.x, jac=lambda u: u, bounds=[(10, 68)] * 8, constraints=balance, tol=1e-12
            )
            assert found == pytest.approx(least.x, abs=1e-5)


def test_the_bounds_that_are_named_conflict_and_each_is_needed():
    robot = mbsim.load_scenario("cable_robot", {"most": 40})
    with pytest.raises(InfeasibleError) as caught:
        inverse(robot.model)
    efforts = caught.value.result
    A, b = wrenches(robot, efforts.motion, 0)

    def feasible(named):
        bounds = [
            [10 if (name, "lower") in named else None, 40 if (name, "upper") in named else None]
            for name in efforts.names
        ]
        return linprog(np.zeros(8), A_eq=A, b_eq=b, bounds=bounds).success

    named = set(efforts.conflicts[0].bounds)
    assert not feasible(named) and all(feasible(named - {bound}) for bound in named)


def test_a_corner_in_the_motion_is_reported():
    with pytest.warns(MbsimWarning, match="impulse"):
        inverse(swung({"times": [0, 1, 2], "values": [0, 1, 1], "interpolation": "linear"}), 2.0)


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="actuators: the model has none"):
        inverse(rod_pendulum().build())
    for name, value in {"duration": -1, "sample": 0.1, "barrier": "log", "linear_solver": "lu"}.items():
        with pytest.raises(InputError, match=name):
            inverse(swung(), **{name: value})
    with pytest.raises(InputError, match="did you mean 'motor'"):
        inverse(swung())["moter"]
