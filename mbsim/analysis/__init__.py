"""Equilibrium, modes of vibration, and inverse dynamics."""

from mbsim.analysis.efforts import Efforts, InfeasibleError
from mbsim.analysis.equilibrium import Equilibrium, equilibrium
from mbsim.analysis.inverse import inverse
from mbsim.analysis.linear_model import LinearModel, linearize
from mbsim.analysis.modes import Modes, modes

__all__ = [
    "Efforts",
    "Equilibrium",
    "InfeasibleError",
    "LinearModel",
    "Modes",
    "equilibrium",
    "inverse",
    "linearize",
    "modes",
]
