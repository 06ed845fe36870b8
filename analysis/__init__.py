"""Figures, figures of merit and exports from a sweep's summary. Nothing here starts Ray."""

from analysis._curves import plot_convergence, plot_curves, plot_pcc, plot_pd, plot_pfa, plot_rmse, plot_roc
from analysis._export import export
from analysis._panels import plot_classes, plot_map
from analysis._required import required_sinr, required_sinr_interval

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
    "required_sinr",
    "required_sinr_interval",
]
