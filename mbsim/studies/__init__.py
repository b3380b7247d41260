"""Studies that take many runs."""

from mbsim.studies.sweeps import SweepResult, sweep

__all__ = ["SweepResult", "sweep"]
