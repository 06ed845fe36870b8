"""Judging a published claim: measured values with intervals, against stated ranges."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import xarray as xr

from analysis.metrics import required_sinr_interval

PAPER = {"N": 16, "L": 32, "cnr_db": 20, "rho_c": 0.9, "pfa": 1e-3, "target": 0, "spacing": 0.5, "max_order": 4}
PAPER |= {
    "grid_start": -25,
    "grid_stop": 25,
    "grid_step": 1,
    "gains_db": 0,
    "phases_deg": 0,
    "coherence": 1,
    "target_offset": 0,
    "swerling": 2,
}
PAPER |= dict.fromkeys(
    ("cell_power_db", "array_gain_error_db", "array_phase_error_deg", "tolerance_gain_db", "tolerance_phase_deg"), 0
)
UNUSUAL = (
    "array_positions",
    "calibration_texture_shape",
    "calibration_cell_power_db",
)  # absent from the paper's summaries
USUAL = {"estimator": "sample", "texture_shape": math.inf, "K": 32, "delta_theta": 0, "known": "none", "rho": 80}
ANGLES = {"noise": [], "target": [], "one_echo": [10], "two_echoes": [10, 18]}


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    def __sub__(self, other: "Estimate") -> "Estimate":
        """As if independent, which overstates the interval of two detectors on the same trials."""
        value = self.value - other.value
        down, up = (
            math.hypot(self.value - self.low, other.high - other.value),
            math.hypot(self.high - self.value, other.value - other.low),
        )
        return Estimate(value, value - down, value + up)


class Results:
    """A summary, read at the paper's settings. Asking for one that it lacks raises KeyError."""

    def __init__(self, ds: xr.Dataset) -> None:
        self.ds = ds

    def _at(self, names: Sequence[str], wanted: dict[str, Any]) -> xr.Dataset:
        part, settings = self.ds[list(names)], PAPER | USUAL | wanted
        part = part.sel({key: value for key, value in settings.items() if key in part.dims})
        for key in settings.keys() & part.coords.keys():  # now those that followed another key have one value too
            if part.variables[key].values.ravel().tolist() != [settings[key]]:
                raise KeyError(key)
        if any(size > 1 for key, size in part.sizes.items() if key != "sinr_db"):
            raise KeyError("an axis that the paper lacks")
        return part.squeeze([key for key in part.dims if key != "sinr_db"])

    def value(self, name: str, **wanted: Any) -> Estimate:
        """With several values of `sinr_db` left, the highest."""
        part = self._at([name, f"{name}_low", f"{name}_high"], wanted)
        if "sinr_db" in part.dims:
            part = part.isel(sinr_db=int(part[name].fillna(0).values.argmax()))
        return Estimate(*(float(variable) for variable in part.data_vars.values()))

    def sinr(self, detector: str, **wanted: Any) -> Estimate:
        """The SINR needed for Pd 0.9."""
        part = self._at(["pd", "pd_low", "pd_high"], {"detector": detector} | wanted).reset_coords(drop=True)
        return Estimate(*map(float, required_sinr_interval(part).data_vars.values()))


class Check(NamedTuple):
    """Part of a claim: it holds if the estimate lies from `low` to `high`."""

    what: str
    estimate: Estimate
    low: float = -math.inf
    high: float = math.inf
    sinr_db: float = math.nan

    @property
    def rule(self) -> str:
        if math.isinf(self.low):
            return f"at most {self.high:g}"
        return f"at least {self.low:g}" if math.isinf(self.high) else f"{self.low:g} to {self.high:g}"

    @property
    def measured(self) -> str:
        value, low, high = self.estimate
        form = "z.2f" if max(abs(low), abs(high)) >= 0.1 else "z.3f" if high - low > 0.01 else ".2g"
        return "not reached" if math.isnan(value) else f"{value:{form}} ({low:{form}} to {high:{form}})"

    @property
    def outcome(self) -> str:
        if self.low <= self.estimate.low and self.estimate.high <= self.high:
            return "yes"
        return "no" if self.estimate.high < self.low or self.estimate.low > self.high else "too close"


@dataclass(frozen=True)
class Claim:
    figure: str
    study: str
    text: str
    checks: Callable[[Results], list[Check]]
    trials: int = 1000


class Judgement(NamedTuple):
    claim: Claim
    verdict: str
    checks: list[Check]


def _verdict(checks: list[Check]) -> str:
    outcomes = {check.outcome for check in checks}
    if "no" not in outcomes:
        return "too close to call" if "too close" in outcomes else "holds"
    if "yes" not in outcomes:
        return "does not hold"
    met, missed = ([check.sinr_db for check in checks if check.outcome == outcome] for outcome in ("yes", "no"))
    return "holds only at low SINR" if max(met) < min(missed) else "holds only in part"


def _papers_scenes(ds: xr.Dataset) -> bool:
    scenarios = json.loads(ds.attrs["config"])["scenario"]
    plain = all(not item["jammers"] and not item["covariance"] for item in scenarios)
    return (
        plain
        and not any(name in ds.coords for name in UNUSUAL)
        and ("angles" in ds.dims or all(item["angles"] == ANGLES.get(item["name"]) for item in scenarios))
    )


def judge(claim: Claim, summaries: Mapping[str, xr.Dataset]) -> Judgement:
    found = sorted((name != claim.study, name) for name, ds in summaries.items() if ds.attrs["study"] == claim.study)
    if not found:
        return Judgement(claim, "not run", [])
    ds = summaries[found[0][1]]
    enough = (
        ds["trials"].min() >= claim.trials and ds["calibration_trials"].min() >= 100_000 and ds["pd"].notnull().all()
    )
    try:
        checks = claim.checks(Results(ds)) if _papers_scenes(ds) else []
    except KeyError:
        checks = []
    if not enough:
        return Judgement(claim, "not enough trials", checks)
    return Judgement(claim, _verdict(checks) if checks else "not run at the paper's settings", checks)
