"""Physical identities on seeded random mechanisms."""

import numpy as np
import pytest
from mechanisms import JOINT_TYPES, TIGHT, as_initial, model_of, random_state, random_tree
from scipy.spatial.transform import Rotation

import mbsim
from mbsim.description.geometry import rotation_from_quaternion
from mbsim.model.model import system_of


def run(data, seed, duration=0.5, **settings):
    model = model_of(data)
    initial = as_initial(model, *random_state(model, seed))
    return mbsim.simulate(model, duration, initial=initial, **{**TIGHT, "sample": 0.05, **settings})


@pytest.mark.parametrize("seed", range(10))
def test_product_diagonal_and_articulated_solve_agree_with_the_matrix(seed):
    model = model_of(random_tree(seed, flip=True))
    q, v = random_state(model, seed)
    A, product, diagonal = model.mass_matrix(q), np.zeros(model.nv), np.zeros(model.nv)
    with system_of(model).workspace() as workspace:
        workspace.place(0.0, workspace.tables.state(q))
        workspace.linear_system.multiply(v, product)
        workspace.linear_system.diagonal(diagonal)
    assert product == pytest.approx(A @ v, abs=1e-11)
    assert diagonal == pytest.approx(np.diag(A))
    assert A @ model.accelerations(q, v) == pytest.approx(model.generalized_forces(q, v), abs=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_energy_is_kept_and_quaternions_stay_unit(seed):
    result = run(random_tree(seed, flip=True), seed)
    assert np.ptp(result["energy.total"]) < 1e-7
    for k, name in enumerate(result.model.position_names):
        if name.endswith((".q.w", ".q.qw")):
            assert np.linalg.norm(result.q[:, k : k + 4], axis=1) == pytest.approx(1, abs=1e-15)


@pytest.mark.parametrize("seed", range(4))
def test_a_floating_tree_keeps_its_momentum(seed):
    data = random_tree(seed, flip=True) | {"gravity": [0, 0, 0]}
    data["bodies"]["base"] = data["bodies"]["b0"]
    for joint in data["joints"].values():
        joint.update({end: "base" for end in ("parent", "child") if joint[end] == "world"})
    data["joints"]["float"] = {"type": "free", "parent": "world", "child": "base"}
    result = run(data, seed)
    assert np.ptp(np.hstack([result["momentum.linear"], result["momentum.angular"]]), axis=0).max() < 1e-7


@pytest.mark.parametrize("seed", range(4))
def test_outputs_are_derivatives_of_each_other(seed):
    h = 1e-4
    result = run(random_tree(seed, flip=True), seed, duration=2 * h, sample=h)

    def rate(name):
        return (result[name][2] - result[name][0]) / (2 * h)

    for body in ("b3", "b8"):
        assert rate(f"p{body}") == pytest.approx(result[f"p{body}.velocity"][1], abs=1e-5)
        assert rate(f"p{body}.velocity") == pytest.approx(result[f"p{body}.acceleration"][1], abs=1e-4)
        assert rate(f"{body}.linear_velocity") == pytest.approx(result[f"{body}.linear_acceleration"][1], abs=1e-4)
        assert rate(f"{body}.angular_velocity") == pytest.approx(result[f"{body}.angular_acceleration"][1], abs=1e-4)
        R = rotation_from_quaternion(result[f"{body}.orientation"])
        spin = Rotation.from_matrix(R[2] @ R[0].T).as_rotvec() / (2 * h)
        assert spin == pytest.approx(result[f"{body}.angular_velocity"][1], abs=1e-5)
    assert rate("system.com") * result.model.mass == pytest.approx(result["momentum.linear"][1], abs=1e-4)


@pytest.mark.parametrize("free_joints_first", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_free_bodies_with_loop_joints_move_and_react_as_the_tree_does(seed, free_joints_first):
    data = random_tree(seed, kinds=JOINT_TYPES, flip=True)
    tree = run(data, seed)
    initial = as_initial(tree.model, tree.q[0], tree.v[0])
    floating = {f"f{body}": {"type": "free", "parent": "world", "child": body} for body in data["bodies"]}
    for body in data["bodies"]:
        initial[f"f{body}"] = {"guess": [*tree[f"{body}.position"][0], *tree[f"{body}.orientation"][0]]}
    joints = floating | data["joints"] if free_joints_first else data["joints"] | floating
    model = model_of(data | {"joints": joints})
    loops = mbsim.simulate(model, 0.5, initial=initial, sample=0.05, **TIGHT)

    assert loops.stats["dof"] == tree.model.nv
    assert loops["residual.position"].max() < 1e-12
    for name, joint in data["joints"].items():
        for quantity in ["reaction_force", "reaction_torque"] + ["q", "v", "a"] * (joint["type"] != "fixed"):
            assert loops[f"{name}.{quantity}"] == pytest.approx(tree[f"{name}.{quantity}"], abs=1e-6)
    for name in floating:
        assert np.abs(loops[f"{name}.reaction_force"]).max() < 1e-8


@pytest.mark.parametrize("seed", range(4))
def test_the_energy_balance_closes_with_every_kind_of_element(seed):
    data = random_tree(seed, flip=True)
    named = {joint["type"]: name for name, joint in data["joints"].items()}
    law = {"stiffness": 3, "damping": 0.2, "friction": 0.1, "slip_speed": 0.1}
    data["joints"][named["spherical"]] |= law | {"stiffness": [3, 5, 8]}
    data["joints"][named["cylindrical"]] |= {"limits": [[-1, 1], [-1, 1]], "stop_stiffness": 300, "stop_damping": 1}
    bushing = {"stiffness": [9, 5, 7], "damping": 0.3, "angular_stiffness": [1, 2, 3], "angular_damping": [0.1, 0.2, 0]}
    contact = {"stiffness": 20, "exponent": 1.5, "dissipation": 0.1, "friction": 0.3, "slip_speed": 0.1}
    data["forces"] = {
        "coil": {"type": "joint_spring", "joint": named["free"], **law},
        "spring": {"type": "spring", "between": ["pb2", "pb7"], "stiffness": 20, "damping": 1, "length": 0.5},
        "cable": {"type": "cable", "between": ["pb8", {"body": "world"}], "stiffness": 9, "damping": 2, "length": 0.3},
        "mount": {"type": "bushing", "parent": "b3", "child": "b6", "at": [0.1, 0, 0], **bushing},
        "touch": {"type": "contact", "point": "pb5", "radius": 4, "plane": {"body": "b1"}, **contact},
        "push": {"type": "force", "point": "pb4", "force": ["sin(5 * t)", 1, 0], "frame": "body"},
        "twist": {"type": "torque", "body": "b7", "torque": [0, "t", 1]},
        "pair": {"type": "effort", "joint": named["universal"], "effort": [1, {"times": [0, 1], "values": [0, 3]}]},
    }
    data["actuators"] = {"winch": {"type": "cable", "between": ["pb1", "pb6"], "effort": "2 + t"}}
    data["drives"] = {"feed": {"joint": named["prismatic"], "motion": "0.2 * sin(4 * t)"}}
    data["constraints"] = {"gear": {"type": "coupling", "terms": {named["revolute"]: 1, named["helical"]: -2}}}
    model = model_of(data)
    initial = as_initial(model, *random_state(model, seed))
    del initial[named["prismatic"]], initial[named["helical"]]
    result = mbsim.simulate(model, 0.3, initial={k: v | {"preloaded": True} for k, v in initial.items()}, **TIGHT)

    assert result["work.loss"][-1] > 0.1
    assert np.diff(result["work.loss"]).min() >= 0
    assert abs(result["feed.work"][-1]) > 1e-3
    assert np.abs(result["energy.balance"]).max() < 1e-6


@pytest.mark.parametrize("name", ["tumbling_box", "double_pendulum"])
def test_energy_error_shrinks_with_the_tolerance(name):
    scenario = mbsim.load_scenario(name)
    errors = [np.ptp(scenario.run(rtol=rtol, atol=rtol / 100)["energy.total"]) for rtol in (1e-5, 1e-8, 1e-11)]
    assert errors[0] > 50 * errors[1] > 2500 * errors[2]
