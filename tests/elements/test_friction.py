"""Coulomb friction in joints, against closed forms and event-driven references."""

import numpy as np
import pytest
from mechanisms import SOLVERS, TIGHT, G, four_bar, rod_pendulum, slider, with_joint_keys

import mbsim

INTEGRATORS = [{"integrator": name} for name in ("auto", "dop853", "radau", "bdf", "lsoda")] + [
    {"integrator": "rk4", "step": 1e-3}
]
METHODS = INTEGRATORS + [{"solver": name} for name in SOLVERS[1:]]
methods = pytest.mark.parametrize("method", METHODS, ids=lambda method: next(iter(method.values())))


@methods
def test_a_coulomb_oscillator_stops_where_its_closed_form_says(method):
    """Each half period takes twice friction / stiffness off the amplitude, until the spring is too weak."""
    result = mbsim.simulate(
        slider(mass=1, stiffness=100, friction=0.1 * G).build(), 6, initial={"slide": {"q": 0.2}}, **method
    )
    assert result.q[-1, 0] == pytest.approx(0.2 - 10 * 2 * 0.1 * G / 100, abs=1e-5)
    at_rest = result.t > 10 * np.pi / 10 + 0.01
    assert np.ptp(result.q[at_rest]) == 0 and not result.v[at_rest].any()
    assert result["slide.passive_effort"][at_rest] == pytest.approx(0, abs=1e-12)
    assert np.abs(result["energy.balance"]).max() < 1e-4


@methods
def test_stick_slip_on_a_belt(method):
    """The reference is an event-driven solution with the parameters of Marques and Flores."""
    rig = mbsim.Mechanism(gravity=(0, 0, 0))
    for body, parent, law in (
        ("belt", "world", {}),
        ("block", "belt", {"friction": 0.1 * G, "static_friction": 0.15 * G}),
    ):
        rig.add_body(body, mass=1)
        rig.add_joint(f"{body}_x", "prismatic", parent, body, axis=(1, 0, 0), **law)
    rig.add_drive("motor", "belt_x", "0.1 * t")
    rig.add_force(
        "coil", "spring", between=[{"body": "block"}, {"body": "world", "at": (-1, 0, 0)}], stiffness=2, length=1
    )
    rig.add_event("slip", "block_x.v + 1e-7", direction="falling")
    result = mbsim.simulate(rig.build(), 20, initial={"block_x": {"v": 0}}, sample=1e-3, **method)
    x = result["block.position.x"]
    assert x[-1] == pytest.approx(0.4804642, abs=3e-5)
    assert (x[result.t > 8].min(), x.max()) == pytest.approx((0.231400, 0.749600), abs=3e-5)
    assert np.diff([event.t for event in result.events]) == pytest.approx([7.597679], abs=2e-4)


@pytest.mark.parametrize(("load", "moves"), [(2.999999, False), (3.000001, True)])
def test_static_friction_holds_up_to_its_limit_however_briefly_that_is_passed(load, moves):
    block = slider(friction=2, static_friction=3, stribeck_speed=1e-12)
    block.add_force("push", "effort", joint="slide", effort=f"{load} * sin(t)")
    result = mbsim.simulate(block.build(), 3)
    assert (result.q[-1, 0] > 0.1) == moves
    assert moves or result["slide.passive_effort"] == pytest.approx(-load * np.sin(result.t))


def test_two_frictions_on_one_joint_share_a_load_by_their_limits():
    block = slider(gravity=(1, 0, 0), friction=1)
    block.add_force("brake", "joint_spring", joint="slide", friction=3)
    result = mbsim.simulate(block.build(), 1)
    assert [result["slide.passive_effort"][-1], result["brake.effort"][-1]] == pytest.approx([-0.5, -1.5])
    assert result["slide.reaction_force.x"][-1] == pytest.approx(-2)


def test_accelerations_at_rest_know_whether_friction_holds():
    model = rod_pendulum(friction=2).build()
    assert model.accelerations([0.3], [0]).tolist() == [0]
    assert model.accelerations([1], [0]) == pytest.approx(3 * (2 - G / 2 * np.sin(1)))
    assert model.generalized_forces([0], [-1e-6]) == pytest.approx([2])


def rubbing_linkage(scale, **more):
    return with_joint_keys(
        four_bar(), **{name: {"friction": scale, **more} for name in ("input", "knee", "output", "closing")}
    )


@methods
def test_a_loop_with_friction_in_every_joint_moves_as_the_smooth_law_does_in_its_limit(method):
    start = {"input": {"q": 1.5, "v": 6}}
    result = mbsim.simulate(rubbing_linkage(0.45).build(), 3, initial=start, **method)
    smooth = mbsim.simulate(
        rubbing_linkage(0.45, slip_speed=1e-6).build(), 3, initial=start, integrator="radau", rtol=1e-8
    )
    assert result.q == pytest.approx(smooth.q, abs=1e-3)
    assert np.abs(result.v[-1]).max() < 1e-11
    assert np.abs(result["energy.balance"]).max() < 1e-3


def test_the_joints_of_a_loop_hold_together_what_none_holds_alone():
    """By virtual work, the linkage breaks away when the torque equals the sum of friction times each joint's ratio."""
    linkage = rubbing_linkage(0.1)
    linkage.extend({"gravity": [0, 0, 0]})
    ratios = linkage.build().start({"input": {"q": 1.5, "v": 1}})[1]
    linkage.add_force("torque", "effort", joint="input", effort="t")
    linkage.add_event("away", "input.v - 1e-9", action="stop")
    result = mbsim.simulate(linkage.build(), 1, initial={"input": {"q": 1.5}}, **TIGHT)
    assert result.t[-1] == pytest.approx(0.1 * np.abs(ratios).sum(), abs=1e-4)


def test_a_driven_joint_works_against_its_friction_and_inverse_counts_that():
    block = slider(friction=3)
    block.add_drive("sway", "slide", "sin(t)")
    block.add_actuator("motor", "motor", joint="slide")
    result, efforts = mbsim.simulate(block.build(), 6), mbsim.inverse(block.build(), 6)
    needed = -2 * np.sin(result.t) + 3 * np.sign(np.cos(result.t))
    assert result["sway.effort"] == pytest.approx(needed, abs=1e-9)
    assert efforts["motor"] == pytest.approx(needed, abs=1e-7)
    with pytest.warns(mbsim.MbsimWarning, match="friction of 'slide' is left out"):
        mbsim.inverse(block.build())


def test_a_command_breaks_a_stuck_joint_away():
    block = slider(friction=3)
    block.add_actuator("motor", "motor", joint="slide")
    simulator = mbsim.Simulator(block.build())
    for effort in 2, 5, 0, 0:
        simulator.set({"motor": effort})
        simulator.advance(1)
    assert simulator.result.q[:, 0] == pytest.approx([0, 0, 0.5, 5 / 6, 5 / 6])


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ({"friction": 2, "static_friction": 1}, "static_friction: 1 is below the `friction`"),
        ({"static_friction": 1, "slip_speed": 0.1}, "never sticks"),
        ({"friction": 1, "stribeck_speed": 0.1}, "add that"),
    ],
)
def test_a_contradictory_law_is_refused(law, message):
    with pytest.raises(mbsim.InputError, match=message):
        slider(**law).build()
