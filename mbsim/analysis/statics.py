"""The forces on a mechanism that stands still at t = 0, and their derivatives. In scaled units each is an energy."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mbsim.analysis.poses import Poses
from mbsim.compiled import Array
from mbsim.dynamics.redundancy import NEW_ROW
from mbsim.errors import SolverError, warn
from mbsim.evaluation.workspace import Workspace
from mbsim.memory import require_memory
from mbsim.numerics.vectors import EPSILON
from mbsim.tables.model_tables import ModelTables
from mbsim.text import listed

_STEP = 2.0**-15  # of the differences
_UNSEEN = 1e-9  # of the loads: a force or a stiffness below this is taken for an error of the differences


class Balance(NamedTuple):
    """Near a pose, a step `basis @ x` meets the force `force - stiffness @ x`, along the same basis."""

    basis: Array  # (nv, n) orthonormal
    force: Array  # (n,)
    stiffness: Array  # (n, n)
    load: float  # the size of the forces before they cancel
    resolution: float  # how finely rounding lets the pose be placed

    @property
    def stiffest(self) -> float:
        return float(np.abs(self.stiffness).max(initial=0))

    @property
    def least_stiffness(self) -> float:
        """Whatever is softer than this counts as free."""
        return _UNSEEN * self.load + (1e-13 + self.resolution) * self.stiffest

    @property
    def least_force(self) -> float:
        """Whatever is weaker than this does not move a free direction."""
        return _UNSEEN * self.load + 4 * EPSILON * self.stiffest

    @property
    def is_symmetric(self) -> bool:
        """Whether the forces have a potential here."""
        noise = self.least_stiffness + (_UNSEEN + self.resolution / _STEP) * self.stiffest
        return bool(np.abs(self.stiffness - self.stiffness.T).max(initial=0) <= noise)

    def principal(self) -> tuple[Array, Array]:
        """Return the stiffnesses of the symmetric part, ascending and zero where free, and their directions."""
        values, directions = np.linalg.eigh(self.stiffness / 2 + self.stiffness.T / 2)
        return np.where(np.abs(values) > self.least_stiffness, values, 0.0), directions


class Statics:
    def __init__(self, workspace: Workspace) -> None:
        require_memory(16 * workspace.tree.nv**2, "the stiffness matrix", "use a model with fewer joints")
        self.workspace, self.tables = workspace, workspace.tables
        self.poses = Poses(workspace)
        self.unit = self.poses.unit
        self._stiffness, self._exponent = np.reshape(
            [(item.stiffness, item.exponent) for item in self.tables.switches], (-1, 2)
        ).T

    def forces(self, q: Array, v: Array | float = 0.0) -> Array:
        return self.unit * self.workspace.generalized_forces(0.0, self.tables.state(q, v), with_friction=False)

    def potential(self, q: Array) -> float:
        return self.workspace.observe(("energy.potential",), np.zeros(1), self.tables.state(q)[None])[0].item()

    def balance(self, q: Array) -> Balance:
        """The stiffness is -d(b + G' multipliers)/dq, which holds the curvature of the constraints.

        A stiff one-sided spring rests so near to its switch that a difference quotient would straddle it. So its
        stiffness is formed from its law, and the differences are taken with its force frozen.
        """
        poses, b = self.poses, self.forces(q)
        _require_finite(b)
        load, resolution = load_size(self.workspace, b), self._resolution()
        depths, gradients = self.workspace.depths(self.tables.state(q))
        frozen, basis = self._one_sided_forces(depths), poses.tangent(q)
        multipliers = _multipliers(poses.gradients(q), b) if poses.curved_rows.any() else None

        def smooth_forces(step: Array) -> Array:
            pose = poses.assembler.moved(q, step)
            total = self.forces(pose)
            if self.tables.switches:
                depths, gradients = self.workspace.depths(self.tables.state(pose))
                total += self.unit * ((self._one_sided_forces(depths) - frozen) @ gradients)
            return total if multipliers is None else total + multipliers @ poses.gradients(pose)

        # The truncation error of second order matters only where a stiff element lends it its size.
        stiffness = -basis.T @ _derivatives(smooth_forces, basis, _STEP, refined=self.tables.has_forces)
        along = (gradients * self.unit) @ basis
        stiffness += along.T @ ((self._exponent * frozen / np.where(depths > 0, depths, 1.0))[:, None] * along)
        _require_finite(stiffness)
        return Balance(basis, basis.T @ b, stiffness, load, resolution)

    def mass(self, q: Array, basis: Array) -> Array:
        self.workspace.place(0.0, self.tables.state(q))
        motions = self.unit[:, None] * basis
        return motions.T @ self.workspace.mass_matrix() @ motions

    def damping(self, q: Array, basis: Array) -> Array:
        """Return -db/dv. The rates stay far below those at which friction saturates, or a contact lets go."""
        if not self.tables.has_forces:
            return np.zeros((basis.shape[1],) * 2)
        slip = min([1e-2, *self.tables.slip_speeds]) / self.unit.max(initial=1.0)
        return -basis.T @ _derivatives(lambda rates: self.forces(q, self.unit * rates), basis, 1e-4 * slip, True)

    def _one_sided_forces(self, depths: Array) -> Array:
        return self._stiffness * np.maximum(depths, 0.0) ** self._exponent

    def _resolution(self) -> float:
        farthest = np.abs(self.workspace.kinematics.origin).max()
        return 8 * EPSILON * (1 + farthest / self.tables.link_tree.length)


def load_size(workspace: Workspace, b: Array) -> float:
    """Return the size (J) of the scaled forces b that were last formed, before their parts cancel."""
    tables, readings = workspace.tables, workspace.forces.readings
    link_tree = tables.link_tree
    reach = link_tree.length + np.abs(workspace.kinematics.pose[:, 12:15]).max()
    sizes = [link_tree.mass * np.linalg.norm(tables.structure.gravity) * reach, np.abs(b).max(initial=0)]
    levers = {"N": link_tree.length, "N m": 1.0}
    for reading in tables.readings:
        if not reading.is_multiplier:
            sizes += [abs(readings[k]) * levers.get(unit, 0.0) for k, unit in enumerate(reading.units, reading.first)]
    return float(max(sizes))


def _multipliers(G: Array, b: Array) -> Array:
    """Return the least multipliers that balance as much of b as the constraints can."""
    left, sizes, right = np.linalg.svd(G, full_matrices=False)
    real = sizes > NEW_ROW
    return -left[:, real] @ (right[real] @ b / sizes[real])


def _derivatives(function: Callable[[Array], Array], directions: Array, step: float, refined: bool) -> Array:
    """Differentiate at zero along each column, by central differences of second order, or fourth if `refined`."""

    def central(h: float) -> Array:
        columns = [(function(h * direction) - function(-h * direction)) / (2 * h) for direction in directions.T]
        return np.reshape(columns, directions.shape[::-1]).T

    return (4 * central(step) - central(2 * step)) / 3 if refined else central(step / 4)


def _require_finite(values: Array) -> None:
    if not np.isfinite(values).all():
        raise SolverError("a force is not finite at t = 0 with the mechanism still; check its expression or function")


def report_friction(tables: ModelTables, consequence: str) -> None:
    """Coulomb friction can take any value at rest, so no analysis can say which. It must say that it takes none."""
    if joints := [tables.coordinates.freedoms[dof].joint for dof in tables.static_friction]:
        warn(f"the friction of {listed(joints)} is left out, so {consequence}")
