"""Judging a published claim: measured values with their intervals, against the ranges that the claim states."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import xarray as xr

from analysis.report._results import Estimate, Results

CALIBRATION_TRIALS = 100_000  # behind each of the paper's thresholds

HOLDS = "holds"
IN_PART = "holds only in part"
AT_LOW_SINR = "holds only at low SINR"
FAILS = "does not hold"
TOO_CLOSE = "too close to call"
TOO_FEW_TRIALS = "not enough trials"
OTHER_SETTINGS = "not run at the paper's settings"
NOT_RUN = "not run"


class Check(NamedTuple):
    """One part of a claim, which is met if the estimate lies from `low` to `high`."""

    what: str
    estimate: Estimate
    low: float = -math.inf
    high: float = math.inf
    sinr_db: float = math.nan  # where the parts of a claim differ by their SINR

    @property
    def rule(self) -> str:
        """The range, in words."""
        if math.isinf(self.low):
            return f"at most {self.high:g}"
        if math.isinf(self.high):
            return f"at least {self.low:g}"
        return f"{self.low:g} to {self.high:g}"

    @property
    def measured(self) -> str:
        """The estimate and its interval, as text."""
        value, low, high = self.estimate
        if math.isnan(value):
            return "not reached"
        if max(abs(low), abs(high)) >= 0.1:
            form = "z.2f"
        elif high - low > 0.01:
            form = "z.3f"
        else:
            form = ".2g"
        return f"{value:{form}} ({low:{form}} to {high:{form}})"

    @property
    def outcome(self) -> str:
        """Whether the whole interval is inside the range ("met"), wholly outside it ("missed"), or neither."""
        if self.low <= self.estimate.low and self.estimate.high <= self.high:
            return "met"
        if self.estimate.high < self.low or self.estimate.low > self.high:
            return "missed"
        return TOO_CLOSE


@dataclass(frozen=True)
class Claim:
    """A statement of the paper, with the study that tests it and the trials a point that the paper used."""

    figures: str  # their numbers, such as "12, 13"
    study: str
    text: str
    checks: Callable[[Results], list[Check]]
    trials: int = 1000


class Judgement(NamedTuple):
    """A claim's verdict, with the checks behind it."""

    claim: Claim
    verdict: str
    checks: list[Check]


def _verdict(checks: list[Check]) -> str:
    """Give the verdict on a claim from its checks.

    It holds only at low SINR if every check that is met has a lower SINR than every one that is missed. Checks without
    an SINR have NaN, which is never lower, so their claim holds in part.
    """
    met_at = [check.sinr_db for check in checks if check.outcome == "met"]
    missed_at = [check.sinr_db for check in checks if check.outcome == "missed"]
    if not missed_at:
        return HOLDS if len(met_at) == len(checks) else TOO_CLOSE
    if not met_at:
        return FAILS
    return AT_LOW_SINR if max(met_at) < min(missed_at) else IN_PART


def _has_enough_trials(ds: xr.Dataset, claim: Claim) -> bool:
    has_all_points = ds["trials"].min() >= claim.trials and ds["pd"].notnull().all()
    return bool(has_all_points and ds["calibration_trials"].min() >= CALIBRATION_TRIALS)


def judge(claim: Claim, summaries: Mapping[str, xr.Dataset]) -> Judgement:
    """Judge a claim on the summary of its study. Of several, that is the one with the study's own name."""
    names = sorted(name for name, ds in summaries.items() if ds.attrs["study"] == claim.study)
    if not names:
        return Judgement(claim, NOT_RUN, [])
    ds = summaries[claim.study if claim.study in names else names[0]]
    if "pd" not in ds or "calibration_trials" not in ds.coords:
        return Judgement(claim, OTHER_SETTINGS, [])

    try:
        checks = claim.checks(Results(ds, claim.study))
    except KeyError:  # the run lacks one of the paper's settings
        checks = []
    if not _has_enough_trials(ds, claim):
        return Judgement(claim, TOO_FEW_TRIALS, checks)
    return Judgement(claim, _verdict(checks) if checks else OTHER_SETTINGS, checks)
