"""Moving among the poses that the constraints allow. Steps are in scaled units: rad, and typical lengths."""

from collections import defaultdict

import numpy as np

from mbsim.assembly.assembler import Assembler
from mbsim.assembly.singularity import null_space
from mbsim.compiled import Array
from mbsim.dynamics.projection import CLOSED
from mbsim.dynamics.redundancy import NEW_ROW
from mbsim.evaluation.workspace import Workspace

NEARLY_SINGULAR = 1e-4  # of the singular values of the scaled rows
_NUDGE = 0.05


class Poses:
    def __init__(self, workspace: Workspace, t: float = 0.0) -> None:
        self.assembler = Assembler(workspace, t)
        self.coordinates, rows = workspace.tables.coordinates, workspace.tables.rows
        self.unit, self.is_constrained = self.assembler.unit, bool(rows)
        self.curved_rows = np.array([not row.is_linear for row in rows], bool)
        self._positions = np.array([freedom.position for freedom in self.coordinates.freedoms], int)

    def gradients(self, q: Array) -> Array:
        """Return the constraints' gradients G (rows, nv)."""
        self.assembler.residuals(q)
        return self.assembler.of_pose.dense()

    def tangent(self, q: Array) -> Array:
        """Return an orthonormal basis (nv, freedoms) of the steps that the constraints allow."""
        return null_space(self.gradients(q))

    def closed(self, q: Array) -> Array | None:
        """Return the nearby pose that meets the constraints, if there is one."""
        if not self.is_constrained:
            return q
        attempt = self.assembler.close(q, np.ones(len(self.unit)))
        return attempt.q if self.assembler.is_closed(attempt) else None

    def stepped(self, q: Array, step: Array, bend: float = 0.3) -> Array | None:
        """Take a step and close the loops. Closing by more than `bend` times the step may change the branch."""
        open_pose = self.assembler.moved(q, step)
        pose = self.closed(open_pose)
        if pose is None or pose is open_pose:
            return pose
        return pose if np.linalg.norm(self.between(open_pose, pose)) <= bend * np.linalg.norm(step) + CLOSED else None

    def between(self, start: Array, end: Array) -> Array:
        """Return the step that leads from one pose to another."""
        step = (end - start)[self._positions] / self.unit
        for position, dof in self.coordinates.balls.values():
            step[dof : dof + 3] = _turn_between(start[position : position + 4], end[position : position + 4])
        return step

    def rank(self, q: Array, threshold: float = NEW_ROW) -> int:
        return int(np.count_nonzero(np.linalg.svd(self.gradients(q), compute_uv=False) > threshold))

    def ways_out(self, q: Array) -> list[Array]:
        """Return regular poses near q if it is singular, as where two branches of a linkage cross; or else none."""
        if not self.curved_rows.any():
            return []
        _, sizes, directions = np.linalg.svd(self.gradients(q))
        rank = int(np.count_nonzero(sizes > NEARLY_SINGULAR))
        if rank == min(len(self.curved_rows), len(self.unit)):
            return []
        found = defaultdict(list)  # by rank, since a pose may be regular in one loop and not in the next
        for mixture in np.random.default_rng(0).normal(size=(6, len(self.unit) - rank)):
            step = mixture @ directions[rank:]
            for size in _NUDGE, -_NUDGE:
                if (pose := self.closed(self.assembler.moved(q, size * step / np.abs(step).max()))) is not None:
                    found[self.rank(pose, NEARLY_SINGULAR)].append(pose)
        return found[max([rank + 1, *found])]


def _turn_between(a: Array, b: Array) -> Array:
    """Return the rotation vector of conjugate(a) b."""
    cosine = a @ b
    axis = a[0] * b[1:] - b[0] * a[1:] - (a[[2, 3, 1]] * b[[3, 1, 2]] - a[[3, 1, 2]] * b[[2, 3, 1]])
    sine = np.linalg.norm(axis)
    return axis * (np.copysign(2.0, cosine) * np.arctan2(sine, abs(cosine)) / sine if sine > 0 else 0.0)
