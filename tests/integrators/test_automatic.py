import numpy as np
import pytest
from mechanisms import G, four_bar, slider, steel_strip, with_joint_keys

import mbsim

SMOOTH = ["pendulum", "double_pendulum", "hanging_chain", "heavy_top", "tumbling_box", "slider_crank", "bricard"]


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize("name", SMOOTH)
def test_a_smooth_model_takes_the_steps_of_abm(name, rtol):
    scenario = mbsim.load_scenario(name)
    automatic, explicit = (scenario.run(integrator={"method": method, "rtol": rtol}) for method in ("auto", "abm"))
    assert automatic.stats["integrator"] == "abm"
    assert automatic.stats["evaluations"] == explicit.stats["evaluations"]
    assert np.array_equal(automatic.q, explicit.q)


def test_a_stated_abm_never_hands_over():
    stats = mbsim.simulate(steel_strip(4), 0.2, integrator="abm").stats
    assert (stats["integrator"], stats["radau_steps"]) == ("abm", 0)


def test_it_hands_back_when_the_stiffness_ends():
    """A block rests on a stiff floor for a second, and is then lifted off to swing on a soft spring."""
    block = slider(mass=1, gravity=(-G, 0, 0), stiffness=100)
    block.add_force("floor", "contact", point="centre", plane={"normal": (1, 0, 0)}, stiffness=1e10, damping=1e6)
    block.add_force("lift", "effort", joint="slide", effort=f"{G} * step(t - 1) + 50 * min(max(t - 1, 0), 1)")
    result = mbsim.simulate(block.build(), 60)
    assert result.stats["integrator"] == "abm+radau"
    assert result.stats["radau_steps"] < 150 and result.stats["steps"] < 4000
    late = result.t[result.t > 2]
    assert result.q[result.t > 2, 0] == pytest.approx(
        0.5 - 0.05 * (np.sin(10 * late - 10) - np.sin(10 * late - 20)), abs=3e-4
    )


def test_a_stiff_mode_without_damping_is_left_out_if_nothing_excites_it():
    block = slider(mass=1, stiffness=1)
    block.add_body("rider", mass=1)
    block.add_joint("mount", "prismatic", "block", "rider", axis=(1, 0, 0), stiffness=1e14)
    result = mbsim.simulate(block.build(), 10, initial={"slide": {"v": 1}})
    assert result["slide.v"] == pytest.approx(np.cos(result.t / np.sqrt(2)), abs=1e-5)
    assert result.stats["steps"] < 1000


def test_a_stiff_loop_is_handed_over_and_stays_closed():
    model = with_joint_keys(four_bar(), knee={"stiffness": 1e7, "damping": 1e5}).build()
    result = mbsim.simulate(model, 1, initial={"input": {"q": 1}})
    assert result.stats["radau_steps"] > 0 and result.stats["steps"] < 2000
    assert result["residual.position"].max() < 1e-12
    assert np.abs(result["energy.balance"]).max() < 1e-5 * result["work.loss"][-1]


def test_a_second_run_of_a_model_repeats_the_first():
    model = steel_strip(10)
    first, second = mbsim.simulate(model, 0.3), mbsim.simulate(model, 0.3)
    assert first.stats["radau_steps"] > 0
    assert np.array_equal(first.q, second.q)


def test_it_stays_explicit_and_says_so_where_the_matrices_would_not_fit(monkeypatch):
    monkeypatch.setattr("mbsim.integrators.automatic.fits_in_memory", lambda numbers: False)
    with pytest.warns(mbsim.MbsimWarning, match="would not fit in memory, so the run stays explicit"):
        assert mbsim.simulate(steel_strip(40), 1e-3).stats["integrator"] == "abm"


def test_a_damper_carries_a_motion_through_a_pose_where_it_has_no_inertia():
    """A point mass swings through the axis of a damped swivel, which a torque turns at a steady rate."""
    pole = mbsim.Mechanism(gravity=(0, 0, 0))
    pole.add_body("hub")
    pole.add_body("bob", mass=1e-3, com=(0, 0, 1))
    pole.add_joint("swivel", "revolute", "world", "hub", damping=100)
    pole.add_joint("tilt", "revolute", "hub", "bob", axis=(0, 1, 0))
    pole.add_force("torque", "effort", joint="swivel", effort=1)
    with pytest.warns(mbsim.MbsimWarning, match="'swivel' can move without moving any inertia"):
        result = mbsim.simulate(pole.build(), 1, initial={"tilt": {"q": -0.5, "v": 1}})
    assert result.q[-1] == pytest.approx([0.01, 0.5], abs=1e-4)
