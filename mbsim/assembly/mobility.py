"""Counting the true degrees of freedom."""

import numpy as np

from mbsim.assembly.assembler import Assembler
from mbsim.assembly.singularity import allowed_motions
from mbsim.compiled import Array
from mbsim.evaluation.workspace import Workspace


def mobility(workspace: Workspace, q: Array) -> int:
    """Return the freedoms that the constraints leave, without regard to drives.

    At a singular position more motions seem allowed than can be followed, so the count is also taken a little way off.
    """
    rows, nv = workspace.tables.rows, workspace.tree.nv
    geometric = sum(not row.is_drive for row in rows)
    if geometric == 0:
        return nv
    allowed = allowed_motions(workspace, 0.0, workspace.tables.state(q), with_drives=False)
    count = allowed.shape[1]
    if count > max(0, nv - geometric) and not all(row.is_linear for row in rows):
        assembler = Assembler(workspace, with_drives=False)
        nudge = allowed @ np.random.default_rng(0).normal(size=count) / assembler.unit
        nearby = assembler.close(assembler.moved(q, 0.05 * nudge / np.abs(nudge).max()), np.ones(nv))
        if assembler.is_closed(nearby):
            count = min(
                count, allowed_motions(workspace, 0.0, workspace.tables.state(nearby.q), with_drives=False).shape[1]
            )
    return count
