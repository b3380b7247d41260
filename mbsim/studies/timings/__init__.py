"""Timing the solvers: the SR1 paper's experiment, or a scenario of the user's."""

from mbsim.studies.timings.study import redraw_timing, timing

__all__ = ["redraw_timing", "timing"]
