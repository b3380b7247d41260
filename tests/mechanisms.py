"""Mechanisms for tests: seeded random trees, their twins in Pinocchio, and a few small ones."""

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import mbsim

ROOT = Path(__file__).parent.parent
JOINT_TYPES = ["fixed", "revolute", "prismatic", "helical", "universal", "cylindrical", "planar", "spherical", "free"]
SOLVERS = ["sr1", "gauss", "cholesky", "cg", "aba"]
TIGHT = {"rtol": 1e-11, "atol": 1e-13}
G = 9.81


def mechanism_of(data):
    mechanism = mbsim.Mechanism()
    mechanism.extend(data)
    return mechanism


def model_of(data):
    return mechanism_of(data).build()


def unit(vector):
    return vector / np.linalg.norm(vector)


def random_body(rng):
    squares, R = rng.uniform(0.02, 0.1, 3), Rotation.random(random_state=rng).as_matrix()
    inertia = R @ np.diag(squares.sum() - squares) @ R.T
    return {"mass": rng.uniform(0.5, 3), "com": rng.uniform(-0.2, 0.2, 3), "inertia": inertia}


def random_joint(rng, kind, parent, child):
    joint = {"type": kind, "parent": parent, "child": child}
    joint |= {key: rng.uniform(-0.4, 0.4, 3) for key in ("at", "child_at")}
    joint |= {key: rng.uniform(-2, 2, 3) for key in ("rpy", "child_rpy")}
    if kind == "universal":
        a = unit(rng.normal(size=3))
        joint["axes"] = [a, unit(np.cross(a, rng.normal(size=3)))]
    elif kind not in ("fixed", "spherical", "free"):
        joint["axis"] = unit(rng.normal(size=3))
    return joint | ({"pitch": rng.uniform(-0.3, 0.3)} if kind == "helical" else {})


def random_tree(seed, kinds=JOINT_TYPES, shuffle=True, flip=False):
    """Return a forest with one joint of each kind. With `flip`, some joints name the outer body as their parent."""
    rng = np.random.default_rng(seed)
    bodies, joints = {}, {}
    for k, kind in enumerate(rng.permutation(kinds).tolist()):
        ends = [["world", *bodies][-rng.integers(1, min(3, k + 1) + 1)], f"b{k}"]
        bodies[f"b{k}"] = random_body(rng)
        joints[f"j{k}"] = random_joint(rng, kind, *ends[:: -1 if flip and rng.random() < 0.6 else 1])
    order = rng.permutation(list(joints)).tolist() if shuffle else joints
    points = {f"p{body}": {"body": body, "at": rng.uniform(-0.3, 0.3, 3)} for body in bodies}
    return {"bodies": bodies, "joints": {name: joints[name] for name in order}, "points": points}


def indices(names, joint, part):
    return [k for k, name in enumerate(names) if name.split(".")[:2] == [joint, part]]


def random_state(model, seed):
    rng = np.random.default_rng(seed)
    q = rng.uniform(-1, 1, model.nq)
    for k, name in enumerate(model.position_names):
        if name.endswith((".q.w", ".q.qw")):
            q[k : k + 4] = unit(q[k : k + 4])
    return q, rng.uniform(-1.5, 1.5, model.nv)


def as_initial(model, q, v):
    joints = dict.fromkeys(name.split(".")[0] for name in model.position_names)
    return {
        joint: {"q": q[indices(model.position_names, joint, "q")], "v": v[indices(model.velocity_names, joint, "v")]}
        for joint in joints
    }


