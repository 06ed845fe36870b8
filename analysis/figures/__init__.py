"""Figures of summaries and of recordings."""

from analysis.figures._catalogue import Drawing, general_drawings, overview, study_drawings
from analysis.figures._curves import plot_convergence, plot_curves, plot_pcc, plot_pd, plot_pfa, plot_rmse, plot_roc
from analysis.figures._panels import plot_classes, plot_map
from analysis.figures._rankings import plot_scorecard, plot_selectivity
from analysis.figures._recordings import plot_beam, plot_range
from analysis.figures._studies import FIGURES
from analysis.figures._style import MARK, render

__all__ = [
    "FIGURES",
    "MARK",
    "Drawing",
    "general_drawings",
    "overview",
    "plot_beam",
    "plot_classes",
    "plot_convergence",
    "plot_curves",
    "plot_map",
    "plot_pcc",
    "plot_pd",
    "plot_pfa",
    "plot_range",
    "plot_rmse",
    "plot_roc",
    "plot_scorecard",
    "plot_selectivity",
    "render",
    "study_drawings",
]
