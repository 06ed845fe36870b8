"""Every axis, declared once: its check, meaning and unit, and by its class what it affects. conf/ has the defaults."""

import itertools
import math
import re
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from detectors.inputs._errors import InputError
from detectors.inputs._values import Parser, choice, each, flag, number, optional, show, text, whole

SEARCHES = ("exhaustive", "cyclic", "refined", "gridless")
ESTIMATORS = ("sample", "persymmetric", "toeplitz", "tyler")
ANGLE, DECIBELS, CORRELATION = number(-90, 90), number(-200, 120), number(-1, 1, strict=True)
CELL_POWER, GAIN_ERROR, PHASE_ERROR = number(-60, 60), number(0, 10), number(0, 90)
DEG, DB = "degree", "dB"


class Key(NamedTuple):
    """What is known of a config key."""

    parse: Parser
    meaning: str = ""
    unit: str = ""
    label: str = ""  # in figures, where the name will not do
    group: str = ""  # `grid_step` of the group "grid" is typed as grid.step
    lists: bool = False  # whether its values are lists

    def dotted(self, name: str) -> str:
        """The key as it is typed, given the name of its field."""
        return f"{self.group}.{name.removeprefix(f'{self.group}_')}" if self.group else name


def key(*parts: Any, **named: Any) -> Any:
    """A dataclass field that is a config key. The arguments are those of `Key`."""
    return field(metadata={"key": Key(*parts, **named)})


def keys_of(*classes: type) -> dict[str, Key]:
    """The keys that some dataclasses declare, by the names of their fields."""
    declared = itertools.chain.from_iterable(map(fields, classes))
    return {entry.name: entry.metadata["key"] for entry in declared}


def _phases(name: str, value: Any) -> tuple[float, ...] | str:
    if show(value).strip("[]").lower() == "random":
        return "random"
    return tuple(each(number(-720, 720))(name, value))


def _shape(name: str, value: Any) -> float:
    if show(value).lower().strip("+.") in ("inf", "infinity"):
        return math.inf
    try:
        return float(number(0.1, 1e6)(name, value))
    except InputError as error:
        raise InputError(f"{str(error).rstrip('.')}, or inf for Gaussian interference.") from None


def _rho(name: str, value: Any) -> float:
    """Other papers write ρ for the clutter's correlation, so a value that looks like one gets a hint."""
    try:
        return float(number(1, 1e9, strict=True)(name, value))
    except InputError as error:
        if re.fullmatch(r"0?\.\d+", show(value)):
            raise InputError(
                f"{error} It is GIC-D's penalty; for the clutter's correlation use rho_c={value}."
            ) from None
        raise


def _positions(name: str, value: Any) -> tuple[Any, ...]:
    """The places of the elements: numbers along a line, or pairs."""
    rows = value.tolist() if isinstance(value, np.ndarray) else value
    rows = list(rows) if isinstance(rows, list | tuple | range) else []
    shapes = {np.shape(np.array(row, object)) for row in rows}
    if not 2 <= len(rows) <= 256 or shapes not in ({()}, {(2,)}):
        raise InputError(
            f"{name}={show(value)[:80]} does not work. Use wavelengths for 2 to 256 elements: "
            "[0,0.5,1.5] along a line, or pairs [[x,y],[x,y],…] with y towards broadside."
        )
    coordinate = number(-1e4, 1e4)
    if shapes == {()}:
        places = tuple(coordinate(name, x) for x in rows)
    else:
        places = tuple((coordinate(name, x), coordinate(name, y)) for x, y in rows)
    if len(set(places)) < len(places):
        raise InputError(f"{name} has two elements at {show(max(places, key=places.count))}. Use each place once.")
    return places


