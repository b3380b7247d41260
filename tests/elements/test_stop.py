"""The stops at joints' limits."""

import numpy as np
import pytest
from mechanisms import (
    SOLVERS,
    TIGHT,
    G,
    as_initial,
    four_bar,
    model_of,
    random_state,
    random_tree,
    rod_pendulum,
    slider,
    with_joint_keys,
)

import mbsim


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("load", [1e-6, 1, 1e9])
def test_a_default_stop_holds_any_load_and_loses_nothing(load):
    result = mbsim.simulate(
        rod_pendulum((0, 0, -load), limits=(-0.2, 2)).build(),
        5 / load**0.5,
        initial={"pivot": {"q": 1.0}},
        rtol=1e-9,
        atol=1e-14,
    )
    assert -0.2 - 1e-9 <= result.q.min() < -0.19
    assert np.ptp(result["energy.total"]) < 1e-7 * load


@pytest.mark.parametrize("restitution", [0, 0.3, 0.9])
def test_a_block_bounces_to_rest_in_the_time_of_the_geometric_series(restitution):
    block = slider(gravity=(-G, 0, 0), limits=(0, None), restitution=restitution)
    result = mbsim.simulate(block.build(), 10, initial={"slide": {"q": 1}}, sample=1e-3, **TIGHT)
    fall = np.sqrt(2 / G)
    assert result.t[result.v[:, 0] != 0][-1] == pytest.approx(fall * (1 + restitution) / (1 - restitution), abs=2e-3)
    assert result.q[result.t > fall].max() == pytest.approx(restitution**2, abs=1e-5)
    assert (result["slide.passive_effort"][-1], result["work.loss"][-1]) == pytest.approx((2 * G, 2 * G))


def test_a_joint_lifts_off_its_stop_when_the_load_changes_sign():
    block = slider(gravity=(-1, 0, 0), limits=(0, None))
    block.add_force("lift", "effort", joint="slide", effort="t")
    result = mbsim.simulate(block.build(), 4)
    assert result.q[:, 0] == pytest.approx(np.maximum(result.t - 2, 0) ** 3 / 12, abs=1e-7)
    assert result["slide.passive_effort"] == pytest.approx(np.maximum(2 - result.t, 0), abs=1e-9)


@pytest.mark.parametrize("damping", [40, 400, 2000])
def test_a_stop_damping_alone_rebounds_as_it_does_beside_the_spring_of_format_1(damping):
    def rebound(**stop):
        block = slider(limits=(0, None), stop_damping=damping, **stop)
        return mbsim.simulate(block.build(), 1, initial={"slide": {"q": 0.1, "v": -1}}, **TIGHT).v[-1, 0]

    assert rebound() == pytest.approx(rebound(stop_stiffness=2e4), abs=1e-7)


def limited_tree(seed, **stop):
    data = random_tree(seed, ["revolute", "prismatic", "universal", "cylindrical", "free", "revolute"], flip=True)
    for joint in data["joints"].values():
        joint |= {"limits": [[-1.1, 1.1]] * {"universal": 2, "cylindrical": 2, "free": 3}.get(joint["type"], 1), **stop}
    model = model_of(data)
    return model, as_initial(model, *random_state(model, seed))


@pytest.mark.parametrize("seed", range(10))
def test_a_random_tree_moves_as_it_does_with_very_stiff_springs(seed):
    (rigid, start), (springy, _) = limited_tree(seed), limited_tree(seed, stop_stiffness=1e15)
    # Many impacts make the motion chaotic.
    duration = next(t for t in (0.7, 0.5, 0.3) if mbsim.simulate(rigid, t, initial=start).stats["impacts"] < 20)
    result, reference = (
        mbsim.simulate(model, duration, initial=start, solver=SOLVERS[seed % 5], rtol=1e-9, sample=1e-3)
        for model in (rigid, springy)
    )
    assert result.stats["impacts"] > 0
    assert result.q == pytest.approx(reference.q, abs=1e-3)
    assert np.ptp(result["energy.total"]) < 1e-5


