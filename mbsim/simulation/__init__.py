"""The run loop, events, and results."""

from mbsim.simulation.result import Occurrence, Result
from mbsim.simulation.result_files import load_result
from mbsim.simulation.simulate import simulate
from mbsim.simulation.simulator import Simulator

__all__ = ["Occurrence", "Result", "Simulator", "load_result", "simulate"]
