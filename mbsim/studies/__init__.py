"""Studies that take many runs."""

from mbsim.studies.sweeps import SweepResult, sweep
from mbsim.studies.timings import redraw_timing, timing

__all__ = ["SweepResult", "redraw_timing", "sweep", "timing"]
