"""Reading values off a summary at the paper's settings, and at no others."""

import math
from typing import Any, NamedTuple

import xarray as xr

from analysis.labels import PLAIN_CONDITIONS, number_lists, values_of, varying, with_limits
from analysis.metrics import required_sinr_interval

HIGHEST_SINR_DB = 20  # of the paper's curves
FEWEST_SINRS = 10  # on a curve whose highest value is read, since a sparser one could miss its peak

# A value is read at these settings, but for those that a claim names itself.
PAPER_SETTINGS = PLAIN_CONDITIONS | {
    "N": 16,
    "L": 32,
    "K": 32,
    "cnr_db": 20,
    "rho_c": 0.9,
    "calibration_cnr_db": 20,
    "calibration_rho_c": 0.9,
    "pfa": 1e-3,
    "target": 0,
    "spacing": 0.5,
    "max_order": 4,
    "grid_start": -25,
    "grid_stop": 25,
    "grid_step": 1,
    "cyclic_cycles": 5,
    "cyclic_tolerance": 1e-3,
    "gains_db": 0,
    "phases_deg": 0,
    "coherence": 1,
    "swerling": 2,
    "delta_theta": 0,
    "known": "none",
    "rho": 80,
    "tolerance_gain_db": 0,
    "tolerance_phase_deg": 0,
}
_NOMINAL_THRESHOLDS = {"scenario": "noise", "search": "cyclic", "calibration_cnr_db": 20, "calibration_rho_c": 0.9}
STUDY_SETTINGS: dict[str, dict[str, Any]] = {  # which a study's summary must have, too
    "convergence": {"search": "cyclic", "sinr_db": 10, "cyclic_cycles": 8, "cyclic_tolerance": 0},
    "pfa_rho_c": _NOMINAL_THRESHOLDS,
    "pfa_cnr": _NOMINAL_THRESHOLDS,
    "target": {"scenario": "target", "search": "exhaustive"},
    "one_echo": {"scenario": "one_echo", "search": "exhaustive"},
    "echo_angle": {"scenario": "one_echo", "search": "exhaustive"},
    "two_echoes": {"scenario": "two_echoes", "search": "exhaustive"},
    "mismatch": {"search": "cyclic"},
}
_NOT_IN_THE_PAPER = ("array_positions", "jammers", "covariance", "sources")  # coordinates only where they are set
_ECHO_ANGLES = {"noise": (), "target": (), "one_echo": (10,), "two_echoes": (10, 18)}


class Estimate(NamedTuple):
    """A measured value with its 95% limits."""

    value: float
    low: float
    high: float

    def __sub__(self, other: "Estimate") -> "Estimate":
        """The difference, as if the two were independent. For detectors on the same trials that is too wide."""
        difference = self.value - other.value
        below = math.hypot(self.value - self.low, other.high - other.value)
        above = math.hypot(self.high - self.value, other.value - other.low)
        return Estimate(difference, difference - below, difference + above)


def _estimate_in(point: xr.Dataset) -> Estimate:
    """Read a dataset of three numbers: a variable, its lower limit and its upper limit, in that order."""
    return Estimate(*map(float, point.data_vars.values()))


class Results:
    """A study's summary, read at the paper's settings.

    Each method takes as keywords the settings that a claim wants otherwise, such as `K=64`. If the run lacks a setting,
    KeyError names it, and the claim is not judged.
    """

    def __init__(self, ds: xr.Dataset, study: str) -> None:
        self.ds, self.settings = ds, PAPER_SETTINGS | STUDY_SETTINGS[study]
        for name in ("delta_theta", *STUDY_SETTINGS[study]):
            if name not in ds.coords:
                raise KeyError(name)
        for name in _NOT_IN_THE_PAPER:
            if name in ds.coords:
                raise KeyError(name)

    def value(self, name: str, **wanted: Any) -> Estimate:
        """Read a variable at one point. Under noise alone all SINRs are the same, so none need be named."""
        point = self._at(name, wanted).isel(sinr_db=0, missing_dims="ignore")
        return _estimate_in(point)

    def highest(self, name: str, **wanted: Any) -> Estimate:
        """The highest value of a variable over the SINRs, which must reach as far as the paper's and be as dense."""
        curve = self._at(name, wanted)
        sinr_db = values_of(curve, "sinr_db")
        if max(sinr_db) < HIGHEST_SINR_DB or len(sinr_db) < FEWEST_SINRS:
            raise KeyError("sinr_db")
        peak = curve.isel(sinr_db=int(curve[name].fillna(0).values.argmax()))
        return _estimate_in(peak)

    def sinr(self, detector: str, **wanted: Any) -> Estimate:
        """The SINR that a detector needs for Pd 0.9."""
        curve = self._at("pd", {"detector": detector} | wanted).reset_coords(drop=True)
        if "sinr_db" not in curve.dims:
            raise KeyError("sinr_db")
        return _estimate_in(required_sinr_interval(curve))

    def axis(self, name: str) -> list[Any]:
        """The values of a key that a claim needs to be swept."""
        if name not in varying(self.ds):
            raise KeyError(name)
        return values_of(self.ds, name)

    def _at(self, name: str, wanted: dict[str, Any]) -> xr.Dataset:
        """A variable and its limits, with no dimension left but the SINR."""
        settings = self.settings | wanted
        part = self.ds[with_limits(self.ds, name)]
        part = part.sel({key: value for key, value in settings.items() if key in part.dims})
        for key in settings.keys() & part.coords.keys():  # by now those that follow another key have one value too
            if values_of(part, key) != [settings[key]]:
                raise KeyError(key)
        still_swept = varying(part, "sinr_db")
        if still_swept:
            raise KeyError(still_swept[0])
        (scenario,) = values_of(part, "scenario")
        if "angles" not in wanted and number_lists(part, "angles") != [_ECHO_ANGLES[scenario]]:
            raise KeyError("angles")
        return part.squeeze([key for key in part.dims if key != "sinr_db"])