@pytest.mark.parametrize("seed", range(12))
def test_a_random_tree_with_friction_and_lossy_stops_keeps_its_limits_and_its_balance(seed):
    model, start = limited_tree(seed, restitution=seed % 3 / 3, friction=0.5 * (seed % 2))
    result = mbsim.simulate(model, 4, initial=start)
    assert np.abs(result.q).max() < 1.1 + 1e-7
    assert np.diff(result["work.loss"]).min() > -1e-4
    assert np.abs(result["energy.balance"]).max() < 1e-4 * result["energy.kinetic"].max()


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("joint", "limits"), [("output", (1.5, 2.1)), ("closing", (0.7, 1.3))])
def test_a_loop_rebounds_from_a_stop_and_comes_to_rest_on_it(joint, limits, solver):
    start = {"input": {"q": 1.5, "v": 2}}
    elastic, plastic = (
        mbsim.simulate(
            with_joint_keys(four_bar(), **{joint: {"limits": limits, **keys}}).build(), 3, initial=start, solver=solver
        )
        for keys in ({}, {"restitution": 0.2})
    )
    for result in elastic, plastic:
        assert result.stats["impacts"] > 1
        assert limits[0] - 1e-5 < result[f"{joint}.q"].min() and result[f"{joint}.q"].max() < limits[1] + 1e-5
        assert np.abs(result["energy.balance"]).max() < 2e-4
    assert abs(elastic["work.loss"][-1]) < 1e-9
    assert np.abs(plastic.v[-1]).max() < 1e-11
    rest = mbsim.equilibrium(plastic.model, {"input": {"q": plastic["input.q"][-1]}})
    assert plastic[f"{joint}.passive_effort"][-1] == pytest.approx(rest[f"{joint}.passive_effort"], rel=1e-4)


def test_a_drive_works_in_an_impact():
    cart = slider()
    cart.add_body("load", mass=3)
    cart.add_joint("deck", "prismatic", "block", "load", axis=(1, 0, 0), limits=(-1, 1), restitution=0.5)
    cart.add_drive("tow", "slide", "2 * t")
    result = mbsim.simulate(cart.build(), 1, initial={"deck": {"v": -2}})
    assert (result["deck.v"][-1], result["tow.work"][-1], result["work.loss"][-1]) == pytest.approx((1, 18, 4.5))


def test_a_drive_through_a_rigid_stop_wins_with_a_warning():
    block = slider(limits=(-0.5, 0.5))
    block.add_drive("sway", "slide", "sin(t)")
    with pytest.warns(mbsim.MbsimWarning, match=r"'slide' was 0\.\d+ m beyond a limit"):
        result = mbsim.simulate(block.build(), 7)
    assert result["sway.effort"] == pytest.approx(-2 * np.sin(result.t), abs=1e-9)


def test_a_joint_that_is_put_beyond_a_rigid_stop_goes_no_further():
    simulator = mbsim.Simulator(slider(gravity=(1, 0, 0), limits=(-1, 1)).build())
    simulator.set({"slide.q": 1.5})
    with pytest.warns(mbsim.MbsimWarning, match="0.5 m beyond a limit"):
        simulator.advance(1)
    assert simulator.q.tolist() == [1.5]
    simulator.set({"slide.v": -2})
    simulator.advance(0.5)
    for _ in range(20):
        simulator.advance(0.5)
        assert abs(simulator.q[0]) <= 1


@pytest.mark.parametrize("analysis", [lambda model: mbsim.simulate(model, 1), mbsim.equilibrium])
def test_a_spring_stop_that_is_passed_by_far_gives_a_warning(analysis):
    with pytest.warns(mbsim.MbsimWarning, match="upper limit of 'slide' was passed by .* raise `stop_stiffness`"):
        analysis(slider(gravity=(G, 0, 0), limits=(-0.005, 0.005), stop_stiffness=500).build())


def test_a_joint_on_a_stop_has_no_mode():
    arm = rod_pendulum(limits=(0.5, 1))
    arm.add_body("bob", mass=1, com=(0, 0, -0.25))
    arm.add_joint("wrist", "revolute", "rod", "bob", at=(0, 0, -1), axis=(0, 1, 0))
    found = mbsim.modes(arm.build(), {"pivot": {"q": 0.7}})
    assert found.equilibrium.q == pytest.approx([0.5, -0.5])
    assert found.angular_frequencies == pytest.approx([np.sqrt(G / 0.25)])
    assert np.ptp(mbsim.simulate(arm.build(), 1, initial=found.equilibrium.initial).q, axis=0).max() < 1e-7


@pytest.mark.parametrize(
    ("stop", "message"),
    [
        ({"restitution": 0.5}, "needs `limits`"),
        ({"limits": (0, 1), "restitution": 1.5}, "from 0, for no rebound, to 1"),
        ({"limits": (0, 1), "restitution": 0.5, "stop_stiffness": 9}, "for a rigid stop"),
        ({"limits": (0, 1), "stop_stiffness": (1, 2)}, "a list of 1"),
    ],
)
def test_a_contradictory_stop_is_refused(stop, message):
    with pytest.raises(mbsim.InputError, match=message):
        slider(**stop).build()


def test_a_linkage_that_lands_on_a_stop_stays_there_when_friction_elsewhere_holds_it():
    laws = {
        "ground0": {"friction": 0.5},
        "left1": {"limits": [0, 1], "restitution": 0},
        "left2": {"limits": [-1, 0.03]},
    }
    result = mbsim.simulate(with_joint_keys(mbsim.library.four_bar_chain(5, speed=3.5), **laws).build(), 3)
    assert result.q[-1] == pytest.approx(0, abs=1e-10)
    assert result.stats["steps"] < 100
