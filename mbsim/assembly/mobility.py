"""Counting the true degrees of freedom."""

import numpy as np

from mbsim.assembly.assembler import Assembler
from mbsim.assembly.least_squares import Gradients
from mbsim.compiled import Array
from mbsim.evaluation.workspace import Workspace


def mobility(workspace: Workspace, q: Array) -> int:
    """Return the freedoms that the constraints leave, without regard to drives.

    At a singular position more motions seem allowed than can be followed, so the count is also taken a little way off.
    """
    tables, nv = workspace.tables, workspace.tree.nv
    is_geometric = np.array([not row.is_drive for row in tables.rows], bool)
    if not is_geometric.any():
        return nv
    G = Gradients(workspace, is_geometric)
    G.update(0.0, tables.state(q))
    rank = G.rank()
    if rank < min(nv, is_geometric.sum()) and not all(row.is_linear for row in tables.rows):
        nudge = np.random.default_rng(0).normal(size=nv)
        nudge -= G.least_solution(G.times(nudge))
        assembler = Assembler(workspace, with_drives=False)
        nearby = assembler.close(assembler.moved(q, 0.05 * nudge / np.abs(nudge).max()), np.ones(nv))
        if assembler.is_closed(nearby):
            G.update(0.0, tables.state(nearby.q))
            rank = max(rank, G.rank())
    return nv - rank
