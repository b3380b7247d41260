"""One tree of rods on universal joints, as a model of mbsim, of MuJoCo and of Pinocchio."""

import time
from typing import NamedTuple

import mujoco
import numpy as np
import pinocchio as pin
from scipy.integrate import solve_ivp

import mbsim

DURATION = 0.5
PATIENCE = 3.0  # s
RADIUS = 0.01


class Rod(NamedTuple):
    """It hangs along -z from the end of the rod `parent`, or from the origin for -1. A tree is listed depth first."""

    parent: int
    length: float
    mass: float
    start: tuple[float, float]

    @property
    def moments(self) -> list[float]:
        across = self.mass * (RADIUS**2 / 4 + self.length**2 / 12)
        return [across, across, self.mass * RADIUS**2 / 2]


def pendulum(n: int) -> list[Rod]:
    links = n // 2
    return [Rod(k - 1, 1 / links, 1 / links, (0.5 * (k == 0), 0.6 / links)) for k in range(links)]


def branching_tree() -> list[Rod]:
    """A trunk of four rods with four limbs of four: 40 degrees of freedom."""
    rng, rods = np.random.default_rng(0), []
    for root in (-1, 3, 3, 1, 1):
        for k in range(4):
            rods.append(Rod(len(rods) - 1 if k else root, 0.15, 0.1, tuple(rng.uniform(-0.5, 0.5, 2))))
    return rods


def _joint_at(rods: list[Rod], rod: Rod) -> list[float]:
    return [0.0, 0.0, -rods[rod.parent].length if rod.parent >= 0 else 0.0]


class _GaveUp(Exception):
    pass


class Mbsim:
    def __init__(self, rods: list[Rod]) -> None:
        tree = mbsim.Mechanism()
        for k, rod in enumerate(rods):
            tree.add_body(f"b{k}", mass=rod.mass, com=(0, 0, -rod.length / 2), inertia=rod.moments)
            parent = f"b{rod.parent}" if rod.parent >= 0 else "world"
            tree.add_joint(f"j{k}", "universal", parent, f"b{k}", at=_joint_at(rods, rod))
            tree.set_initial(f"j{k}", q=rod.start)
        tree.add_point("tip", f"b{len(rods) - 1}", (0, 0, -rods[-1].length))
        self.model = tree.build()

    def tip(self, **settings: object) -> np.ndarray:
        deadline = time.perf_counter() + PATIENCE

        def watch(t: float) -> None:
            if time.perf_counter() > deadline:  # A very loose tolerance can blow up and crawl.
                raise _GaveUp

        try:
            return mbsim.simulate(self.model, DURATION, sample=DURATION, progress=watch, **settings)["tip"][-1]
        except (mbsim.SimulationError, _GaveUp):
            return np.full(3, np.inf)


class MuJoCo:
    """Contacts and constraints are off, and all the steps are taken in one call."""

    def __init__(self, rods: list[Rod]) -> None:
        spec, bodies = mujoco.MjSpec(), []
        for rod in rods:
            body = (bodies[rod.parent] if rod.parent >= 0 else spec.worldbody).add_body(pos=_joint_at(rods, rod))
            body.mass, body.ipos, body.inertia = rod.mass, [0, 0, -rod.length / 2], rod.moments
            body.explicitinertial = True
            for axis in np.eye(3)[:2]:
                body.add_joint(type=mujoco.mjtJoint.mjJNT_HINGE, axis=axis)
            bodies.append(body)
        bodies[-1].add_site(pos=[0, 0, -rods[-1].length])
        self.model = spec.compile()
        off = mujoco.mjtDisableBit
        self.model.opt.disableflags |= (
            off.mjDSBL_CONSTRAINT | off.mjDSBL_CONTACT | off.mjDSBL_SENSOR | off.mjDSBL_ISLAND
        )
        self.data, self.start = mujoco.MjData(self.model), np.ravel([rod.start for rod in rods])
        mujoco.set_mju_user_warning(lambda message: None)  # Unstable settings are tried on purpose.

    def tip(self, steps: int, integrator: str = "RK4") -> np.ndarray:
        model, data = self.model, self.data
        model.opt.timestep, model.opt.integrator = (
            DURATION / steps,
            getattr(mujoco.mjtIntegrator, f"mjINT_{integrator}"),
        )
        data.qpos, data.qvel, data.time = self.start, 0, 0
        mujoco.mj_step(model, data, nstep=steps)
        mujoco.mj_kinematics(model, data)
        return data.site_xpos[0].copy() if abs(data.time - DURATION) < 1e-9 else np.full(3, np.inf)


class Pinocchio:
    """Its articulated-body algorithm under one of SciPy's integrators."""

    def __init__(self, rods: list[Rod]) -> None:
        self.model, joints = pin.Model(), []
        for k, rod in enumerate(rods):
            placement = pin.SE3(np.eye(3), np.array(_joint_at(rods, rod)))
            parent = joints[rod.parent] if rod.parent >= 0 else 0
            # Two hinges about coordinate axes are quicker than its universal joint.
            cross = self.model.addJoint(parent, pin.JointModelRX(), placement, f"x{k}")
            joints.append(self.model.addJoint(cross, pin.JointModelRY(), pin.SE3.Identity(), f"y{k}"))
            inertia = pin.Inertia(rod.mass, np.array([0, 0, -rod.length / 2]), np.diag(rod.moments))
            self.model.appendBodyToJoint(joints[-1], inertia, pin.SE3.Identity())
        self.data, self.end = self.model.createData(), np.array([0, 0, -rods[-1].length])
        self.start = np.concatenate([np.ravel([rod.start for rod in rods]), np.zeros(self.model.nv)])

    def tip(self, tolerance: float, method: str = "DOP853") -> np.ndarray:
        model, data, n, effort, calls = self.model, self.data, self.model.nv, np.zeros(self.model.nv), 0

        def derivative(t: float, y: np.ndarray) -> np.ndarray:
            nonlocal calls
            calls += 1
            if calls > 5000 and tolerance > 1e-9:  # A very loose tolerance can blow up and crawl.
                raise _GaveUp
            return np.concatenate([y[n:], pin.aba(model, data, y[:n], y[n:], effort)])

        try:
            with np.errstate(all="ignore"):
                q = solve_ivp(derivative, (0, DURATION), self.start, method, rtol=tolerance, atol=tolerance).y[:n, -1]
        except _GaveUp:
            return np.full(3, np.inf)
        pin.forwardKinematics(model, data, q)
        return data.oMi[model.njoints - 1].act(self.end)
