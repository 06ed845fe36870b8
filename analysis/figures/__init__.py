"""Figures of summaries and of recordings."""

from analysis.figures._catalogue import STUDIES, Drawing, general_drawings, run_drawings, study_drawings
from analysis.figures._curves import plot_convergence, plot_curves, plot_pcc, plot_pd, plot_pfa, plot_rmse, plot_roc
from analysis.figures._files import MARK, render
from analysis.figures._panels import plot_classes, plot_map
from analysis.figures._rankings import plot_scorecard, plot_selectivity
from analysis.figures._recordings import plot_beam, plot_range

__all__ = [
    "MARK",
    "STUDIES",
    "Drawing",
    "general_drawings",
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
    "run_drawings",
    "study_drawings",
]
