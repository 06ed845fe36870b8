"""The figures of the packaged studies: each is a slice of one summary."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from analysis.figures._curves import plot_convergence, plot_curves, plot_pcc, plot_pd, plot_pfa, plot_rmse
from analysis.figures._panels import plot_classes, plot_map
from analysis.figures._rankings import plot_scorecard, plot_selectivity
from analysis.metrics import required_sinr_interval
from detectors.thresholds import gamf_pd, gamf_threshold

PENALISED = ["AIC-D", "BIC-D", "GIC-D"]


class StudyFigure(NamedTuple):
    study: str
    name: str  # a published figure's begins with its number
    caption: str
    draw: Callable[[xr.Dataset], Figure]


def pick(ds: xr.Dataset, **wanted: Any) -> xr.Dataset:
    """`ds.sel` that keeps what a study run with other overrides has in place of the usual values."""
    for name, values in wanted.items():
        if name in ds.dims and (
            kept := [value for value in np.atleast_1d(values).tolist() if value in ds[name].values.tolist()]
        ):
            ds = ds.sel({name: kept})
        elif name in ds.dims:
            ds = ds.isel({name: np.unique(np.linspace(0, ds.sizes[name] - 1, np.size(values)).astype(int))})
    return ds


def _usual(ds: xr.Dataset, **wanted: Any) -> xr.Dataset:
    return pick(ds, **{"K": 32, "known": "none"} | wanted)


def _classes(ds: xr.Dataset, sinr_db: tuple[int, ...] = (0, 10), **wanted: Any) -> Figure:
    return plot_classes(_usual(ds, rho=[20, 80], sinr_db=sinr_db, **wanted))


def _mismatch_pd(ds: xr.Dataset, delta_theta: float) -> Figure:
    return plot_pd(pick(ds, delta_theta=[0, delta_theta]), dashes="delta_theta")


def _penalty(ds: xr.Dataset, of: str) -> Figure:
    figure = plot_curves(required_sinr_interval(ds.sel(detector="GIC-D"), of=of), "required_sinr", "rho", dashes="K")
    figure.axes[0].set_ylabel(f"SINR for {'Pd' if of == 'pd' else 'P(correct class)'} 0.9 (dB)")
    return figure


def _low_pfa(ds: xr.Dataset) -> Figure:
    """With the exact GAMF curve through the panel of the target alone."""
    from scipy.optimize import brentq

    figure = plot_curves(required_sinr_interval(ds), "required_sinr", "pfa")
    if len(figure.axes) == ds.sizes["scenario"] and "target" in (names := ds["scenario"].values.tolist()):
        N, L = ds["N"].item(), ds["L"].item()
        K = None if ds["known"].item() in ("covariance", "both") else ds["K"].item()
        rates = np.geomspace(ds["pfa"].min().item(), ds["pfa"].max().item(), 11)
        levels = [gamf_threshold(rate, N=N, L=L, K=K) for rate in rates]
        exact = [brentq(lambda sinr, at=level: gamf_pd(at, sinr, N=N, L=L, K=K) - 0.9, -60, 120) for level in levels]
        axes = figure.axes[names.index("target")]
        line = axes.plot(rates, exact, color="black", linewidth=3, alpha=0.3)[0]
        axes.legend([line], ["GAMF, exact"], fontsize=7, frameon=False, loc="lower left")
    return figure


def _rivals(ds: xr.Dataset) -> xr.Dataset:
    return pick(ds, detector=["GIC-D", "MUSIC"], rho=80)


def _contenders(ds: xr.Dataset) -> xr.Dataset:
    """The new detectors, the paper's best and the limit, along one dimension."""
    plain = {"known": "none", "estimator": "sample"}
    rows = {name: plain | {"detector": name} for name in ("GAMF", "GIC-D", "SCALE-D", "TEXTURE-D", "GLRT-D")}
    rows |= {f"GLRT-D, {name}": rows["GLRT-D"] | {"estimator": name} for name in ("persymmetric", "toeplitz")}
    rows["known covariance"] = rows["GLRT-D"] | {"known": "covariance"}
    names = [f"{name}{end}" for name in ("pd", "pcc") for end in ("", "_low", "_high")]
    parts = [ds[names].sel(at, drop=True) for at in rows.values()]
    return xr.concat(parts, "detector", data_vars="all", coords="minimal", compat="override").assign_coords(
        detector=list(rows)
    )


