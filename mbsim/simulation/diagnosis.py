"""Why a run cannot go on, or crawls."""

import numpy as np

from mbsim.compiled import Array
from mbsim.dynamics.tree import displace
from mbsim.errors import InputError
from mbsim.integrators.contract import OFF_MANIFOLD
from mbsim.integrators.methods import STIFF
from mbsim.model.model import Model
from mbsim.model.singularity import describe_massless, massless_joints
from mbsim.model.workspace import Workspace
from mbsim.simulation.engine import Engine

STIFF_ADVICE = "the model is stiff here, so try the integrator radau, bdf or lsoda, or soften what acts on that joint"


def likeliest_joint(model: Model, engine: Engine) -> str:
    """Return the joint whose coordinate has the largest error, or else the largest rate."""
    ode, coordinates = engine.ode, model._blueprint.coordinates
    with np.errstate(all="ignore"):
        blame = np.abs(ode.error * ode.precision)[: model.nq + model.nv]
    if not (np.isfinite(blame).all() and blame.any()):
        blame = np.concatenate([np.zeros(model.nq), np.abs(ode.y[model.nq : model.nq + model.nv])])
    owners = [name for name, joint in coordinates.joints.items() for _ in joint.positions]
    owners += [freedom.joint for freedom in coordinates.freedoms]
    return owners[int(np.argmax(blame))] if owners else next(iter(coordinates.joints))


def fastest_mode(model: Model, t: float, y: Array) -> complex:
    """Estimate the eigenvalue of largest size of the linearised motion, in 1/s, by a few steps of Arnoldi's method."""
    with model._workspace() as workspace:
        nq, nv, x = model.nq, model.nv, workspace.accelerations(t, y)
        if x is None or nv == 0:
            return 0j
        unit, size = np.tile(workspace.blueprint.skeleton.dof_unit, 2), min(12, 2 * nv)
        basis, H = np.zeros((size + 1, 2 * nv)), np.zeros((size + 1, size))
        basis[0] = np.random.default_rng(0).choice([-1, 1], 2 * nv) / np.sqrt(2 * nv)
        for k in range(size):
            change, nearby = 1e-8 * basis[k] * unit, y.copy()
            displace(workspace.tree, nearby, change[:nv])
            nearby[nq : nq + nv] += change[nv:]
            if (x_nearby := workspace.accelerations(t, nearby)) is None:
                return 0j
            image = np.concatenate([change[nv:], x_nearby - x]) / unit / 1e-8
            for _ in range(2):
                parts = basis[: k + 1] @ image
                H[: k + 1, k] += parts
                image -= parts @ basis[: k + 1]
            H[k + 1, k] = np.linalg.norm(image)
            basis[k + 1] = image / (H[k + 1, k] or 1.0)
    values = np.linalg.eigvals(np.nan_to_num(H[:size], posinf=0, neginf=0))
    return complex(values[np.argmax(np.abs(values))])


def is_stiff(model: Model, engine: Engine, method: str, h: float) -> bool:
    """Whether a mode that dies out, and not the accuracy, holds the step of an explicit method down to h."""
    if method in STIFF:
        return False
    with np.errstate(all="ignore"):
        mode = fastest_mode(model, engine.ode.t, engine.ode.y.copy())
    return abs(mode) * h > 0.1 and mode.real < -0.01 * abs(mode)


def explain(model: Model, engine: Engine, status: int, method: str, solver: str) -> str:
    """Return the reason for an integrator's failure."""
    ode, joint = engine.ode, likeliest_joint(model, engine)
    t, y = ode.t, ode.y.copy()
    with np.errstate(all="ignore"):
        broken = np.flatnonzero(~np.isfinite(engine.workspace.signals.values).all(axis=1))
        tame = np.abs(y).max(initial=0) < 1e12
        if len(broken) and tame:
            place = model._blueprint.signals.places[broken[0]]
            return str(InputError("its value, or a derivative, is not finite; check the expression or function", place))
        with model._workspace() as workspace:
            if tame and (joints := massless_joints(workspace, t, y, threshold=1e-11)):
                return describe_massless(joints)
            if status == OFF_MANIFOLD or (model._blueprint.rows and method != "rk4" and _is_locked(workspace, t, y)):
                return _describe_open(engine.workspace, method)
            solvable = workspace.accelerations(t, y) is not None
        own_slope = np.zeros(len(y))
        ode.derivative(t, y, own_slope)
    if solvable and tame and not np.isfinite(own_slope).all():
        return f"the solver {solver} found no solution, though there is one; try aba or cholesky"
    if method == "rk4":
        return (
            f"the motion of the joint {joint!r} is no longer finite; shorten `step`, choose the integrator abm, or, "
            "for a stiff model, radau, bdf or lsoda"
        )
    remedy = "look for a force that grows without bound or that switches back and forth, or loosen the tolerances"
    if method not in STIFF:
        remedy += "; for a stiff model, try the integrator radau, bdf or lsoda"
    return f"the step has shrunk to nothing, most of all for the joint {joint!r}; {remedy}"


def _is_locked(workspace: Workspace, t: float, y: Array) -> bool:
    """Whether drives have pushed a linkage to a dead point, where the rows are all but dependent."""
    rows = workspace.blueprint.rows
    G = workspace.rows(t, y)[1] * workspace.blueprint.skeleton.dof_unit / [[row.unit] for row in rows]
    sizes = np.linalg.svd(G, compute_uv=False) if np.isfinite(G).all() else np.zeros(0)
    return any(row.is_drive for row in rows) and bool(((sizes > 1e-9) & (sizes < 1e-3)).any())


def _describe_open(workspace: Workspace, method: str) -> str:
    assert workspace.constraints is not None
    rows = workspace.blueprint.rows
    residuals = np.abs(workspace.constraints.rows.c) / [row.unit for row in rows]
    section, name = rows[int(np.argmax(np.nan_to_num(residuals, nan=np.inf)))].place
    what = (
        f"the loop of the joint {name!r} can no longer close"
        if section == "joints"
        else f"{name!r} can no longer be met"
    )
    remedy = "check that no drive pushes the linkage past the end of its travel, or against another constraint"
    return f"{what}; {remedy}{', or shorten `step`' * (method == 'rk4')}"
