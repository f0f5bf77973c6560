"""Figures, one a function, from a study's results."""

from netsim.figures.choosing import FIGURE_NAMES, draw_study
from netsim.figures.style import FORMATS, render

__all__ = ["FIGURE_NAMES", "FORMATS", "draw_study", "render"]
