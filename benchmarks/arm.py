"""One arm of seven hinges with a motor in each, as a model of mbsim, of MuJoCo and of Pinocchio."""

import mujoco
import numpy as np
import pinocchio as pin

import mbsim

JOINTS = 7
AXES = np.eye(3)[[2, 1, 2, 1, 2, 1, 2]]
OFFSETS = np.outer([0.16, 0.2, 0.2, 0.22, 0.18, 0.22, 0.08], [0, 0, 1])
MASSES = [4.0, 4.0, 3.0, 2.7, 1.7, 1.8, 0.3]
CENTRE = np.array([0.01, 0.02, 0.08])
GYRATION = np.array([0.012, 0.011, 0.005])  # m², the moments of inertia for each kg
LINKS = list(zip(AXES, OFFSETS, MASSES, strict=True))


def in_mbsim() -> mbsim.Model:
    arm = mbsim.Mechanism()
    for k, (axis, offset, mass) in enumerate(LINKS):
        arm.add_body(f"b{k}", mass=mass, com=CENTRE, inertia=mass * GYRATION)
        arm.add_joint(f"j{k}", "revolute", f"b{k - 1}" if k else "world", f"b{k}", at=offset, axis=axis)
        arm.add_actuator(f"m{k}", "motor", joint=f"j{k}")
    return arm.build()


def in_pinocchio() -> pin.Model:
    """Hinges about coordinate axes are its quickest."""
    model = pin.Model()
    for k, (axis, offset, mass) in enumerate(LINKS):
        hinge = pin.JointModelRZ() if axis[2] else pin.JointModelRY()
        joint = model.addJoint(k, hinge, pin.SE3(np.eye(3), offset), f"j{k}")
        model.appendBodyToJoint(joint, pin.Inertia(mass, CENTRE, np.diag(mass * GYRATION)), pin.SE3.Identity())
    return model


def in_mujoco(step: float) -> mujoco.MjModel:
    """RK4, with contacts and constraints off."""
    spec = mujoco.MjSpec()
    body = spec.worldbody
    for k, (axis, offset, mass) in enumerate(LINKS):
        body = body.add_body(pos=offset, mass=mass, ipos=CENTRE, inertia=mass * GYRATION, explicitinertial=True)
        body.add_joint(name=f"j{k}", type=mujoco.mjtJoint.mjJNT_HINGE, axis=axis)
        spec.add_actuator(target=f"j{k}", trntype=mujoco.mjtTrn.mjTRN_JOINT)
    model, off = spec.compile(), mujoco.mjtDisableBit
    model.opt.disableflags |= off.mjDSBL_CONSTRAINT | off.mjDSBL_CONTACT | off.mjDSBL_SENSOR | off.mjDSBL_ISLAND
    model.opt.timestep, model.opt.integrator = step, mujoco.mjtIntegrator.mjINT_RK4
    return model
