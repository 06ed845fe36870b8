"""Exact curves over simulated ones, drawn only where the law's assumptions held in the run."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from analysis.figures import _style
from analysis.figures._lines import Curves
from analysis.labels import PLAIN_CONDITIONS, has_settings, number_lists, values_of
from detectors.thresholds import exact_pd, exact_threshold

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LAWS = {"Kelly": "Kelly", "AMF": "AMF", "ACE": "ACE", "GAMF": "AMF", "GASD": "ACE"}  # label: its law for one snapshot
_SCENES_WITH_LAWS = {"target", "custom", "space_time"}


def is_plain_target(ds: xr.Dataset, *, swerling: int) -> bool:
    """Whether all of the data is of a lone target of this Swerling model, in homogeneous Gaussian interference."""
    if not set(values_of(ds, "scenario")) <= _SCENES_WITH_LAWS:
        return False
    has_company = any(any(number_lists(ds, name)) for name in ("angles", "sources") if name in ds.coords)
    return not has_company and has_settings(ds, PLAIN_CONDITIONS | {"signal": True, "swerling": swerling})


def has_exact_laws(ds: xr.Dataset) -> bool:
    """Whether the laws of Kelly, AMF and ACE hold for all of the data, and it has one of those detectors."""
    has_detector = any(label in _LAWS for label in values_of(ds, "detector"))
    has_sizes = all(name in ds for name in ("N", "K", "L", "pfa", "swerling", "sinr_db"))
    return (
        has_detector and has_sizes and is_plain_target(ds, swerling=0) and has_settings(ds, {"L": 1, "known": "none"})
    )


def exact_remark(ds: xr.Dataset) -> str:
    """What the caption of `pd_with_laws` says of its lines."""
    if has_exact_laws(ds):
        return "Markers are simulated, with 95% intervals, and lines are the exact laws."
    return "No exact law is drawn, because those are for Kelly, AMF and ACE on one snapshot of a lone steady target."


def snapshot_length(point: xr.Dataset) -> int:
    """The number of elements, times that of the pulses in a scene that has them."""
    return int(point["N"].item() * (point["pulses"].item() if "pulses" in point.coords else 1))


def pd_with_laws(ds: xr.Dataset, x: str, x_label: str | None = None) -> Figure:
    """Pd against `x`: as markers with the exact curves through them where the laws hold, and else as plain curves."""
    is_exact = has_exact_laws(ds)
    chart = Curves(ds, "pd", x, joined=not is_exact, x_label=x_label)
    if not is_exact:
        return chart.finish()

    for axes, place in chart.panels:
        point = chart.ds.isel(place)
        positions = point[x].values
        if x == "sinr_db":
            positions = sinr_db = np.linspace(positions.min(), positions.max(), 101)
        else:
            sinr_db = point["sinr_db"].broadcast_like(point["pd"]).isel(chart.members[0].place).values.ravel()
        N, K = snapshot_length(point), point["K"].item()
        for member in chart.members:
            if member.label in _LAWS:
                law = _LAWS[member.label]
                pd = exact_pd(law, exact_threshold(law, point["pfa"].item(), N=N, K=K), sinr_db, N=N, K=K)
                axes.plot(positions, pd, color=chart.looks[member.label]["color"], linewidth=0.9, zorder=1.5)
    chart.entries["exact"] = _style.line_key(color="#555555", linewidth=0.9)
    return chart.finish()
