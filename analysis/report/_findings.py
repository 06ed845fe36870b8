"""What a summary shows, in a few plain sentences."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from analysis.labels import choices, members, value_at, value_label, with_followers
from analysis.metrics import crossing, is_benchmark, scorecard

_USUAL = {"scenario": "one_echo", "K": 32, "known": "none", "delta_theta": 0, "estimator": "sample"}


def _one_place(ds: xr.Dataset, signal: bool) -> tuple[xr.Dataset, str]:
    """One curve for each detector, at the usual value of each other axis or else its first, and where that is."""
    ds = ds.isel(scenario=ds["signal"].values == signal)
    others = [str(name) for name in ds["pd"].dims if name not in ("sinr_db", *choices(ds))]
    at = {
        name: next((place for place, value in enumerate(ds[name].values.tolist()) if value == _USUAL.get(name)), 0)
        for name in others
    }
    shown = [name for name in others if ds.sizes[name] > 1 and name != "scenario"]
    labels = [value_label(each, value_at(ds, each, at[name])) for name in shown for each in with_followers(ds, name)]
    return ds.isel(at), f"In the scene {value_at(ds, 'scenario', at['scenario'])}" + f" ({', '.join(labels)})" * bool(
        labels
    )


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _needs(ds: xr.Dataset, of: str) -> tuple[list[tuple[float, str]], list[str], list[str]]:
    """Detectors by the SINR that they need for 0.9, those that never get there, and those that are there throughout."""
    ranked, never, always = [], list[str](), list[str]()
    for label, place, _ in members(ds):
        curve = ds[of].isel(place).values
        if math.isfinite(needed := float(crossing(curve, ds["sinr_db"].values, 0.9))):
            ranked.append((needed, label))
        elif np.isfinite(curve).any():
            (always if curve[0] >= 0.9 else never).append(label)
    return sorted(ranked), never, always


def _decibels(value: float) -> str:
    return f"{value:z.1f} dB".replace("-", "\N{MINUS SIGN}")


def _with_target(ds: xr.Dataset, where: str) -> Iterator[str]:
    if ds.sizes.get("sinr_db", 1) < 2:
        rates = sorted((float(ds["pd"].isel(place).fillna(0).max()), label) for label, place, _ in members(ds))
        yield (
            f"{where}, at {_decibels(float(ds['sinr_db'].max()))}, "
            f"Pd runs from {rates[0][0]:.2f} for {rates[0][1]} to {rates[-1][0]:.2f} for {rates[-1][1]}."
        )
        return
    ds = ds.sortby("sinr_db")
    (ranked, never, always), ends = _needs(ds, "pd"), [_decibels(float(end)) for end in ds["sinr_db"].values[[0, -1]]]
    parts = (
        [f"{_listed(always)} detect{'s' * (len(always) == 1)} 90% of targets already at {ends[0]}"] if always else []
    )
    if ranked:
        (least, best), (most, worst) = ranked[0], ranked[-1]
        parts.append(
            f"{best} detects 90% of targets from an SINR of {_decibels(least)}"
            + f", and {worst} needs {_decibels(most - least)} more" * (len(ranked) > 1)
        )
    if parts or never:
        yield (
            f"{where}, at a false-alarm rate of {float(ds['pfa']):g}, "
            + ("; ".join(parts) or f"no detector reaches Pd 0.9 by {ends[1]}")
            + "."
        )
    if parts and never:
        yield f"{_listed(never)} {'does' if len(never) == 1 else 'do'} not get there by {ends[1]}."
    if counters := _needs(ds, "pcc")[0]:
        yield (
            f"{counters[0][1]} is the first to count the echoes rightly in 90% of trials, "
            f"from {_decibels(counters[0][0])}."
        )


def _benchmark(ds: xr.Dataset) -> Iterator[str]:
    card = scorecard(ds)
    labels, honest = card["detector"].values, card["sinr_pd"].where(~card["pfa_broken"]).fillna(np.inf)
    best = Counter(labels[column.argmin()] for column in honest.values.T if np.isfinite(column.min()))
    for label, count in best.most_common(1):
        yield f"{label} needs the least SINR for Pd 0.9 in {count} of {card.sizes['condition']} conditions."
    holding = list(labels[~card["pfa_broken"].any("condition").values])
    yield (
        f"Of these detectors, {_listed(holding) if holding else 'none'} keep{'s' * (len(holding) < 2)} the "
        "false-alarm rate in every condition."
    )


def findings(ds: xr.Dataset) -> list[str]:
    found = list(_benchmark(ds)) if is_benchmark(ds) else []
    if ds["signal"].any() and not found:
        found += _with_target(*_one_place(ds, True))
    if (
        not ds["signal"].all()
        and (ratios := (ds["pd"] / ds["pfa"]).isel(scenario=~ds["signal"].values)).notnull().any()
    ):
        found.append(
            f"Under noise alone, false alarms are {float(ratios.min()):.2f} to {float(ratios.max()):.2f} "
            "times as frequent as asked for."
        )
    return found
