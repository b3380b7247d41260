"""Loops and reactions."""

import numpy as np
import published
import pytest
from mechanisms import TIGHT, G, four_bar, mechanism_of, rod_pendulum
from scipy.spatial.transform import Rotation

import mbsim


def test_the_reaction_of_a_rod_released_from_the_horizontal():
    now = mbsim.Simulator(rod_pendulum().build(), initial={"pivot": {"q": "90 deg"}})
    assert now["pivot.reaction_force"] == pytest.approx([0, 0, G / 4])
    assert now["pivot.reaction_torque"] == pytest.approx([0, 0, 0], abs=1e-12)


@pytest.mark.parametrize("ends", [("world", "beam"), ("beam", "world")])
def test_a_cantilevers_reaction_is_on_the_child(ends):
    beam = mbsim.Mechanism()
    beam.add_body("beam", mass=3, shape={"type": "rod", "to": (2, 0, 0)})
    beam.add_joint("wall", "fixed", *ends, **{"at" if ends[0] == "world" else "child_at": (1e5, 0, 0)})
    beam.add_force("load", "force", point={"body": "beam", "at": (2, 0, 0)}, force=(0, 0, -10))
    result, sign = mbsim.simulate(beam.build(), 1), 1 if ends[0] == "world" else -1
    assert sign * result["wall.reaction_force"][-1] == pytest.approx([0, 0, 3 * G + 10])
    assert sign * result["wall.reaction_torque"][-1] == pytest.approx([0, -3 * G - 20, 0])


def test_a_three_hinged_arch_matches_hand_statics():
    arch = mbsim.Mechanism(gravity=(0, -G, 0))
    for side, x in ("left", -2), ("right", 2):
        arch.add_body(side, mass=4, shape={"type": "rod", "to": (-x, 1, 0)})
        arch.add_joint(f"{side}_foot", "revolute", "world", side, at=(x, 0, 0))
    arch.add_joint("crown", "revolute", "left", "right", at=(2, 1, 0), child_at=(-2, 1, 0))
    model = arch.build()
    result, thrust = mbsim.simulate(model, 1), 4 * G * 2 / (2 * 1)
    assert result["left_foot.reaction_force"][-1] == pytest.approx([thrust, 4 * G, 0])
    assert result["crown.reaction_force"][-1] == pytest.approx([thrust, 0, 0], abs=1e-9)
    assert (model.dof, mbsim.check(model).redundant) == (0, 3)


def test_a_doors_two_hinges_share_its_weight():
    door = mbsim.Mechanism()
    door.add_body("door", mass=10, shape={"type": "box", "size": (1, 0.04, 2), "at": (0.5, 0, 0)})
    for name, z in ("upper", 0.8), ("lower", -0.8):
        door.add_joint(name, "spherical", "world", "door", at=(0, 0, z), child_at=(0, 0, z))
    result = mbsim.simulate(door.build(), 0.1)
    pull = 10 * G * 0.5 / 1.6
    assert result["upper.reaction_force"][-1, :2] == pytest.approx([-pull, 0], abs=1e-9)
    assert result["upper.reaction_force.z"] + result["lower.reaction_force.z"] == pytest.approx(10 * G)


def test_a_cut_joint_is_set_loaded_driven_and_read_like_any_other():
    def run(order, drive):
        data = four_bar().to_dict()
        data["joints"]["closing"] |= {"stiffness": 2, "damping": 0.1}
        data["joints"] = {name: data["joints"][name] for name in order}
        data["initial"] = {"input": {"guess": 1.9}, "knee": {"guess": -1.3}, "output": {"guess": 1.8}}
        linkage = mechanism_of(data)
        if drive:
            linkage.add_drive("servo", "closing", "1.1 + 0.1 * sin(4 * t)")
        return mbsim.simulate(linkage.build(), 1, initial={"closing": {"q": 1.1, "v": 0.4}}, **TIGHT)

    for drive in False, True:
        cut, uncut = (
            run(["input", "knee", "output", "closing"], drive),
            run(["closing", "input", "output", "knee"], drive),
        )
        for name in ["closing.q", "knee.v", "closing.reaction_force", "knee.reaction_torque"] + [
            "servo.effort"
        ] * drive:
            assert cut[name] == pytest.approx(uncut[name], abs=1e-6)


def test_a_linkage_in_a_tilted_plane_moves_as_a_flat_one():
    flat = four_bar()
    data, rpy = flat.to_dict(), [0.4, -0.7, 1.1]
    R = Rotation.from_euler("xyz", rpy).as_matrix()
    data["gravity"] = R @ data["gravity"]
    for name in "input", "output":
        data["joints"][name] |= {"at": R @ data["joints"][name]["at"], "rpy": rpy}
    start = {"input": {"q": 1, "v": 5}}
    expected, tilted = (mbsim.simulate(m.build(), 2, initial=start, **TIGHT) for m in (flat, mechanism_of(data)))
    assert tilted.q == pytest.approx(expected.q, abs=1e-7)
    assert tilted["closing.reaction_force"] == pytest.approx(expected["closing.reaction_force"] @ R.T, abs=1e-5)


@pytest.mark.parametrize("integrator", ["abm", "dop853"])
@pytest.mark.parametrize("rtol", [1e-4, 1e-6, 1e-8, 1e-12])
@pytest.mark.parametrize("problem", [published.double_four_bar, published.slider_crank, published.bricard])
def test_singular_and_redundant_linkages_keep_their_branch_at_any_tolerance(problem, rtol, integrator):
    error, result = problem(integrator=integrator, rtol=rtol, atol=rtol / 100)
    assert error < max(1e4 * rtol, 1e-6)
    assert result["residual.position"].max() < 1e-9


