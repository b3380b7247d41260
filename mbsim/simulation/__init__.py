"""Running a model. A `Run` drives an `Integration`, whose compiled loop steps the first-order problem."""

from mbsim.simulation.simulate import simulate
from mbsim.simulation.simulator import Simulator

__all__ = ["Simulator", "simulate"]
