"""Contacts, stops and cables: springs that act on one side only, each with force = stiffness depth^exponent.

A stiff one rests so near to its corner that a difference quotient would straddle it. So their stiffness is formed
from the law, and the differences are taken with their forces frozen.
"""

import numpy as np

from mbsim.analysis.lines import Lines
from mbsim.compiled import Array
from mbsim.dynamics.body_forces import Contact, Spring
from mbsim.dynamics.joint_forces import Stop
from mbsim.dynamics.loads import contact_depths
from mbsim.model.workspace import Workspace


class OneSided:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, loads = workspace, workspace.blueprint.loads
        self._contacts, self._stops = loads.get(Contact, []), loads.get(Stop, [])
        self._cables = [spring for spring in loads.get(Spring, []) if spring.pulls_only]
        self._lines = Lines(workspace, self._cables)
        elements = [*self._contacts, *self._cables, *self._stops]
        self._stiffness = np.array([element.stiffness for element in elements])
        self._exponent = np.array([getattr(element, "exponent", 1.0) for element in elements])

    def __len__(self) -> int:
        return len(self._stiffness)

    def measure(self, y: Array) -> tuple[Array, Array]:
        """Return the depths (n,) and their gradients (n, nv), where the mechanism was last placed."""
        depths, gradients = np.zeros(len(self)), np.zeros((len(self), self._workspace.tree.nv))
        cables = slice(len(self._contacts), len(self._contacts) + len(self._cables))
        if self._contacts and self._workspace.loads:
            contact_depths(self._workspace.loads, depths[: cables.start], gradients)
        if self._cables:
            depths[cables], gradients[cables] = self._lines.measure(y)
            depths[cables] -= [cable.length for cable in self._cables]
        for row, stop in enumerate(self._stops, cables.stop):
            depths[row], gradients[row, stop.dof] = stop.side * (y[stop.position] - stop.limit), stop.side
        return depths, gradients

    def forces(self, depths: Array) -> Array:
        return self._stiffness * np.maximum(depths, 0.0) ** self._exponent

    def stiffnesses(self, depths: Array) -> Array:
        return self._exponent * self.forces(depths) / np.where(depths > 0, depths, 1.0)
