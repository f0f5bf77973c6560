"""Figures, drawn with Matplotlib from a study's results."""

from netsim.report import FORMATS
from netsim.report.figures.saving import render
from netsim.report.figures.searches import draw_searches
from netsim.report.figures.selection import FIGURE_NAMES, draw_study

__all__ = ["FIGURE_NAMES", "FORMATS", "draw_searches", "draw_study", "render"]
