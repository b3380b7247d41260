"""Sweeps: one scenario, run for many values. study.py is the place to start reading; docs/sweeps.md is the manual."""

from mbsim.studies.sweeps.study import sweep
from mbsim.studies.sweeps.summary import SweepResult

__all__ = ["SweepResult", "sweep"]
