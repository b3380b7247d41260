"""A stiff steel strip that is released under gravity, against MuJoCo, with the tip within 1e-5 m at t = 1."""

from functools import partial

import mujoco
import numpy as np
from contest import cheapest, fewest_steps, loosest_tolerances, time_in_turns, within_accuracy

import mbsim

BENDING = 2.1e11 * 0.02 * 0.005**3 / 12  # N m^2, of a strip 1 m by 20 mm by 5 mm
RETARDATION = 1e-3  # s: the damping over the stiffness


def segments(count: int) -> tuple[float, float, float, list[float]]:
    """Return a segment's length, mass and moment of inertia, and the stiffness of each joint."""
    length = 1 / count
    mass = 7850 * 0.02 * 0.005 * length
    return length, mass, mass * (length**2 + 0.005**2) / 12, [BENDING / length * (1 if k else 2) for k in range(count)]


def our_strip(count: int) -> mbsim.Model:
    length, mass, inertia, stiffnesses = segments(count)
    strip = mbsim.Mechanism()
    for k, stiffness in enumerate(stiffnesses):
        strip.add_body(f"s{k}", mass=mass, com=(length / 2, 0, 0), inertia=[inertia] * 3)
        place = {"parent": f"s{k - 1}" if k else "world", "child": f"s{k}", "at": (length if k else 0, 0, 0)}
        strip.add_joint(
            f"j{k}", "revolute", **place, axis=(0, 1, 0), stiffness=stiffness, damping=RETARDATION * stiffness
        )
    strip.add_point("tip", body=f"s{count - 1}", at=(length, 0, 0))
    return strip.build()


def mujoco_strip(count: int) -> mujoco.MjModel:
    length, mass, inertia, stiffnesses = segments(count)
    spec = mujoco.MjSpec()
    body = spec.worldbody
    for k, stiffness in enumerate(stiffnesses):
        body = body.add_body(pos=[length if k else 0, 0, 0])
        body.mass, body.ipos, body.inertia, body.explicitinertial = mass, [length / 2, 0, 0], [inertia] * 3, True
        body.add_joint(axis=[0, 1, 0], stiffness=stiffness, damping=RETARDATION * stiffness)
    body.add_site(pos=[length, 0, 0])
    model, off = spec.compile(), mujoco.mjtDisableBit
    model.opt.disableflags |= off.mjDSBL_CONSTRAINT | off.mjDSBL_CONTACT | off.mjDSBL_SENSOR | off.mjDSBL_ISLAND
    return model


def our_tip(model: mbsim.Model, tolerance: float | None = None, integrator: str = "auto") -> np.ndarray:
    tolerances = {} if tolerance is None else {"rtol": tolerance, "atol": tolerance / 1000}
    return mbsim.simulate(model, 1, sample=1, integrator=integrator, **tolerances)["tip"][-1]


def mujoco_tip(model: mujoco.MjModel, data: mujoco.MjData, integrator: str, steps: int) -> np.ndarray:
    model.opt.timestep, model.opt.integrator = 1 / steps, getattr(mujoco.mjtIntegrator, f"mjINT_{integrator}")
    mujoco.mj_resetData(model, data)
    mujoco.mj_step(model, data, nstep=steps)
    mujoco.mj_kinematics(model, data)
    return data.site_xpos[0].copy() if abs(data.time - 1) < 1e-9 else np.full(3, np.inf)


def race() -> None:
    mujoco.set_mju_user_warning(lambda message: None)  # Unstable settings are tried on purpose.
    for count in 40, 160:
        ours, peer = our_strip(count), mujoco_strip(count)
        passes, data = within_accuracy(our_tip(ours, 1e-9)), mujoco.MjData(peer)
        # Both treat the dampers implicitly. RK4 does not, and would need a hundred million steps.
        of_mujoco = [
            setting
            for integrator in ("EULER", "IMPLICITFAST")
            for setting in fewest_steps(integrator, partial(mujoco_tip, peer, data, integrator), passes, 2**17)
        ]
        of_auto, of_radau = (
            loosest_tolerances(name, partial(our_tip, ours, integrator=name), passes) for name in ("auto", "radau")
        )
        sides = {
            "mbsim, all defaults": ("", partial(our_tip, ours)),
            "mbsim, default pair": cheapest(of_auto),
            "mbsim, best pair": cheapest(of_auto + of_radau),
            "MuJoCo": cheapest(of_mujoco),
        }
        best = time_in_turns(f"steel strip, {count} segments", sides)
        for side in list(sides)[:-1]:
            print(f"  MuJoCo / {side}: {best['MuJoCo'] / best[side]:.1f}", flush=True)
