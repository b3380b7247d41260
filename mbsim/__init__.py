"""Rigid multibody dynamics on the SR1 inverse iteration. docs/python.md is the guide to these names."""

from mbsim import library, numerics
from mbsim.errors import InputError, Interrupted, MbsimError, MbsimWarning, SimulationError, SolverError
from mbsim.formats import Scenario, load_mechanism, load_model, load_scenario
from mbsim.model.mechanism import Mechanism
from mbsim.model.model import Model
from mbsim.model.summary import check
from mbsim.simulation import Result, Simulator, load_result, simulate
from mbsim.version import __version__

__all__ = [
    "InputError",
    "Interrupted",
    "MbsimError",
    "MbsimWarning",
    "Mechanism",
    "Model",
    "Result",
    "Scenario",
    "SimulationError",
    "Simulator",
    "SolverError",
    "__version__",
    "check",
    "library",
    "load_mechanism",
    "load_model",
    "load_result",
    "load_scenario",
    "numerics",
    "simulate",
]
