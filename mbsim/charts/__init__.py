"""Figures from arrays, in one style. Nothing here knows of simulation, and matplotlib is imported only to draw."""

from mbsim.charts.figures import check_picture, new_figure, save_picture
from mbsim.charts.labels import literal

__all__ = ["check_picture", "literal", "new_figure", "save_picture"]