FIGURES = [
    StudyFigure(*row)
    for row in (
        ("convergence", "01-convergence", "Convergence of the cyclic search at orders 2 to 4.", plot_convergence),
        (
            "pfa_rho_c",
            "02a-pfa-rho_c",
            "False alarms against the clutter's correlation; thresholds set at 0.9.",
            lambda ds: plot_pfa(ds, "rho_c"),
        ),
        (
            "pfa_cnr",
            "02b-pfa-cnr",
            "False alarms against the clutter's power; thresholds set at 20 dB.",
            lambda ds: plot_pfa(ds, "cnr_db"),
        ),
        (
            "target",
            "03-target-pd",
            "Detection of the target alone, K = 32.",
            lambda ds: plot_pd(_usual(ds, sinr_db=range(-2, 15))),
        ),
        (
            "target",
            "04-target-pd-K64",
            "The same at K = 64, and with a known covariance.",
            lambda ds: plot_pd(pick(ds, K=64, rho=80, sinr_db=range(-10, 13)), dashes="known"),
        ),
        (
            "target",
            "05-target-classes",
            "Decisions with the target alone; the true one is H1,0.",
            lambda ds: _classes(ds, (10, 20)),
        ),
        ("one_echo", "06-one-echo-pd", "Detection with an echo at 10°, K = 32.", lambda ds: plot_pd(_usual(ds))),
        ("echo_angle", "07-echo-angle-pd", "Detection with one echo at 10°, 15° or 20°.", plot_pd),
        (
            "one_echo",
            "08-one-echo-pd-known",
            "One echo at K = 64, by what the detectors are told.",
            lambda ds: plot_pd(pick(ds, K=64, rho=80, sinr_db=range(-18, 11))),
        ),
        ("one_echo", "09-one-echo-classes", "Decisions with one echo; the true one is H1,1.", _classes),
        ("one_echo", "10-one-echo-rmse", "Angle error with one echo.", lambda ds: plot_rmse(_usual(ds, rho=[20, 80]))),
        (
            "two_echoes",
            "11-two-echoes-pd",
            "Detection with two echoes, by search and by what the detectors are told.",
            lambda ds: plot_pd(pick(ds, sinr_db=range(-20, 11)), dashes="search"),
        ),
        (
            "two_echoes",
            "12-two-echoes-classes-exhaustive",
            "Decisions with two echoes under the exhaustive search; the true one is H1,2.",
            lambda ds: _classes(ds, search="exhaustive"),
        ),
        (
            "two_echoes",
            "13-two-echoes-classes-cyclic",
            "The same under the cyclic search.",
            lambda ds: _classes(ds, search="cyclic"),
        ),
        ("two_echoes", "14-two-echoes-rmse", "Angle error with two echoes.", lambda ds: plot_rmse(_usual(ds))),
        (
            "mismatch",
            "15-mismatch-0.3-pd",
            "Detection with echoes up to 0.3° off the grid.",
            lambda ds: _mismatch_pd(ds, 0.3),
        ),
        (
            "mismatch",
            "16-mismatch-0.3-classes",
            "Decisions with two echoes up to 0.3° off the grid.",
            lambda ds: _classes(ds, (0, 10, 20), scenario="two_echoes", delta_theta=0.3),
        ),
        (
            "mismatch",
            "17-mismatch-0.5-pd",
            "Detection with echoes up to 0.5° off the grid.",
            lambda ds: _mismatch_pd(ds, 0.5),
        ),
        (
            "mismatch",
            "18-mismatch-0.5-classes",
            "Decisions with two echoes up to 0.5° off the grid.",
            lambda ds: _classes(ds, (0, 10, 20), scenario="two_echoes", delta_theta=0.5),
        ),
        (
            "two_echoes",
            "two-echoes-pcc",
            "Correct classification of two echoes across SINR, which two histograms cannot show.",
            lambda ds: plot_pcc(_usual(ds, detector=PENALISED)),
        ),
        (
            "mismatch",
            "mismatch-pcc",
            "Off the grid, classification gets worse as the signal gets stronger.",
            lambda ds: plot_pcc(pick(ds, detector="GIC-D"), dashes="delta_theta"),
        ),
        (
            "search",
            "search-maximum",
            "How often the cyclic search reaches the exhaustive maximum.",
            lambda ds: plot_curves(pick(ds, search="cyclic", order=[1, 2, 3, 4]), "p_maximum", dashes="order"),
        ),
        (
            "search",
            "search-pcc",
            "What that does to classification.",
            lambda ds: plot_pcc(pick(ds, detector=PENALISED), dashes="search"),
        ),
        (
            "search",
            "search-cost",
            "What each search costs, as timed on the workers.",
            lambda ds: plot_curves(ds, "cost", dashes="search", log=True),
        ),
        ("penalty", "penalty-pd", "The SINR that GIC-D needs for Pd 0.9.", lambda ds: _penalty(ds, "pd")),
        (
            "penalty",
            "penalty-pcc",
            "The SINR that GIC-D needs to classify 90% correctly; a curve is absent where it never does.",
            lambda ds: _penalty(ds, "pcc"),
        ),
        (
            "penalty",
            "penalty-map",
            "Correct classification by GIC-D over ρ and SINR.",
            lambda ds: plot_map(ds["pcc"].sel(detector="GIC-D"), "sinr_db", "rho"),
        ),
        (
            "beyond",
            "beyond-sinr",
            "The SINR needed for Pd 0.9 against K.",
            lambda ds: plot_curves(required_sinr_interval(_contenders(ds)), "required_sinr", "K"),
        ),
        (
            "beyond",
            "beyond-pd",
            "Detection by the new detectors, the paper's best, and with a known covariance.",
            lambda ds: plot_pd(_contenders(ds)),
        ),
        ("beyond", "beyond-pcc", "Their correct classification.", lambda ds: plot_pcc(_contenders(ds))),
        (
            "selectivity",
            "selectivity",
            "Contours of Pd as the target leaves the look direction; the higher they end, the more selective.",
            plot_selectivity,
        ),
        ("benchmark", "benchmark-scorecard", "The scorecard.", plot_scorecard),
        ("low_pfa", "low-pfa", "The SINR needed for Pd 0.9 as false alarms get rarer.", _low_pfa),
        (
            "off_grid",
            "off-grid-pd",
            "Detection of two echoes off the grid: GIC-D by search, and smoothed MUSIC.",
            lambda ds: plot_pd(_rivals(ds), dashes="search"),
        ),
        ("off_grid", "off-grid-pcc", "Their correct classification.", lambda ds: plot_pcc(_rivals(ds))),
        (
            "off_grid",
            "off-grid-rmse",
            "Their angle error, against the bound.",
            lambda ds: plot_rmse(_rivals(ds), log=True),
        ),
    )
]
