"""Every URDF of the installed example-robot-data, against Pinocchio."""

import re
from importlib import metadata
from xml.etree import ElementTree

import numpy as np
import pinocchio
import pytest
import scipy.linalg

import mbsim
from mbsim.errors import InputError
from mbsim.formats import load_model, load_scenario

pytestmark = pytest.mark.filterwarnings("ignore::mbsim.errors.MbsimWarning")

PATHS = {
    "/".join(file.parts[-3::2]): str(file.locate())
    for file in metadata.files("example-robot-data")
    if file.suffix == ".urdf"
}
SOUND = [name for name in PATHS if not name.endswith(("/ur3.urdf", "/romeo_laas_small.urdf"))]


def has(name, element):
    return ElementTree.parse(PATHS[name]).find(element) is not None


def named(name):
    (path,) = [path for key, path in PATHS.items() if key.endswith(f"/{name}.urdf")]
    return path


def reference(path, model, floating, rng):
    """Return a random state within the limits, and Pinocchio's A and b there, in mbsim's coordinates."""
    peer = pinocchio.buildModelFromUrdf(path, *[pinocchio.JointModelFreeFlyer()] * floating)
    q_peer, q, v = pinocchio.neutral(peer), np.zeros(model.nq), rng.normal(size=model.nv)
    T, drift = np.zeros((peer.nv, model.nv)), np.zeros(peer.nv)  # its rates are T v, its accelerations T a + drift
    for name, joint in zip(list(peer.names)[1:], list(peer.joints)[1:], strict=True):
        i = joint.idx_q
        if joint.nv == 6:
            attitude = pinocchio.Quaternion(rng.normal(size=4)).normalized()
            q_peer[:7] = *rng.normal(size=3), *attitude.coeffs()
            q[:7] = q_peer[[0, 1, 2, 6, 3, 4, 5]]
            T[:6, :6] = scipy.linalg.block_diag(attitude.matrix().T, np.eye(3))
            drift[:3] = -np.cross(v[3:6], attitude.matrix().T @ v[:3])
            continue
        lower, upper = peer.lowerPositionLimit[i], peer.upperPositionLimit[i]
        angle = (
            rng.uniform(-9, 9) if joint.nq == 2 or lower == upper == 0 else rng.uniform(max(lower, -9), min(upper, 9))
        )
        q_peer[i : i + joint.nq] = angle if joint.nq == 1 else (np.cos(angle), np.sin(angle))
        q[model.position_names.index(f"{name}.q")] = angle
        T[joint.idx_v, model.velocity_names.index(f"{name}.v")] = 1
    data, rates = peer.createData(), T @ v
    losses = peer.damping * rates + peer.friction * np.sign(rates)
    b = -T.T @ (pinocchio.rnea(peer, data, q_peer, rates, drift) + losses)
    return q, v, T.T @ pinocchio.crba(peer, data, q_peer) @ T, b


def assert_close(actual, expected, tolerance=1e-9):
    assert np.linalg.norm(actual - expected) <= tolerance * np.linalg.norm(expected)


def test_the_set_is_there():
    assert len(PATHS) >= 69


@pytest.mark.parametrize(
    ("name", "base"),
    # Pinocchio would set a link called world afloat.
    [(name, "fixed") for name in SOUND]
    + [(name, "floating") for name in SOUND if not has(name, "link[@name='world']")],
)
def test_agrees_with_pinocchio(name, base):
    model, rng = load_model(PATHS[name], base=base, mimic=False), np.random.default_rng(0)
    for _ in range(3):
        q, v, A, b = reference(PATHS[name], model, base == "floating", rng)
        assert_close(model.mass_matrix(q), A)
        assert_close(model.generalized_forces(q, v), b)
        if model.nv and PATHS[name] != named("romeo"):
            assert_close(model.accelerations(q, v), np.linalg.solve(A, b), max(1e-9, 1e-15 * np.linalg.cond(A)))


@pytest.mark.parametrize(
    "name", [name for name in SOUND if has(name, "joint/mimic") and not re.search("romeo.urdf|psyonic", name)]
)
def test_mimics_agree_with_the_reduced_equations(name):
    model = load_model(PATHS[name])
    names, rows = model.velocity_names, [np.zeros(model.nv)]
    for joint in ElementTree.parse(PATHS[name]).iterfind("joint[mimic]"):
        if joint.get("type") != "fixed":
            mimic, unit = joint.find("mimic"), np.eye(model.nv)
            follower, leader = (unit[names.index(f"{key}.v")] for key in (joint.get("name"), mimic.get("joint")))
            rows.append(follower - float(mimic.get("multiplier", 1)) * leader)
    G = scipy.linalg.null_space(np.array(rows))
    q, v, A, b = reference(PATHS[name], model, False, np.random.default_rng(0))
    reduced = G.T @ A @ G
    assert model.dof == G.shape[1]
    expected = G @ np.linalg.solve(reduced, G.T @ b)
    assert_close(model.accelerations(q, v), expected, max(1e-9, 1e-15 * np.linalg.cond(reduced)))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ur3", "there are no links"),
        ("alex_psyonic_hands", "mimics 'index_q1', which does not exist"),
        ("romeo", "LFinger"),
        ("romeo_laas_small", "LHipPitch_link.inertia: .* none can be negative"),
    ],
)
def test_a_real_defect_is_named(name, expected):
    with pytest.raises(InputError, match=expected):
        load_scenario(named(name)).run(duration=1e-4)


@pytest.mark.parametrize("name", [name for name in SOUND if not name.endswith(("/romeo.urdf", "_psyonic_hands.urdf"))])
def test_a_robot_falls_within_its_limits_at_default_settings(name):
    model = load_model(PATHS[name])
    result = mbsim.simulate(model, 1)
    assert result.stats["evaluations"] < 30_000
    assert np.abs(result["energy.balance"]).max() <= 1e-4 * result["energy.kinetic"].max() + 1e-9
    for joint, spec in model.to_mechanism().to_dict()["joints"].items():
        for lower, upper in spec.get("limits", ()):
            assert lower - 1e-6 <= result[f"{joint}.q"].min() and result[f"{joint}.q"].max() <= upper + 1e-6
