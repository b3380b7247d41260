"""Plots and animations of results."""

from mbsim.views.animation import animate
from mbsim.views.plots import plot

__all__ = ["animate", "plot"]
