"""The studies that go beyond the paper in its own scene: searches, penalties, rare false alarms and new detectors."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from analysis.figures import _style
from analysis.figures._curves import plot_curves, plot_pcc, plot_pd, plot_rmse
from analysis.figures._exact import is_plain_target
from analysis.figures._lines import Curves
from analysis.figures._panels import plot_map
from analysis.figures._paper_studies import PENALISED
from analysis.figures._rankings import plot_scorecard, plot_selectivity
from analysis.figures._study import Study, StudyFigure, pick
from analysis.metrics import required_sinr_interval
from detectors.thresholds import gamf_pd, gamf_threshold

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ADAPTIVE = {"known": "none", "estimator": "sample"}
_CONTENDERS = {  # the new detectors, the paper's best and the limit, each with the slice that it stands for
    **{label: _ADAPTIVE | {"detector": label} for label in ("GAMF", "GIC-D", "SCALE-D", "TEXTURE-D", "GLRT-D")},
    "GLRT-D, persymmetric": {"detector": "GLRT-D", "known": "none", "estimator": "persymmetric"},
    "GLRT-D, toeplitz": {"detector": "GLRT-D", "known": "none", "estimator": "toeplitz"},
    "known covariance": {"detector": "GLRT-D", "known": "covariance", "estimator": "sample"},
}
_RIVALS = pick(detector=["GIC-D", "MUSIC"], rho=80)


def _needed_against_penalty(ds: xr.Dataset, of: str) -> Figure:
    goal = "Pd" if of == "pd" else "P(correct class)"
    needed = required_sinr_interval(ds, of=of)
    return Curves(needed, "required_sinr", "rho", dashes="K", y_label=f"SINR for {goal} 0.9 (dB)").finish()


def _needed_against_pfa(ds: xr.Dataset) -> Figure:
    """The SINR needed for Pd 0.9, with GAMF's exact curve in each panel where its law holds."""
    chart = Curves(required_sinr_interval(ds), "required_sinr", "pfa")
    rates = np.geomspace(ds["pfa"].min().item(), ds["pfa"].max().item(), 11)
    for axes, place in chart.panels:
        point = chart.ds.isel(place)
        if "GAMF" in chart.looks and is_plain_target(point, swerling=2):
            N, L = point["N"].item(), point["L"].item()
            K = None if point["known"].item() in ("covariance", "both") else point["K"].item()
            needed = [_gamf_needs(rate, N, L, K) for rate in rates]
            axes.plot(rates, needed, color="black", linewidth=3, alpha=0.3)
            chart.entries["GAMF, exact"] = _style.line_key(color="black", linewidth=3, alpha=0.3)
    return chart.finish()


def _gamf_needs(pfa: float, N: int, L: int, K: int | None) -> float:
    """The exact SINR in dB at which GAMF reaches Pd 0.9."""
    from scipy.optimize import brentq

    threshold = gamf_threshold(pfa, N=N, L=L, K=K)
    return float(brentq(lambda sinr_db: gamf_pd(threshold, sinr_db, N=N, L=L, K=K) - 0.9, -60, 120))


def _contenders(ds: xr.Dataset) -> xr.Dataset:
    """The slices of `_CONTENDERS`, along one dimension of detectors."""
    probabilities = ds[["pd", "pd_low", "pd_high", "pcc", "pcc_low", "pcc_high"]]
    slices = [probabilities.sel(settings, drop=True) for settings in _CONTENDERS.values()]
    joined = xr.concat(slices, "detector", data_vars="all", coords="minimal", compat="override")
    return joined.assign_coords(detector=list(_CONTENDERS))


FURTHER_STUDIES = {
    "search": Study(
        "Exhaustive or cyclic search",
        [
            StudyFigure(
                "search-maximum",
                "How often the {search} search reaches the exhaustive maximum, by order.",
                partial(plot_curves, name="p_maximum", dashes="order"),
                pick(search="cyclic", order=[1, 2, 3, 4]),
            ),
            StudyFigure(
                "search-pcc",
                "Correct classification under each search.",
                partial(plot_pcc, dashes="search"),
                pick(detector=PENALISED),
            ),
            StudyFigure(
                "search-cost",
                "The time that each search takes for one trial, as measured on the workers.",
                partial(plot_curves, name="cost", dashes="search", log=True),
            ),
        ],
    ),
    "penalty": Study(
        "Choosing GIC-D's penalty",
        [
            StudyFigure(
                "penalty-pd",
                "The SINR that {detector} needs for Pd 0.9, against the penalty ρ.",
                partial(_needed_against_penalty, of="pd"),
                pick(detector="GIC-D"),
            ),
            StudyFigure(
                "penalty-pcc",
                "The SINR that {detector} needs to classify 90% correctly. A curve is absent where it never does.",
                partial(_needed_against_penalty, of="pcc"),
                pick(detector="GIC-D"),
            ),
            StudyFigure(
                "penalty-map",
                "Correct classification by {detector} over ρ and the SINR.",
                lambda ds: plot_map(ds["pcc"], "sinr_db", "rho"),
                pick(detector="GIC-D"),
            ),
        ],
    ),
    "low_pfa": Study(
        "Rare false alarms",
        [
            StudyFigure(
                "low-pfa", "The SINR needed for Pd 0.9 as false alarms get rarer{settings}.", _needed_against_pfa
            )
        ],
    ),
    "off_grid": Study(
        "Searches that leave the grid",
        [
            StudyFigure(
                "off-grid-pd",
                "Detection by {detectors} for {scene}{settings}. The echoes lie up to {spread}° from these angles.",
                partial(plot_pd, dashes="search"),
                _RIVALS,
            ),
            StudyFigure("off-grid-pcc", "Correct classification by {detectors}.", plot_pcc, _RIVALS),
            StudyFigure(
                "off-grid-rmse",
                "The angle error of {detectors}. The bound is for Gaussian interference and a calibrated array.",
                partial(plot_rmse, log=True),
                _RIVALS,
            ),
        ],
    ),
    "beyond": Study(
        "Detectors beyond the paper",
        [
            StudyFigure(
                "beyond-sinr",
                "The SINR needed for Pd 0.9 against K. The curve for a known covariance is that of GLRT-D.",
                lambda ds: plot_curves(required_sinr_interval(_contenders(ds)), "required_sinr", "K"),
            ),
            StudyFigure(
                "beyond-pd",
                "Detection by the new detectors, by GAMF and GIC-D, and by GLRT-D with a known covariance.",
                lambda ds: plot_pd(_contenders(ds)),
            ),
            StudyFigure(
                "beyond-pcc", "Correct classification by the same detectors.", lambda ds: plot_pcc(_contenders(ds))
            ),
        ],
    ),
    "selectivity": Study(
        "Selectivity of the classical detectors",
        [
            StudyFigure(
                "selectivity",
                "Contours of Pd as the target leaves the look direction. The higher they end, the more selective.",
                plot_selectivity,
            )
        ],
    ),
    "benchmark": Study(
        "The benchmark",
        [StudyFigure("benchmark-scorecard", "Each detector under each condition of the benchmark.", plot_scorecard)],
    ),
}