def in_pinocchio(data, model, q):
    """Return the tree as a Pinocchio model, its q, and the index in our v of each of its velocities."""
    import pinocchio as pin

    def placement(at, rpy):
        return pin.SE3(pin.rpy.rpyToMatrix(*rpy), np.asarray(at))

    twin, frames, positions, order = pin.Model(), {"world": (0, pin.SE3.Identity())}, [], []
    children = {}
    for name, joint in data["joints"].items():
        children.setdefault(joint["parent"], []).append(name)
    pending = list(children["world"])
    while pending:  # Depth first, as Pinocchio requires.
        name = pending.pop()
        joint, own = data["joints"][name], q[indices(model.position_names, name, "q")].tolist()
        index, X = frames[joint["parent"]]
        X = X * placement(joint["at"], joint["rpy"])
        for part in _pinocchio_joints(pin, joint):
            index, X = twin.addJoint(index, part, X, f"{name}{twin.njoints}"), pin.SE3.Identity()
        X = X * placement(joint["child_at"], joint["child_rpy"]).inverse()
        body = data["bodies"][joint["child"]]
        twin.appendBodyToJoint(index, pin.Inertia(body["mass"], body["com"], body["inertia"]), X)
        frames[joint["child"]] = index, X
        positions += own[:-4] + own[-3:] + own[-4:-3] if joint["type"] in ("spherical", "free") else own
        order += indices(model.velocity_names, name, "v")
        pending += children.get(joint["child"], [])
    return twin, np.array(positions), order


def _pinocchio_joints(pin, joint):
    axis, turn, slide = joint.get("axis"), pin.JointModelRevoluteUnaligned, pin.JointModelPrismaticUnaligned
    match joint["type"]:
        case "revolute":
            return [turn(axis)]
        case "prismatic":
            return [slide(axis)]
        case "helical":
            return [pin.JointModelHelicalUnaligned(axis, joint["pitch"])]
        case "universal":
            return [pin.JointModelUniversal(*joint["axes"])]
        case "cylindrical":
            return [turn(axis), slide(axis)]
        case "planar":
            following = np.eye(3)[(np.argmax(np.abs(axis)) + 1) % 3]
            x = unit(following - following @ axis * axis)
            return [slide(x), slide(np.cross(axis, x)), turn(axis)]
        case "spherical":
            return [pin.JointModelSpherical()]
        case "free":
            return [pin.JointModelTranslation(), pin.JointModelSpherical()]
    return []


def rod_pendulum(gravity=(0, 0, -G), **joint):
    """A slender rod of 1 kg and 1 m that hangs from the hinge `pivot`, about y."""
    rod = mbsim.Mechanism(gravity)
    rod.add_body("rod", mass=1, shape={"type": "rod", "to": (0, 0, -1)})
    rod.add_joint("pivot", "revolute", "world", "rod", axis=(0, 1, 0), **joint)
    rod.add_point("tip", "rod", (0, 0, -1))
    return rod


def slider(mass=2.0, gravity=(0, 0, 0), axis=(1, 0, 0), **joint):
    """A block on the prismatic joint `slide`."""
    block = mbsim.Mechanism(gravity)
    block.add_body("block", mass=mass, inertia=(0.1 * mass,) * 3)
    block.add_joint("slide", "prismatic", "world", "block", axis=axis, **joint)
    block.add_point("centre", "block")
    return block


def four_bar(crank=0.3, coupler=1.0, rocker=0.8, base=0.9, gravity=(0, -G, 0)):
    """A crank-rocker in the xy plane; `closing` closes its loop."""
    linkage = mbsim.Mechanism(gravity)
    for name, length in {"crank": crank, "coupler": coupler, "rocker": rocker}.items():
        linkage.add_body(name, mass=length, shape={"type": "rod", "to": (length, 0, 0), "radius": 0.01})
    linkage.add_joint("input", "revolute", "world", "crank")
    linkage.add_joint("knee", "revolute", "crank", "coupler", at=(crank, 0, 0))
    linkage.add_joint("output", "revolute", "world", "rocker", at=(base, 0, 0))
    linkage.add_joint("closing", "revolute", "coupler", "rocker", at=(coupler, 0, 0), child_at=(rocker, 0, 0))
    linkage.add_point("trace", "coupler", (coupler / 2, 0, 0))
    linkage.set_initial("output", guess=1.2)
    return linkage


