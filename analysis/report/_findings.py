"""What a summary shows, in a few plain sentences."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from analysis.labels import (
    LEVELS,
    MINUS,
    Member,
    Place,
    along,
    at_one_level,
    echo_words,
    estimate_text,
    has_echoes,
    listed,
    meaning,
    member_axes,
    members,
    outputs_of,
    scene_words,
    scenes_with,
    setting_words,
    settings_at,
    settings_words,
    swept_axis,
    value_label,
    value_text,
    values_of,
    varying,
    with_limits,
    without_repeats,
)
from analysis.metrics import BROKEN_PFA_RATIO, crossing, is_benchmark, scorecard
from detectors.catalogue import CATALOGUE

# The main case, which the findings begin with, has the first of these values that the summary sweeps.
_USUAL: dict[str, list[Any]] = {
    "scenario": ["one_echo"],
    "K": [32, 64],  # the paper's, and that of the airborne study's figure
    "known": ["none"],
    "delta_theta": [0],
    "estimator": ["sample"],
}
# The packaged scenes that `scene_words` gives by name alone, so that their echoes need a sentence of their own.
_NAMED_WITHOUT_ECHOES = ("space_time", "recorded")


def findings(ds: xr.Dataset) -> list[str]:
    """Sentences on detection, on false alarms and on the detectors' own outputs, as far as the summary has them."""
    if is_benchmark(ds):
        return list(_benchmark_findings(ds))
    if ds.attrs["study"] == "convergence" and "convergence" in ds:
        last_cycle = ds.isel(cycle=-1, order=-1)
        subject = f"In cycle {int(last_cycle['cycle'])} at order {int(last_cycle['order'])}, the relative change of Λ"
        return list(_range_findings(last_cycle, "convergence", subject))
    sentences: list[str] = []
    with_target, without_target = scenes_with(ds, signal=True), scenes_with(ds, signal=False)
    if "pd" in ds and with_target is not None:
        sentences += _detection_findings(with_target)
    if "pd" in ds and without_target is not None:
        sentences += _false_alarm_findings(at_one_level(without_target), "pd")
    elif "pfa_true" in ds:
        sentences += _false_alarm_findings(at_one_level(ds), "pfa_true")
    for output in outputs_of(ds):
        name = f"{output}_rmse" if f"{output}_rmse" in ds else output
        long_name, units, _ = meaning(name, outputs_of(ds))
        sentences += _range_findings(without_repeats(ds, name), name, f"The {long_name}", units)
    return sentences


def _with_verb(subjects: list[str], singular: str, plural: str) -> str:
    """List subjects with the form of the verb that agrees with them, as in "AMF and ACE detect"."""
    return f"{listed(subjects)} {singular if len(subjects) == 1 else plural}"


def _decibels(value: float) -> str:
    return f"{value:z.1f} dB".replace("-", MINUS)


class _Ranking(NamedTuple):
    """Detectors by the level at which a probability reaches 0.9."""

    reached: list[tuple[float, Member]]  # with that level, the lowest first
    always: list[str]  # those that are there from the start
    never: list[str]


def _rank(curves: xr.Dataset, name: str, level: str) -> _Ranking:
    """Rank the detectors by the `level` at which their curve of the variable `name` reaches 0.9."""
    ranking = _Ranking([], [], [])
    for member in members(curves):
        curve = curves[name].isel(member.place).values
        needed = float(crossing(curve, curves[level].values, 0.9))
        if math.isfinite(needed):
            ranking.reached.append((needed, member))
        elif curve[0] >= 0.9:
            ranking.always.append(member.label)
        elif np.isfinite(curve).any():
            ranking.never.append(member.label)
    ranking.reached.sort(key=lambda entry: entry[0])
    return ranking


def _usual_place(ds: xr.Dataset, level: str) -> Place:
    """The usual value of every axis but the level and the detectors', or else its first."""
    place = {}
    for name in map(str, ds["pd"].dims):
        if name not in (level, *member_axes(ds)):
            values = values_of(ds, name)
            usual = [value for value in _USUAL.get(name, []) if value in values]
            place[name] = values.index(usual[0]) if usual else 0
    return place


def _detection_findings(ds: xr.Dataset) -> Iterator[str]:
    """A ranking of the detectors at the usual settings, and what the other settings do to the best of them."""
    level = swept_axis(ds["pd"])
    if level not in LEVELS:
        yield from _range_findings(ds, "pd", "The probability of detection")
        return

    ds = along(ds, level)
    usual = _usual_place(ds, level)
    curves = ds.isel(usual)
    reached, always, never = _rank(curves, "pd", level)
    if not (reached or always or never):
        return
    settings = settings_words(curves, ds)
    if "pfa" in curves.coords:
        settings.append(setting_words("pfa", curves["pfa"].item()))
    if "delta_theta" in curves.coords and curves["delta_theta"].item():
        settings.append(setting_words("delta_theta", curves["delta_theta"].item()))
    has_other_cases = any(ds.sizes[axis] > 1 for axis in usual)
    opening = "The main case is" if has_other_cases else "The run simulates"
    scene = f"{opening} {scene_words(curves)}"
    yield f"{scene}, with {listed(dict.fromkeys(settings))}." if settings else f"{scene}."
    if values_of(curves, "scenario")[0] in _NAMED_WITHOUT_ECHOES and has_echoes(curves):
        yield f"The target has {echo_words(curves)}."

    lowest, highest = (f"{value_text(end)} dB" for end in curves[level].values[[0, -1]].tolist())
    if always:
        yield f"{_with_verb(always, 'detects', 'detect')} 90% of targets already at {lowest}."
    if reached:
        least, best = reached[0]
        most, worst = reached[-1]
        sentence = f"{best.label} detects 90% of targets from an {meaning(level).short} of {_decibels(least)}"
        if len(reached) > 1:
            sentence += f", and {worst.label} needs {_decibels(most)}"
        yield f"{sentence}."
    if never:
        yield f"{_with_verb(never, 'does', 'do')} not reach Pd 0.9 by {highest}."
    if "pcc" in curves:
        yield from _counting_findings(curves, level)
    if reached:
        yield from _effect_findings(ds, best, usual, level)


