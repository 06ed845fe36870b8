"""Figures, figures of merit and exports from a sweep's summary. Nothing here simulates, or starts Ray.

Each function takes a summary, a slice of one, or one of its variables. `plot_curves` draws any variable along any
axis, and most other plots are short forms of it. docs/figures.md is the guide.
"""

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
