"""Curves with their 95% intervals, from any summary or slice of one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from analysis.figures import _style
from analysis.figures._lines import Curves
from analysis.labels import LEVELS, as_dataset, at_one_level, scenes_with, with_limits
from detectors.inputs import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LINEAR_UP_TO = 10  # times the rate asked for; false alarms beyond that get a logarithmic axis


def plot_curves(
    ds: xr.Dataset | xr.DataArray, name: str, x: str | None = None, *, dashes: str | None = None, log: bool = False
) -> Figure:
    """Plot any variable against any axis, with a curve for each detector that has values of it.

    The interval from `NAME_low` to `NAME_high` is shaded, where the dataset has them. Each further dimension with
    several values makes panels, so choose with `ds.sel(…)` first. Of one detector's variants it draws up to six, and
    says which it leaves out.

    Args:
        ds: a summary, a slice of one, or the variable alone.
        name: the variable, such as "threshold", or an output of your detector such as "position" or "position_rmse".
        x: the horizontal axis: a dimension, a key that follows one, or "detector". By default it is the SINR where
            that is swept, and else the longest axis.
        dashes: a dimension of up to four values, to tell apart by line style and not by panel.
        log: whether the vertical axis is logarithmic.

    Returns:
        A Matplotlib figure, as wide as a journal's column or page. It shows itself in a notebook.

    Example:
        After `sweep study=one_echo`:

        >>> import analysis, xarray as xr
        >>> ds = xr.open_zarr("results/one_echo.zarr").sel(detector="GIC-D", known="none", sinr_db=0)
        >>> analysis.plot_curves(ds, "threshold", "rho", dashes="K").savefig("threshold.pdf")
    """
    return Curves(ds, name, x, dashes=dashes, log=log).finish()


def plot_pd(ds: xr.Dataset | xr.DataArray, x: str | None = None, *, dashes: str | None = None) -> Figure:
    """Plot the probability of detection, with a curve for each detector and its 95% interval shaded.

    Args:
        ds: a summary, a slice of one, or its `pd` alone. Each further dimension with several values makes panels.
        x: the horizontal axis. By default it is the SINR where that is swept, and else the longest axis.
        dashes: a dimension of up to four values, to tell apart by line style and not by panel.

    Returns:
        A Matplotlib figure, as wide as a journal's column or page.

    Example:
        After `sweep study=one_echo`:

        >>> import analysis, xarray as xr
        >>> ds = xr.open_zarr("results/one_echo.zarr")
        >>> analysis.plot_pd(ds.sel(known="none", rho=80), dashes="K").savefig("pd.pdf")
    """
    return plot_curves(ds, "pd", x, dashes=dashes)


def plot_pcc(ds: xr.Dataset | xr.DataArray, x: str | None = None, *, dashes: str | None = None) -> Figure:
    """Plot the probability of correct classification: of declaring a target with the right number of echoes.

    Args:
        ds: a summary, a slice of one, or its `pcc` alone. Each further dimension with several values makes panels.
        x: the horizontal axis. By default it is the SINR where that is swept, and else the longest axis.
        dashes: a dimension of up to four values, to tell apart by line style and not by panel.

    Returns:
        A Matplotlib figure, as wide as a journal's column or page.

    Example:
        After `sweep study=two_echoes`:

        >>> import analysis, xarray as xr
        >>> ds = xr.open_zarr("results/two_echoes.zarr")
        >>> figure = analysis.plot_pcc(ds.sel(detector="GIC-D", known="none"), dashes="search")
    """
    has_paper_scene = "delta_theta" in as_dataset(ds, "pcc").coords  # other scenes may count things other than echoes
    y_label = None if has_paper_scene else "Probability of the right count"
    return Curves(ds, "pcc", x, dashes=dashes, y_label=y_label).finish()


def plot_rmse(
    ds: xr.Dataset | xr.DataArray, x: str | None = None, *, dashes: str | None = None, log: bool = False
) -> Figure:
    """Plot the RMS error of the echo angles, beside the Cramér–Rao bound where the summary has it.

    The bound is for Gaussian interference and a calibrated array. The error can fall below it under a texture, and on
    a grid that holds the true angles. For the error of your detector's own estimate, use `plot_curves`.

    Args:
        ds: a summary, a slice of one, or its `rmse` alone. Each further dimension with several values makes panels.
        x: the horizontal axis. By default it is the SINR where that is swept, and else the longest axis.
        dashes: a dimension of up to four values, to tell apart by line style and not by panel.
        log: whether the vertical axis is logarithmic.

    Returns:
        A Matplotlib figure, as wide as a journal's column or page.

    Example:
        After `sweep study=off_grid`:

        >>> import analysis, xarray as xr
        >>> ds = xr.open_zarr("results/off_grid.zarr")
        >>> figure = analysis.plot_rmse(ds.sel(detector="GIC-D"), dashes="search", log=True)
    """
    chart = Curves(ds, "rmse", x, dashes=dashes, log=log)
    highest = float(chart.values["rmse"].fillna(0).max())
    if highest and not log:
        chart.figure.axes[0].set_ylim(-0.02 * highest, 1.1 * highest)  # the bound grows without limit at low SINR
    return chart.finish()


def _false_alarm_rates(data: xr.Dataset | xr.DataArray) -> tuple[xr.Dataset, str]:
    """The part of a summary that holds measured false-alarm rates, and the name of their variable."""
    ds = as_dataset(data)
    has_noise_scene = "pd" in ds and scenes_with(ds, signal=False) is not None
    if "pfa_true" in ds and not has_noise_scene:
        return ds, "pfa_true"
    ds = as_dataset(data, "pd")
    noise = scenes_with(ds, signal=False) if "signal" in ds.coords else ds
    if noise is None:
        raise InputError("The dataset has no false alarms. Use a run with scenario=noise, or with extras=pfa_true.")
    return noise.rename({name: name.replace("pd", "false_alarms") for name in with_limits(noise, "pd")}), "false_alarms"


def plot_pfa(ds: xr.Dataset | xr.DataArray, x: str | None = None, *, dashes: str | None = None) -> Figure:
    """Plot the false-alarm rate that was measured, with the rate that was asked for as a dotted line.

    It takes the `pd` of the scenes without a target, such as `scenario=noise`. Where there are none it takes
    `pfa_true`, which a run with `extras=pfa_true` has. The axis is logarithmic where the rates span more than a decade.

    Args:
        ds: a summary or a slice of one. Each further dimension with several values makes panels.
        x: the horizontal axis. By default it is the longest one other than the SINR.
        dashes: a dimension of up to four values, to tell apart by line style and not by panel.

    Returns:
        A Matplotlib figure, as wide as a journal's column or page.

    Example:
        After `sweep study=pfa_cnr`:

        >>> import analysis, xarray as xr
        >>> figure = analysis.plot_pfa(xr.open_zarr("results/pfa_cnr.zarr"), "cnr_db")
    """
    return false_alarm_chart(ds, x, dashes=dashes).finish()


def false_alarm_chart(
    ds: xr.Dataset | xr.DataArray, x: str | None, *, dashes: str | None = None, x_label: str | None = None
) -> Curves:
    """The chart of `plot_pfa`, before its legend is added."""
    rates, name = _false_alarm_rates(ds)
    if x not in LEVELS:
        rates = at_one_level(rates)
    asked = rates["pfa"].values if "pfa" in rates.coords else np.array([])
    lowest = asked.min() if asked.size else float(rates[name].where(rates[name] > 0).fillna(1).min())
    log = float(rates[name].fillna(0).max()) > _LINEAR_UP_TO * lowest or x == "pfa"
    chart = Curves(rates, name, x, dashes=dashes, log=log, x_label=x_label)
    if asked.size:
        _mark_asked_rate(chart)
    if not chart.log:
        highest = float(rates[with_limits(rates, name)[-1]].fillna(0).max())
        chart.figure.axes[0].set_ylim(0, 1.05 * max(1.6 * asked.max(initial=0), highest) or None)
    return chart


def _mark_asked_rate(chart: Curves) -> None:
    """Draw the false-alarm rate that was asked for into each panel, as a dotted line."""
    dotted: dict[str, Any] = {"color": "black", "linewidth": 0.6, "linestyle": ":"}
    for axes, place in chart.panels:
        rates = chart.ds["pfa"].isel(place, missing_dims="ignore").values.ravel()
        if chart.x == "pfa":
            axes.plot(rates, rates, **dotted)
        else:
            for rate in rates:
                axes.axhline(rate, **dotted)
    chart.entries["asked for"] = _style.line_key(**dotted)


def plot_roc(ds: xr.Dataset | xr.DataArray, *, dashes: str | None = None) -> Figure:
    """Plot the receiver operating characteristic: Pd against the false-alarm rate that was asked for.

    Args:
        ds: a summary of a sweep over `pfa`, or a slice of one. Each further dimension with several values makes
            panels, so choose a few SINRs first.
        dashes: a dimension of up to four values, to tell apart by line style and not by panel.

    Returns:
        A Matplotlib figure, as wide as a journal's column or page.

    Example:
        After `sweep study=low_pfa`:

        >>> import analysis, xarray as xr
        >>> ds = xr.open_zarr("results/low_pfa.zarr")
        >>> figure = analysis.plot_roc(ds.sel(scenario="one_echo", sinr_db=[0, 2]), dashes="sinr_db")
    """
    if "pfa" not in as_dataset(ds, "pd").dims:
        raise InputError("The dataset has no axis of false-alarm rates. Use a sweep such as pfa=1e-4,1e-3,1e-2,0.1.")
    return plot_curves(ds, "pd", "pfa", dashes=dashes)


def plot_convergence(ds: xr.Dataset | xr.DataArray) -> Figure:
    """Plot the RMS relative change of the log-likelihood ratio Λ in each cycle of the cyclic search.

    Args:
        ds: a summary of a run with `search=cyclic extras=convergence`, or a slice of one. Its first four orders from 2
            up get a line style each. At order 1 the search is exact at once.

    Returns:
        A Matplotlib figure, with a panel for each scenario or other setting.

    Example:
        After `sweep study=convergence`:

        >>> import analysis, xarray as xr
        >>> figure = analysis.plot_convergence(xr.open_zarr("results/convergence.zarr"))
    """
    ds = as_dataset(ds, "convergence")
    if "order" not in ds.dims:
        return plot_curves(ds, "convergence", "cycle", log=True)
    searched = ds.sel(order=slice(2, None))
    if not searched.sizes["order"]:
        raise InputError("The cyclic search has nothing to converge below order 2. Use max_order=2 or more.")
    shown = searched.isel(order=slice(len(_style.DASHES)))
    figure = plot_curves(shown, "convergence", "cycle", dashes="order", log=True)
    if shown.sizes["order"] < searched.sizes["order"]:
        _style.note(figure, f"Orders above {int(shown['order'].max())} are left out.")
    return figure