def test_a_linkage_can_start_in_a_singular_position():
    model = mbsim.library.four_bar_chain(1).build()
    flat = {
        "ground0": {"q": "-90 deg", "v": -5},
        "ground1": {"q": "-90 deg", "v": -5},
        "left1": {"q": "90 deg", "v": 5},
    }
    result = mbsim.simulate(model, 1, initial=flat, rtol=1e-9, atol=1e-11)
    assert result.stats["dof"] == 1
    assert result["ground1.q"] == pytest.approx(result["ground0.q"], abs=1e-6)
    assert np.ptp(result["energy.total"]) < 1e-5


def tilted(mechanism, rng):
    data, rpy = mechanism.to_dict(), rng.uniform(-3, 3, 3)
    R = Rotation.from_euler("xyz", rpy).as_matrix()
    for joint in data["joints"].values():
        joint |= {"at": R @ joint["at"], "rpy": rpy} if joint["parent"] == "world" else {}
    return mechanism_of(data), {"input": {"q": rng.uniform(0.5, 2.5), "v": 4}}


def bennett(rng):
    """Four hinges whose opposite links are alike, with sin(twist) / length the same for all."""
    twists, linkage = rng.uniform(0.4, 1.3, 2), mbsim.Mechanism()
    names = ["world", "b1", "b2", "b3", "world"]
    for k in range(4):
        length, twist = np.sin(twists[k % 2]), twists[k % 2]
        if k:
            linkage.add_body(names[k], mass=1, shape={"type": "rod", "to": (length, 0, 0), "radius": 0.02})
        linkage.add_joint(f"j{k}", "revolute", names[k], names[k + 1], at=(length, 0, 0), rpy=(twist, 0, 0))
    return linkage, {"j0": {"q": rng.uniform(0.5, 2.5), "v": 3}}


@pytest.mark.parametrize("integrator", ["abm", "dop853"])
@pytest.mark.parametrize("make", [bennett, lambda rng: tilted(four_bar(), rng)])
@pytest.mark.parametrize("seed", range(10))
def test_over_constrained_linkages_keep_their_energy_and_their_constraints(seed, make, integrator):
    linkage, initial = make(np.random.default_rng(seed))
    result = mbsim.simulate(linkage.build(), 2, initial=initial, integrator=integrator, rtol=1e-9, atol=1e-11)
    assert result.stats["dof"] == 1
    assert np.ptp(result.q[:, 0]) > 0.3
    assert np.abs(result["energy.balance"]).max() < 1e-5
    assert max(result["residual.position"].max(), result["residual.velocity"].max()) < 1e-9


def test_a_singular_start_gets_the_velocity_of_a_real_branch():
    model = four_bar(crank=1, coupler=2, rocker=1, base=2).build()
    flat = {"input": {"q": 0, "v": 2}, "output": {"q": 0}, "knee": {"q": 0}}
    with pytest.warns(mbsim.MbsimWarning, match="singular position"):
        result = mbsim.simulate(model, 0.5, initial=flat, rtol=1e-9, atol=1e-11)
    assert round(result.v[0, 2], 9) in (2, -6)  # as a parallelogram, or crossed
    assert np.ptp(result["energy.total"]) < 1e-5
    with pytest.raises(mbsim.InputError, match="none of its branches"):
        model.start(flat | {"output": {"q": 0, "v": 1}})


@pytest.mark.parametrize("solver", ["sr1", "aba"])
@pytest.mark.parametrize("share", [1e-9, 1e-12, 1e-15])
def test_a_nearly_massless_coupler_moves_as_a_massless_one(share, solver):
    def run(mass):
        data = four_bar().to_dict()
        data["bodies"]["coupler"]["mass"] = mass
        return mbsim.simulate(mechanism_of(data).build(), 1, initial={"input": {"q": 1}}, solver=solver, **TIGHT).q

    assert run(share) == pytest.approx(run(0), abs=1e-6)


def test_a_centimetre_slider_crank_runs_100_km_from_the_origin():
    def run(shift):
        data = mbsim.load_scenario("slider_crank").model.to_mechanism().to_dict()
        for body, length in ("crank", 0.01), ("rod", 0.02):
            data["bodies"][body]["shape"][0]["to"] = [length, 0, 0]
        for joint, at in {"elbow": [0.01, 0, 0], "wrist": [0.02, 0, 0], "pivot": shift, "slide": shift}.items():
            data["joints"][joint]["at"] = at
        return mbsim.simulate(mechanism_of(data).build(), 0.3, initial={"pivot": {"q": 1}}, rtol=1e-9, atol=1e-11).q

    assert run([1e5, 1e5, 0]) == pytest.approx(run([0, 0, 0]), abs=1e-6)


@pytest.mark.parametrize("integrator", ["bdf", "lsoda"])
def test_projection_does_not_hold_scipys_multistep_methods_at_first_order(integrator):
    linkage, initial = bennett(np.random.default_rng(0))
    steps = [
        mbsim.simulate(linkage.build(), 3, initial=initial, integrator=name).stats["steps"]
        for name in ("abm", integrator)
    ]
    assert steps[1] < 5 * steps[0]