def steel_strip(segments, retardation=1e-3):
    """A clamped strip of 1 m by 20 mm by 5 mm, as a built model."""
    length, bending = 1 / segments, 2.1e11 * 0.02 * 0.005**3 / 12
    mass, strip = 7850 * 0.02 * 0.005 * length, mbsim.Mechanism()
    for k in range(segments):
        stiffness = bending / length * (1 if k else 2)
        strip.add_body(f"s{k}", mass=mass, com=(length / 2, 0, 0), inertia=[mass * (length**2 + 0.005**2) / 12] * 3)
        law = {"axis": (0, 1, 0), "stiffness": stiffness, "damping": retardation * stiffness}
        strip.add_joint(f"j{k}", "revolute", f"s{k - 1}" if k else "world", f"s{k}", at=(length * (k > 0), 0, 0), **law)
    strip.add_point("tip", f"s{segments - 1}", (length, 0, 0))
    return strip.build()


def with_joint_keys(mechanism, **keys_of_joints):
    data = mechanism.to_dict()
    for name, keys in keys_of_joints.items():
        data["joints"][name] |= keys
    return mechanism_of(data)


def rope_ladder(rungs, order=None, rods=False):
    """Two hanging chains of links, joined by rungs that are bodies or, with `rods`, distances. It starts to swing."""
    bodies, joints, constraints, down = {}, {}, {}, (0, -0.3, 0)
    for k in range(rungs):
        for side, x in ("left", 0), ("right", 0.4):
            bodies[f"{side}{k}"] = {"mass": 0.2 + x, "shape": {"type": "rod", "to": down, "radius": 0.01}}
            above = {"parent": f"{side}{k - 1}", "at": down} if k else {"parent": "world", "at": (x, 0, 0)}
            joints[f"{side}_hinge{k}"] = {"type": "revolute", "child": f"{side}{k}", **above}
        if rods:
            ends = [{"body": f"{side}{k}", "at": down} for side in ("left", "right")]
            constraints[f"rod{k}"] = {"type": "distance", "between": ends, "length": 0.4}
            continue
        bodies[f"rung{k}"] = {"mass": 0.5, "shape": {"type": "rod", "to": (0.4, 0, 0), "radius": 0.01}}
        for side, x in ("left", 0), ("right", 0.4):
            ends = {"parent": f"{side}{k}", "child": f"rung{k}", "at": down, "child_at": (x, 0, 0)}
            joints[f"{side}_pin{k}"] = {"type": "revolute", **ends}
    if order is not None:
        joints = {name: joints[name] for name in np.random.default_rng(order).permutation(list(joints)).tolist()}
    data = {"bodies": bodies, "joints": joints, "constraints": constraints}
    return model_of(data | {"gravity": (2, -G, 0), "points": {"tip": {"body": f"left{rungs - 1}", "at": down}}})


def scissor_lift(stages):
    """Crossed bars of 1 m, at 30 degrees to the ground, with one foot on a slide that a spring holds."""
    lift, (x, y) = mbsim.Mechanism(gravity=(0, -G, 0)), (np.sqrt(3) / 2, 0.5)
    lift.add_body("shoe", mass=1, inertia=(0.01,) * 3)
    lift.add_joint("foot", "prismatic", "world", "shoe", axis=(1, 0, 0), at=(x, 0, 0), stiffness=300 * stages**2)
    for k in range(stages):
        for bar, run in ("a", x), ("b", -x):
            lift.add_body(f"{bar}{k}", mass=1, shape={"type": "rod", "to": (run, y, 0), "radius": 0.01})
        lift.add_joint(
            f"left{k}", "revolute", f"b{k - 1}" if k else "world", f"a{k}", at=(-x * (k > 0), y * (k > 0), 0)
        )
        lift.add_joint(f"right{k}", "revolute", f"a{k - 1}" if k else "shoe", f"b{k}", at=(x * (k > 0), y * (k > 0), 0))
        lift.add_joint(f"cross{k}", "revolute", f"a{k}", f"b{k}", at=(x / 2, y / 2, 0), child_at=(-x / 2, y / 2, 0))
    lift.add_point("tip", f"a{stages - 1}", (x, y, 0))
    return lift.build()
