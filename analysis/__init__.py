"""Figures, figures of merit and exports from a sweep's summary. Nothing here starts Ray."""

from analysis.figures import (
    plot_classes,
    plot_convergence,
    plot_curves,
    plot_map,
    plot_pcc,
    plot_pd,
    plot_pfa,
    plot_rmse,
    plot_roc,
    plot_scorecard,
    plot_selectivity,
)
from analysis.metrics import required_sinr, required_sinr_interval, scorecard
from analysis.tables import export

__all__ = [
    "export",
    "plot_classes",
    "plot_convergence",
    "plot_curves",
    "plot_map",
    "plot_pcc",
    "plot_pd",
    "plot_pfa",
    "plot_rmse",
    "plot_roc",
    "plot_scorecard",
    "plot_selectivity",
    "required_sinr",
    "required_sinr_interval",
    "scorecard",
]
