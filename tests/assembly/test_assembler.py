import numpy as np
import pytest
from mechanisms import G, four_bar, rod_pendulum, slider, with_joint_keys

import mbsim

pytestmark = pytest.mark.filterwarnings("error")


def knee_of_triangle(crank_angle, sign):
    """The rocker's angle in the default four-bar, by the law of cosines."""
    span = 0.3 * np.exp(1j * crank_angle) - 0.9
    return np.angle(span) - sign * np.arccos((0.64 + abs(span) ** 2 - 1) / (1.6 * abs(span)))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("angle", [0.3, 1.5, 3.0])
def test_stated_values_are_kept_and_the_guess_picks_the_branch(angle, sign):
    model = four_bar().build()
    initial = {"input": {"q": angle, "v": 2}, "output": {"guess": sign * 1.6}, "knee": {"guess": sign * 0.8 - angle}}
    q, v = model.start(initial)
    assert (q[0], v[0]) == (angle, 2)
    assert np.exp(1j * q[2]) == pytest.approx(np.exp(1j * knee_of_triangle(angle, sign)))
    assert v[2] == pytest.approx(
        2 * (knee_of_triangle(angle + 1e-6, sign) - knee_of_triangle(angle - 1e-6, sign)) / 2e-6
    )


def test_a_consistent_start_is_untouched_and_a_moved_one_is_reported():
    model = four_bar().build()
    q, _ = model.start({"input": {"q": 1}})
    guesses = {name: {"guess": value} for name, value in zip(["input", "knee", "output", "closing"], q, strict=True)}
    assert model.start(guesses)[0].tolist() == q.tolist()
    assert mbsim.check(model, guesses).assembly == {}
    guesses["output"]["guess"] += 0.01
    assert 0.001 < max(map(abs, mbsim.check(model, guesses).assembly.values())) < 0.01


def test_a_start_with_all_links_in_line_still_assembles():
    linkage = four_bar()
    linkage.remove("initial", "output")
    assert mbsim.Simulator(linkage.build())["residual.position"] < 1e-12


def test_a_hinge_is_not_closed_with_its_axis_flipped():
    door = rod_pendulum()
    door.add_joint("second", "revolute", "world", "rod", axis=(0, 1, 0), child_rpy=("180 deg", 0, 0))
    with pytest.raises(mbsim.InputError, match=r"joints.second: the loop .* a gap of 3.14 rad"):
        door.build().start()


def test_a_loop_that_cannot_close_is_named_with_its_gap():
    with pytest.raises(mbsim.InputError, match=r"joints.closing: the loop .* cannot close: a gap of 0.4 m"):
        four_bar(base=2.5).build().start()


def test_too_many_stated_values_are_blamed():
    model = four_bar().build()
    with pytest.raises(mbsim.InputError, match=r"stated for 'input', 'output'; state fewer"):
        model.start({"input": {"q": 1}, "output": {"q": 1}})
    with pytest.raises(mbsim.InputError, match=r"velocities miss .* stated for 'input', 'output'"):
        model.start({"input": {"q": 1, "v": 1}, "output": {"v": 5}})


def test_the_users_start_overrides_a_default_that_it_contradicts():
    q, v = mbsim.library.four_bar_chain(2).build().start({"ground1": {"q": 0.3, "v": 2}})
    assert (q[:3], v[:3]) == (pytest.approx([0.3] * 3), pytest.approx([2] * 3))


def test_limits_move_a_default_start_and_refuse_a_stated_one():
    model = rod_pendulum(limits=(0.5, 1)).build()
    with pytest.warns(mbsim.MbsimWarning, match="pivot from 0 to 0.5"):
        assert model.start()[0] == [0.5]
    with pytest.raises(mbsim.InputError, match=r"initial.pivot.q: pivot = 2 is beyond its limit of 1"):
        model.start({"pivot": {"q": 2}})
    assert model.start({"pivot": {"q": 2, "preloaded": True}})[0] == [2]


def test_a_loop_assembles_within_its_limits():
    data = four_bar().to_dict()
    data["joints"]["output"]["limits"] = [1.15, None]
    data["joints"]["input"]["limits"] = [None, 3]
    data["joints"]["closing"]["limits"] = [1.0, 1.2]
    data["initial"] = {"closing": {"guess": 1.0}, "output": {"guess": 1.2}}
    linkage = mbsim.Mechanism()
    linkage.extend(data)
    now = mbsim.Simulator(linkage.build())
    assert now["residual.position"] < 1e-12
    assert now["output.q"] >= 1.15 - 1e-8
    assert 1.0 - 1e-8 <= now["closing.q"] <= 1.2 + 1e-8


def between_planes(gap):
    ball = slider(gravity=(0, 0, -G), axis=(0, 0, 1))
    ball.add_force("floor", "contact", point="centre", radius=0.1, stiffness=1e4)
    ball.add_force(
        "lid", "contact", point="centre", radius=0.1, stiffness=1e4, plane={"at": (0, 0, gap), "normal": (0, 0, -1)}
    )
    return ball.build()


def test_the_start_clears_contact_planes_or_names_the_conflict():
    with pytest.warns(mbsim.MbsimWarning, match="moved by up to 0.1 .* contact 'floor'"):
        assert between_planes(1).start()[0] == pytest.approx([0.1])
    with pytest.raises(mbsim.InputError, match=r"no start meets the contact 'floor'.*, the contact 'lid'"):
        between_planes(0.15).start()
    with pytest.raises(
        mbsim.InputError, match=r"no start meets the contact 'floor' \(now 0.1 m deep\) with the `q` .* 'slide'"
    ):
        between_planes(1).start({"slide": {"q": 0}})


def test_quaternions_are_made_unit_and_a_zero_one_is_refused():
    model = mbsim.load_scenario("heavy_top").model
    assert np.linalg.norm(model.start({"pivot": {"q": [0.7071, 0.7071, 0, 0]}})[0]) == pytest.approx(1, abs=1e-15)
    with pytest.warns(mbsim.MbsimWarning, match="has length 2"):
        model.start({"pivot": {"q": [2, 0, 0, 0]}})
    with pytest.raises(mbsim.InputError, match="cannot be zero"):
        model.start({"pivot": {"q": [0, 0, 0, 0]}})


@pytest.mark.parametrize(
    ("name", "loops", "dof", "redundant"),
    [("bricard", 1, 1, 1), ("double_four_bar", 2, 1, 6), ("slider_crank", 1, 1, 3), ("pendulum", 0, 10, 0)],
)
def test_check_counts_loops_freedoms_and_redundancy(name, loops, dof, redundant):
    scenario = mbsim.load_scenario(name)
    summary = mbsim.check(scenario.model, scenario.initial)
    assert (len(summary.loops), summary.dof, summary.redundant) == (loops, dof, redundant)


@pytest.mark.filterwarnings("error::mbsim.MbsimWarning")
def test_a_limit_that_the_loop_meets_by_itself_gives_no_warning():
    linkage = four_bar()
    linkage.set_initial("input", q=0)
    q, _ = linkage.build().start()
    limited = with_joint_keys(linkage, closing={"limits": [q[3] - 0.1, q[3] + 0.1]})
    assert abs(q[3]) > 0.1 and limited.build().start()[0] == pytest.approx(q)
