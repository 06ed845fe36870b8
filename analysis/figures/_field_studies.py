"""The field's usual studies, and that of other sources in the cell."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from analysis.figures import _style
from analysis.figures._curves import false_alarm_chart, plot_pcc, plot_pd
from analysis.figures._exact import exact_remark, pd_with_laws, snapshot_length
from analysis.figures._lines import Curves
from analysis.figures._ridge import one_interference, plot_ridge
from analysis.figures._study import Study, StudyFigure, pick
from analysis.labels import (
    PLAIN_CONDITIONS,
    as_dataset,
    at_one_level,
    has_settings,
    listed,
    number_lists,
    value_text,
    values_of,
    with_limits,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DOPPLER_LABEL = "Target's Doppler (cycles per pulse)"


def _sinr_against_doppler(ds: xr.Dataset) -> Figure:
    sinr = as_dataset(ds, "sinr_db")["sinr_db"]
    if "doppler" not in sinr.dims:
        raise KeyError("snr_db")
    return Curves(sinr, "sinr_db", "doppler", x_label=DOPPLER_LABEL).finish()


def _sinr_loss_against_k(ds: xr.Dataset) -> Figure:
    """The mean loss in dB. Its exact value is the mean of Reed, Mallett and Brennan's law, Beta(K - D + 2, D - 1)."""
    ds = at_one_level(as_dataset(ds, "sinr_loss"))
    decibels = ds[with_limits(ds, "sinr_loss")].map(lambda ratio: 10 * np.log10(ratio))
    has_law = has_settings(ds, PLAIN_CONDITIONS | {"known": "none"})
    chart = Curves(
        decibels,
        "sinr_loss",
        "K",
        joined=not has_law,
        x_label="Secondary snapshots, K",
        y_label="SINR relative to the optimum (dB)",
    )
    if has_law:
        for axes, place in chart.panels:
            point = chart.ds.isel(place)
            if point["N"].size == 1:
                K = np.linspace(point["K"].min().item(), point["K"].max().item(), 101)
                mean = (K - snapshot_length(point) + 2) / (K + 1)
                axes.plot(K, 10 * np.log10(mean), color="#555555", linewidth=0.9, zorder=1.5)
                chart.entries["exact"] = _style.line_key(color="#555555", linewidth=0.9)
    return chart.finish()


def _false_alarms_from_source(ds: xr.Dataset, x: str, x_label: str) -> Figure:
    return false_alarm_chart(ds, x, x_label=x_label).finish()


def _scene_title(scene: xr.Dataset) -> str:
    """What one scene holds, such as "Target, echo at 10° and source at −14.5°"."""
    parts = ["Target"] if scene["signal"].item() else ["No target"]
    for key, one, several in (("angles", "echo", "echoes"), ("sources", "source", "sources")):
        angle_sets = number_lists(scene, key) if key in scene.coords else [()]
        if len(angle_sets) > 1:  # a panel's title names the value
            parts.append(several)
        elif angle_sets[0]:
            angles = listed(f"{value_text(angle)}°" for angle in angle_sets[0])
            parts.append(f"{one if len(angle_sets[0]) == 1 else several} at {angles}")
    return listed(parts) if len(parts) > 1 else f"{parts[0]} alone"


def _pd_by_scene(ds: xr.Dataset) -> Figure:
    """Pd with a panel for each scene, which is titled by what the scene holds if that tells them all apart."""
    titles = [_scene_title(ds.isel(scenario=row)) for row in range(ds.sizes["scenario"])]
    return plot_pd(ds.assign_coords(scenario=titles) if len(set(titles)) == len(titles) else ds)


def _fooled_remark(ds: xr.Dataset) -> str:
    """A warning against reading a Pd that hardly depends on the target as skill."""
    if "sources" not in ds.coords:
        return ""
    has_source = [any(number_lists(ds.isel(scenario=row), "sources")) for row in range(ds.sizes["scenario"])]
    at_faintest = ds["pd"].isel(scenario=has_source).sortby("sinr_db").isel(sinr_db=0)
    fooled = [label for label in values_of(ds, "detector") if (at_faintest.sel(detector=label) > 0.9).any()]
    if not fooled:
        return ""
    return f"The Pd of {listed(fooled)} is high beside a source however faint the target: the source is taken for it."


FIELD_STUDIES = {
    "classic": Study(
        "The classical detectors and their exact laws",
        [
            StudyFigure(
                "classic-pd",
                "The probability of detection for {scene} at a false-alarm rate of {pfa}, with N = {N} and L = {L}.",
                partial(pd_with_laws, x="sinr_db"),
                remark=exact_remark,
            )
        ],
    ),
    "doppler": Study(
        "Detection across the clutter's notch",
        [
            StudyFigure(
                "doppler-pd",
                "The probability of detection against the target's Doppler, at an SNR of {snr_db} dB and a false-alarm "
                "rate of {pfa}, with {pulses} pulses, K = {K} and a CNR of {cnr_db} dB.",
                partial(pd_with_laws, x="doppler", x_label=DOPPLER_LABEL),
                remark=exact_remark,
            ),
            StudyFigure(
                "doppler-sinr",
                "The SINR that the clutter leaves of that target, after the best filter.",
                _sinr_against_doppler,
            ),
        ],
    ),
    "airborne": Study(
        "An airborne radar in space and time",
        [
            StudyFigure(
                "airborne-ridge",
                "The interference over angle and Doppler for {N} elements and {pulses} pulses, as the Capon spectrum "
                "of its true covariance. Clutter lies along the ridge, and any jammer along its own angle.",
                plot_ridge,
                one_interference,
            ),
            StudyFigure(
                "airborne-loss",
                "What the adaptive filter loses by estimating the covariance from K snapshots: the mean of its SINR "
                "relative to the optimum, in dB. The text and the table give it as a ratio, in which 1 is no loss.",
                _sinr_loss_against_k,
            ),
            StudyFigure(
                "airborne-pd",
                "The probability of detection in space and time at a false-alarm rate of {pfa}, with L = {L} and "
                "K = {K}.{echoes}",
                plot_pd,
                pick(K=64),
            ),
            StudyFigure(
                "airborne-pcc",
                "How often {detector} declares the target with the right number of echoes.",
                partial(plot_pcc, dashes="K"),
                pick(detector="GLRT-D", K=[40, 64, 128]),
            ),
        ],
    ),
    "mixed_false_alarms": Study(
        "False alarms from another source",
        [
            StudyFigure(
                "mixed-false-alarms-angle",
                "How often a target is declared where there is none, against the angle of a source of {sources_db} dB.",
                partial(_false_alarms_from_source, x="sources", x_label="Angle of the source (degrees)"),
                pick(sources_db=20),
            ),
            StudyFigure(
                "mixed-false-alarms-level",
                "False alarms against the level of a source at {sources}°, which is the SINR that it would have in the "
                "look direction.",
                partial(_false_alarms_from_source, x="sources_db", x_label="Level of the source (dB)"),
                pick(sources=10.3),
            ),
        ],
    ),
    "mixed_pd": Study(
        "Detection beside another source",
        [
            StudyFigure(
                "mixed-pd",
                "The probability of detection at a false-alarm rate of {pfa}{settings}.",
                _pd_by_scene,
                remark=_fooled_remark,
            )
        ],
    ),
}