@dataclass(frozen=True)
class Point:
    """One point of the grid: the axes along which trials differ. Each field gives its dimension its name."""

    K: int = key(whole(1, 100_000), "secondary snapshots")
    delta_theta: float = key(number(0, 90), "half-width of the echo angles' spread", DEG, "Δθ")
    sinr_db: float = key(DECIBELS, "signal-to-interference-plus-noise ratio of the target alone", DB, "SINR")
    search: str = key(choice(SEARCHES), "search for the echo angles")
    N: int = key(whole(1, 256), "array elements")
    L: int = key(whole(1, 10_000), "primary snapshots")
    cnr_db: float = key(DECIBELS, "clutter-to-noise ratio", DB, "CNR")
    rho_c: float = key(CORRELATION, "one-lag correlation of the clutter", label="Clutter correlation")
    known: str = key(choice(("none", "covariance", "angles", "both")), "what the detector is told")
    target: float = key(ANGLE, "look direction", DEG)
    spacing: float = key(number(1e-3, 1e3), "element spacing", "wavelength")
    max_order: int = key(whole(0, 255))
    seed: int = key(whole(0, 2**52))
    grid_start: float = key(ANGLE, unit=DEG, group="grid")
    grid_stop: float = key(ANGLE, unit=DEG, group="grid")
    grid_step: float = key(number(1e-4, 180), unit=DEG, group="grid")
    cyclic_cycles: int = key(whole(1, 100), group="cyclic")
    cyclic_tolerance: float = key(number(0, 1), group="cyclic")
    refined_levels: int = key(whole(1, 10), group="refined")
    refined_step: float = key(number(0.01, 0.9), group="refined")
    refined_guard: float = key(number(0.1, 10), group="refined")
    gridless_separation: float = key(number(1e-3, 10), unit=DEG, group="gridless")
    calibration_cnr_db: float | None = key(optional(DECIBELS), "", DB, "calibration CNR", "calibration")
    calibration_rho_c: float | None = key(optional(CORRELATION), group="calibration")
    calibration_threshold: float | None = key(
        optional(number(-1e300, 1e300)), "threshold that was given", "", "threshold", "calibration"
    )
    estimator: str = key(choice(ESTIMATORS), "estimate of the covariance")
    texture_shape: float = key(_shape, "shape of the interference's Gamma texture")
    texture_per: str = key(choice(("snapshot", "cell")), "what the primary snapshots' texture is drawn for")
    cell_power_db: float = key(CELL_POWER, "primary over secondary interference power", DB, "cell power")
    calibration_texture_shape: float | None = key(optional(_shape), group="calibration")
    calibration_cell_power_db: float | None = key(optional(CELL_POWER), "", DB, "calibration cell power", "calibration")
    array_positions: tuple[Any, ...] | None = key(
        optional(_positions), "", "wavelength", "positions", "array", lists=True
    )
    array_gain_error_db: float = key(GAIN_ERROR, "deviation of each element's gain", DB, "gain error", "array")
    array_phase_error_deg: float = key(PHASE_ERROR, "deviation of each element's phase", DEG, "phase error", "array")
    tolerance_gain_db: float = key(GAIN_ERROR, "gain error allowed for", DB, "gain tolerance", "tolerance")
    tolerance_phase_deg: float = key(PHASE_ERROR, "phase error allowed for", DEG, "phase tolerance", "tolerance")
    signal: bool = key(flag, "whether the scenario has a target", group="scenario")
    angles: tuple[float, ...] = key(each(ANGLE), "nominal echo angles", DEG, "echo angle", "scenario", lists=True)
    gains_db: tuple[float, ...] = key(each(DECIBELS), "echo gains", DB, "echo gain", "scenario", lists=True)
    phases_deg: tuple[float, ...] | str = key(_phases, "echo phases", DEG, "echo phase", "scenario", lists=True)
    coherence: tuple[float, ...] = key(each(number(0, 1)), group="scenario", lists=True)
    target_offset: float = key(ANGLE, unit=DEG, group="scenario")
    jammers: tuple[float, ...] = key(each(ANGLE), unit=DEG, group="scenario", lists=True)
    jnr_db: tuple[float, ...] = key(each(DECIBELS), "jammer-to-noise ratio", DB, "JNR", "scenario", lists=True)
    swerling: int = key(whole(0, 4), "Swerling model of the amplitudes", "", "Swerling", "scenario")
    sources: tuple[float, ...] = key(
        each(ANGLE), "angles of other sources", DEG, "source angle", "scenario", lists=True
    )
    sources_db: tuple[float, ...] = key(
        each(DECIBELS),
        "a source's SINR, were it the target",
        DB,
        "source level",
        "scenario",
        lists=True,
    )
    covariance: str | None = key(optional(text), group="scenario")


@dataclass(frozen=True)
class Decisions:
    """The axes that need no trials of their own."""

    rho: float = key(_rho, "penalty parameter of GIC-D", label="ρ")
    pfa: float = key(number(1e-16, 1, strict=True), "false-alarm rate asked for", label="False-alarm rate")


AXES = keys_of(Point, Decisions)
OPTIONS = {  # of the built-in detectors
    "rho": AXES["rho"],
    "penalty": Key(number(0, 1e9), "evidence that each echo costs"),
    "guard": Key(optional(number(0, 90, strict=True)), "least angle from the look direction to another source", DEG),
}