def _counting_findings(curves: xr.Dataset, level: str) -> Iterator[str]:
    """Name the detector that counts the echoes rightly from the lowest level. Classical ones do not count echoes."""
    for needed, member in _rank(curves, "pcc", level).reached:
        is_classical = member.detector in CATALOGUE and not CATALOGUE[member.detector].searches
        if not is_classical:
            yield f"{member.label} counts the echoes rightly in 90% of trials from {_decibels(needed)}."
            return


def _effect_findings(ds: xr.Dataset, member: Member, usual: Place, level: str) -> Iterator[str]:
    """For each further axis, what a detector needs at the value that differs most from the usual one."""
    for axis in usual:
        others = {name: position for name, position in usual.items() if name != axis}
        curves = ds["pd"].isel(others | member.place).transpose(axis, level).values
        needed = crossing(curves, ds[level].values, 0.9)
        change = np.abs(needed - needed[usual[axis]])
        change[usual[axis]] = np.nan
        if np.isfinite(change).any():
            position = int(np.nanargmax(change))
            there = ds.isel(others | {axis: position})
            words = scene_words(there) if axis in ("scenario", "angles") else _settings_phrase(ds, {axis: position})
            yield f"With {words}, {member.label} needs {_decibels(needed[position])}."


def _settings_phrase(ds: xr.Dataset, place: Place) -> str:
    """The settings at a place, as they can follow "with"."""
    settings = settings_at(ds, place)
    return listed(setting_words(name, value) or value_label(name, value) for name, value in settings.items())


def _false_alarm_findings(ds: xr.Dataset, name: str) -> Iterator[str]:
    """Compare the false-alarm rate in the variable `name` with the one that was asked for, if one was."""
    if "pfa" not in ds.coords:
        yield from _range_findings(ds, name, "The false-alarm rate")
        return
    ratios = ds[name] / ds["pfa"]
    if ratios.notnull().any():
        lowest, highest = (f"{float(ratio):.2f}" for ratio in (ratios.min(), ratios.max()))
        span = lowest if lowest == highest else f"{lowest} to {highest}"
        yield f"Without a target, false alarms are {span} times as frequent as asked for."
    yield from _steadiness_findings(ds, name)


def _steadiness_findings(ds: xr.Dataset, name: str) -> Iterator[str]:
    """Say at how many points each detector's false-alarm rate is surely too high, if any is."""
    is_broken = ds[f"{name}_low"] > BROKEN_PFA_RATIO * ds["pfa"]
    if not is_broken.any():
        return
    every_member = members(ds[name])
    labels_by_count: dict[int, list[str]] = {}
    for member in every_member:
        if ds[name].isel(member.place).notnull().any():
            count = int(is_broken.isel(member.place).sum())
            labels_by_count.setdefault(count, []).append(member.label)
    points = is_broken.isel(every_member[0].place).size  # which is the same for every member
    counts = [f"at {count or 'none'} for {listed(labels)}" for count, labels in sorted(labels_by_count.items())]
    yield f"Of the {points} points, the rate is surely too high {'; '.join(counts)}."


def _range_findings(ds: xr.Dataset, name: str, subject: str, units: str = "") -> Iterator[str]:
    """A sentence on the lowest and the highest value of a variable, and where they are."""
    if ds[name].isnull().all():
        return
    lowest, highest = _extreme(ds, name, np.nanargmin), _extreme(ds, name, np.nanargmax)
    if units:
        subject += f", in {units.replace('degree', 'degrees')},"
    yield f"{subject} is {lowest}." if lowest == highest else f"{subject} runs from {lowest} to {highest}."


def _extreme(ds: xr.Dataset, name: str, find: Callable[..., np.intp]) -> str:
    """An extreme of a variable with its detector and its settings, such as "0.22 (AMF with CNR = 30 dB)"."""
    values = ds[name]
    positions = np.unravel_index(find(values.values), values.shape)
    place = {str(axis): int(position) for axis, position in zip(values.dims, positions, strict=True)}
    estimate = [ds[key].isel(place).item() for key in with_limits(ds, name)]
    value, *_ = estimate_text(*estimate).split()  # without its interval, which only sets the digits
    value = value.replace("-", MINUS)

    point = values.isel({axis: [position] for axis, position in place.items()})
    where = [member.label for member in members(point)]
    swept = {axis: place[axis] for axis in varying(values, *member_axes(values))}
    if swept:
        where.append(f"with {_settings_phrase(ds, swept)}")
    return f"{value} ({' '.join(where)})" if where else value


def _benchmark_findings(ds: xr.Dataset) -> Iterator[str]:
    """Name the detector that wins most conditions of the benchmark, and those that keep their false-alarm rate."""
    card = scorecard(ds)
    labels = card["detector"].values
    honest_sinr = card["sinr_pd"].where(~card["pfa_broken"]).fillna(np.inf)  # too many false alarms win nothing
    winners = [labels[column.argmin()] for column in honest_sinr.values.T if np.isfinite(column.min())]
    if winners:
        label, count = Counter(winners).most_common(1)[0]
        yield f"{label} needs the least SINR for Pd 0.9 in {count} of the {card.sizes['condition']} conditions."
    steady = list(labels[~card["pfa_broken"].any("condition").values]) or ["No detector"]
    yield f"{_with_verb(steady, 'keeps', 'keep')} the false-alarm rate in every condition."
