"""Scenes, settings and answers in words, for captions and findings."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import xarray as xr

from analysis.labels._slices import member_axes, values_of, varying
from analysis.labels._variables import value_label, value_text
from detectors.catalogue import CATALOGUE

if TYPE_CHECKING:
    from detectors.api import Detection

_SCENES = {
    "noise": "interference alone",
    "target": "the target alone",
    "one_echo": "one echo",
    "two_echoes": "two echoes",
}
_COUNTS = {1: "one echo", 2: "two echoes", 3: "three echoes"}
_KNOWN = {"covariance": "a known covariance", "angles": "known angles", "both": "known angles and covariance"}


def listed(items: Iterable[str], conjunction: str = "and") -> str:
    """Items as a sentence lists them: "a, b and c"."""
    *first, last = items
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def number_lists(ds: xr.Dataset, name: str) -> list[tuple[float, ...]]:
    """The distinct values of a key that takes lists, such as `angles`. It holds numbers, or text like "[10,18]"."""
    lists = []
    for value in values_of(ds, name):
        numbers = json.loads(value) if isinstance(value, str) else value
        if not isinstance(numbers, list):
            numbers = [] if numbers is None or math.isnan(numbers) else [numbers]
        lists.append(tuple(map(float, numbers)))
    return list(dict.fromkeys(lists))


def scene_words(ds: xr.Dataset) -> str:
    """What the data's scenes hold, such as "one echo at 10°". A scene of the user's goes by its name."""
    if ds.sizes.get("scenario", 1) > 1:
        scenes = (scene_words(ds.isel(scenario=row)) for row in range(ds.sizes["scenario"]))
        return listed(dict.fromkeys(scenes), "or")

    (name,) = values_of(ds, "scenario")
    is_told_by_its_echoes = name in ("target", "one_echo", "two_echoes", "custom") and "angles" in ds.coords
    if is_told_by_its_echoes and ds["signal"].all():
        return echo_words(ds)
    return setting_words("scenario", name)


def has_echoes(ds: xr.Dataset) -> bool:
    """Whether any of the data's scenes has an echo."""
    return "angles" in ds.coords and any(number_lists(ds, "angles"))


def echo_words(ds: xr.Dataset) -> str:
    """The data's echoes, such as "two echoes at 10° and 18°" or "one echo at 10° or 15°"."""
    angle_sets = number_lists(ds, "angles")
    if len(angle_sets) > 4:
        return "echoes at several angles"
    if all(len(angles) == 1 for angles in angle_sets):
        return "one echo at " + listed((f"{value_text(angle)}°" for (angle,) in angle_sets), "or")
    return listed(map(_one_set_of_echoes, angle_sets), "or")


def _one_set_of_echoes(angles: tuple[float, ...]) -> str:
    if not angles:
        return "the target alone"
    echoes = _COUNTS.get(len(angles), f"{len(angles)} echoes")
    degrees = [f"{value_text(angle)}°" for angle in angles]
    return f"{echoes} at {listed(degrees)}"


def settings_words(shown: xr.Dataset, summary: xr.Dataset) -> list[str]:
    """Put into words the settings that a reader must be told of the slice `shown` of a `summary`.

    These are the main ones, such as K, and any that the summary sweeps and the slice has fixed at one value.
    """
    labels = values_of(summary, "detector")
    names = ["K", "known", "estimator"]
    if any(CATALOGUE[label].searches for label in labels if label in CATALOGUE):
        names.append("search")
    told_elsewhere = ("scenario", "angles", "delta_theta", "sinr_db", *member_axes(summary))
    names += [name for name in varying(summary, *told_elsewhere) if shown.sizes.get(name, 1) == 1]

    words = []
    for name in dict.fromkeys(names):
        if name in shown.coords and len(set(values_of(shown, name))) == 1:
            words.append(setting_words(name, values_of(shown, name)[0]))
    return list(filter(None, words))


def setting_words(name: str, value: Any) -> str:
    """One setting as it can follow "with", such as "the cyclic search". It is empty where it goes without saying."""
    if (name, value) in (("known", "none"), ("estimator", "sample")):
        return ""
    match name:
        case "scenario":
            return _SCENES.get(value, f"the scene “{value}”")
        case "K":
            return f"K = {value} secondary snapshots"
        case "search":
            return f"the {value} search"
        case "known":
            return _KNOWN[value]
        case "estimator":
            return f"the {value} estimator"
        case "delta_theta":
            return f"echoes up to {value:g}° from their nominal angles"
        case "pfa":
            return f"a false-alarm rate of {value:g}"
        case _:
            return value_label(name, value)


def answer_sentence(answer: Detection) -> str:
    """Write the answer for one cell of a recording as a sentence. It hedges wherever a check has failed."""
    if not answer.detected:
        return "No target found, but see the warnings." if answer.warnings else "No target."
    echoes = "1 echo" if answer.order == 1 else f"{answer.order or 'no'} echoes"
    if answer.doubtful:
        return f"Uncertain: a signal was found, but its fit with {echoes} fails a check."
    if answer.warnings:
        return f"Target likely, with {echoes}, but see the warnings."
    return f"Target present, with {echoes}."
