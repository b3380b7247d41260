"""The equations of small motions about a rest: M x'' + C x' + K x = B u."""

from typing import NamedTuple

import numpy as np

from mbsim.analysis.statics import Balance, Statics
from mbsim.compiled import Array

_BESIDE = 1e-3  # how far from a singular rest its branch is sampled


class Linearisation(NamedTuple):
    """The coordinates x are those of `balance.basis`, and K is `balance.stiffness`."""

    balance: Balance
    mass: Array
    damping: Array
    inputs: Array
    is_singular: bool = False

    def in_terms_of(self, change: Array) -> "Linearisation":
        """Return the same equations for the coordinates z, where x = change @ z."""
        basis, force, stiffness, *sizes = self.balance
        mass, damping, stiffness = (change.T @ matrix @ change for matrix in (self.mass, self.damping, stiffness))
        balance = Balance(basis @ change, change.T @ force, stiffness, *sizes)
        return Linearisation(balance, mass, damping, change.T @ self.inputs, self.is_singular)

    def state_matrices(self) -> tuple[Array, Array]:
        """Return A and B for the state (x, x')."""
        n = len(self.mass)
        solved = np.linalg.solve(self.mass, np.hstack([-self.balance.stiffness, -self.damping, self.inputs]))
        rates = np.vstack([np.eye(n, solved.shape[1], n), solved])
        return rates[:, : 2 * n], rates[:, 2 * n :]


def linearise(statics: Statics, q: Array, trail: list[Array]) -> Linearisation:
    """Where branches cross at q, take the limit along the one by which `trail` came, as the mean of its two sides."""
    sides = _beside_singularity(statics, q, trail)
    if not sides:
        return _linearise_at(statics, q)
    near, far = (_linearise_at(statics, pose) for pose in sides)
    far = far.in_terms_of(np.linalg.inv(near.balance.basis.T @ far.balance.basis))
    balance = Balance(*((a + b) / 2 for a, b in zip(near.balance, far.balance, strict=True)))  # type: ignore[operator]
    mass, damping, inputs = ((a + b) / 2 for a, b in zip(near[1:4], far[1:4], strict=True))
    return Linearisation(balance, mass, damping, inputs, is_singular=True)


def _linearise_at(statics: Statics, q: Array) -> Linearisation:
    balance = statics.balance(q)
    damping, mass = statics.damping(q, balance.basis), statics.mass(q, balance.basis)
    B = statics.workspace.levers()
    return Linearisation(balance, mass, damping, balance.basis.T @ (statics.unit[:, None] * B))


def _beside_singularity(statics: Statics, q: Array, trail: list[Array]) -> list[Array]:
    poses = statics.poses
    if not (ways_out := poses.ways_out(q)):
        return []
    for origin in [*reversed(trail), *ways_out]:
        way = poses.between(q, origin)
        if np.linalg.norm(way) > 10 * _BESIDE:
            near = poses.closed(poses.assembler.moved(q, _BESIDE * way / np.linalg.norm(way)))
            far = None if near is None else poses.stepped(q, -poses.between(q, near))
            if near is not None and far is not None and poses.rank(near) == poses.rank(far) == poses.rank(origin):
                return [near, far]
    return []
