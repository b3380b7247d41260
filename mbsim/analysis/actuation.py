"""How the actuators' efforts u enter the equations of motion: A v' = b + B u."""

import numpy as np

from mbsim.analysis.lines import Lines
from mbsim.compiled import Array
from mbsim.dynamics.applied_forces import JointEffort, Winch
from mbsim.model.workspace import Workspace


class Actuation:
    def __init__(self, workspace: Workspace) -> None:
        blueprint = workspace.blueprint
        actuators = list(blueprint.description.actuators.values())
        self.names = list(blueprint.description.actuators)
        self.weights = np.array([actuator.weight for actuator in actuators])
        self.lower, self.upper = np.reshape([actuator.allowed for actuator in actuators], (-1, 2)).T

        first_command = blueprint.state_size - len(actuators)
        motors = [load for load in blueprint.loads.get(JointEffort, []) if load.input.command >= 0]
        winches = blueprint.loads.get(Winch, [])
        self._B = np.zeros((workspace.tree.nv, len(actuators)))
        for motor in motors:
            self._B[motor.dof, motor.input.command - first_command] = 1.0
        self._cables = [winch.input.command - first_command for winch in winches]
        self._lines, self._ledger = Lines(workspace, winches), workspace.ledger
        self._readings = [load.input.reading for load in sorted(motors + winches, key=lambda load: load.input.command)]

    def matrix(self, y: Array) -> Array:
        """Return B (nv, actuators), where the mechanism was last placed."""
        B = self._B.copy()
        if self._cables:
            B[:, self._cables] = -self._lines.measure(y)[1].T
        return B

    def applied(self) -> Array:
        """Return the efforts (actuators,) that the forces last formed already hold."""
        return self._ledger.readings[self._readings]
