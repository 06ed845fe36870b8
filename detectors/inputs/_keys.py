"""The axes of a sweep, each declared once with its check, its meaning and its unit. conf/ has the defaults.

An axis that changes the trials is a field of `Point`. One that changes only how they are decided is in `Decisions`.
"""

import itertools
import math
import re
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from detectors.inputs._errors import InputError
from detectors.inputs._values import Parser, choice, flag, list_of, number, optional, show, text, whole_number

SEARCHES = ("exhaustive", "cyclic", "refined", "gridless")
ESTIMATORS = ("sample", "persymmetric", "toeplitz", "tyler")

# These parsers serve several keys.
ANGLE = number(-90, 90)
DECIBELS = number(-200, 120)
CORRELATION = number(-1, 1, strict=True)
CELL_POWER = number(-60, 60)
GAIN_ERROR = number(0, 10)
PHASE_ERROR = number(0, 90)

# These are units, as a summary's coordinates name them.
DEG = "degree"
DB = "dB"


class Key(NamedTuple):
    """A config key's parser, and the words that describe the key in the reference, in summaries and in figures."""

    parse: Parser
    meaning: str = ""
    unit: str = ""
    label: str = ""  # in figures, where the name will not do
    group: str = ""  # `grid_step` of the group "grid" is typed as grid.step
    lists: bool = False  # whether its values are lists

    def dotted(self, name: str) -> str:
        """Return the key as it is typed, given the name of its field."""
        if not self.group:
            return name
        name_in_group = name.removeprefix(f"{self.group}_")
        return f"{self.group}.{name_in_group}"


def key(*parts: Any, **named: Any) -> Any:
    """Declare a dataclass field as a config key. The arguments are those of `Key`."""
    return field(metadata={"key": Key(*parts, **named)})


def keys_of(*classes: type) -> dict[str, Key]:
    """Return the keys that some dataclasses declare, by the names of their fields."""
    declared = itertools.chain.from_iterable(map(fields, classes))
    return {entry.name: entry.metadata["key"] for entry in declared}


def _phases(name: str, value: Any) -> tuple[float, ...] | str:
    """Parse the echoes' phases: a list of degrees, or the word random."""
    if show(value).strip("[]").lower() == "random":
        return "random"
    return tuple(list_of(number(-720, 720))(name, value))


def _texture_shape(name: str, value: Any) -> float:
    """Parse the shape of the Gamma texture. Infinity, which YAML writes as .inf, means no texture."""
    if show(value).lower().strip("+.") in ("inf", "infinity"):
        return math.inf
    try:
        return float(number(0.1, 1e6)(name, value))
    except InputError as error:
        raise InputError(f"{str(error).rstrip('.')}, or inf for Gaussian interference.") from None


def _rho(name: str, value: Any) -> float:
    """Parse GIC-D's ρ. Other papers write ρ for the clutter's correlation, so such a value gets a hint."""
    try:
        return float(number(1, 1e9, strict=True)(name, value))
    except InputError as error:
        if re.fullmatch(r"0?\.\d+", show(value)):
            raise InputError(
                f"{error} It is GIC-D's penalty; for the clutter's correlation use rho_c={value}."
            ) from None
        raise


def _positions(name: str, value: Any) -> tuple[Any, ...]:
    """Parse the positions of the elements: numbers along a line, or pairs (x, y)."""
    rows = value.tolist() if isinstance(value, np.ndarray) else value
    rows = list(rows) if isinstance(rows, list | tuple | range) else []
    shapes = {np.shape(np.array(row, object)) for row in rows}
    are_numbers, are_pairs = shapes == {()}, shapes == {(2,)}
    if not 2 <= len(rows) <= 256 or not (are_numbers or are_pairs):
        raise InputError(
            f"{name}={show(value)[:80]} does not work. Use wavelengths for 2 to 256 elements: "
            "[0,0.5,1.5] along a line, or pairs [[x,y],[x,y],…] with y towards broadside."
        )
    coordinate = number(-1e4, 1e4)
    if are_numbers:
        places = tuple(coordinate(name, x) for x in rows)
    else:
        places = tuple((coordinate(name, x), coordinate(name, y)) for x, y in rows)
    if len(set(places)) < len(places):
        repeated = max(places, key=places.count)
        raise InputError(f"{name} has two elements at {show(repeated)}. Use each place once.")
    return places


@dataclass(frozen=True)
class Point:
    """One point of the grid: the axes along which trials differ. Each field gives its dimension its name."""

    # The sizes, the interference and the look direction
    K: int = key(whole_number(1, 100_000), "secondary snapshots")
    delta_theta: float = key(number(0, 90), "half-width of the echo angles' spread", unit=DEG, label="Δθ")
    sinr_db: float = key(DECIBELS, "signal-to-interference-plus-noise ratio of the target alone", unit=DB, label="SINR")
    search: str = key(choice(SEARCHES), "search for the echo angles")
    N: int = key(whole_number(1, 256), "array elements")
    L: int = key(whole_number(1, 10_000), "primary snapshots")
    cnr_db: float = key(DECIBELS, "clutter-to-noise ratio", unit=DB, label="CNR")
    rho_c: float = key(CORRELATION, "one-lag correlation of the clutter", label="Clutter correlation")
    known: str = key(choice(("none", "covariance", "angles", "both")), "what the detector is told")
    target: float = key(ANGLE, "look direction", unit=DEG)
    spacing: float = key(number(1e-3, 1e3), "element spacing", unit="wavelength")
    max_order: int = key(whole_number(0, 255))
    seed: int = key(whole_number(0, 2**52))

    # The grid of candidate angles, and the options of each search
    grid_start: float = key(ANGLE, unit=DEG, group="grid")
    grid_stop: float = key(ANGLE, unit=DEG, group="grid")
    grid_step: float = key(number(1e-4, 180), unit=DEG, group="grid")
    cyclic_cycles: int = key(whole_number(1, 100), group="cyclic")
    cyclic_tolerance: float = key(number(0, 1), group="cyclic")
    refined_levels: int = key(whole_number(1, 10), group="refined")
    refined_step: float = key(number(0.01, 0.9), group="refined")
    refined_guard: float = key(number(0.1, 10), group="refined")
    gridless_separation: float = key(number(1e-3, 10), unit=DEG, group="gridless")

    # Thresholds that are set in other interference than the measured one, or are given
    calibration_cnr_db: float | None = key(optional(DECIBELS), unit=DB, label="calibration CNR", group="calibration")
    calibration_rho_c: float | None = key(optional(CORRELATION), group="calibration")
    calibration_threshold: float | None = key(
        optional(number(-1e300, 1e300)), "threshold that was given", label="threshold", group="calibration"
    )

    # The estimate of the covariance, and interference that departs from the paper's
    estimator: str = key(choice(ESTIMATORS), "estimate of the covariance")
    texture_shape: float = key(_texture_shape, "shape of the interference's Gamma texture")
    texture_per: str = key(choice(("snapshot", "cell")), "what the primary snapshots' texture is drawn for")
    cell_power_db: float = key(CELL_POWER, "primary over secondary interference power", unit=DB, label="cell power")
    calibration_texture_shape: float | None = key(optional(_texture_shape), group="calibration")
    calibration_cell_power_db: float | None = key(
        optional(CELL_POWER), unit=DB, label="calibration cell power", group="calibration"
    )

    # The array, its errors, and the errors that detectors allow for
    array_positions: tuple[Any, ...] | None = key(
        optional(_positions), unit="wavelength", label="positions", group="array", lists=True
    )
    array_gain_error_db: float = key(
        GAIN_ERROR, "deviation of each element's gain", unit=DB, label="gain error", group="array"
    )
    array_phase_error_deg: float = key(
        PHASE_ERROR, "deviation of each element's phase", unit=DEG, label="phase error", group="array"
    )
    tolerance_gain_db: float = key(
        GAIN_ERROR, "gain error allowed for", unit=DB, label="gain tolerance", group="tolerance"
    )
    tolerance_phase_deg: float = key(
        PHASE_ERROR, "phase error allowed for", unit=DEG, label="phase tolerance", group="tolerance"
    )

    # The scenario: what the cell under test holds
    signal: bool = key(flag, "whether the scenario has a target", group="scenario")
    angles: tuple[float, ...] = key(
        list_of(ANGLE), "nominal echo angles", unit=DEG, label="echo angle", group="scenario", lists=True
    )
    gains_db: tuple[float, ...] = key(
        list_of(DECIBELS), "echo gains", unit=DB, label="echo gain", group="scenario", lists=True
    )
    phases_deg: tuple[float, ...] | str = key(
        _phases, "echo phases", unit=DEG, label="echo phase", group="scenario", lists=True
    )
    coherence: tuple[float, ...] = key(list_of(number(0, 1)), group="scenario", lists=True)
    target_offset: float = key(ANGLE, unit=DEG, group="scenario")
    jammers: tuple[float, ...] = key(list_of(ANGLE), unit=DEG, group="scenario", lists=True)
    jnr_db: tuple[float, ...] = key(
        list_of(DECIBELS), "jammer-to-noise ratio", unit=DB, label="JNR", group="scenario", lists=True
    )
    swerling: int = key(whole_number(0, 4), "Swerling model of the amplitudes", label="Swerling", group="scenario")
    sources: tuple[float, ...] = key(
        list_of(ANGLE), "angles of other sources", unit=DEG, label="source angle", group="scenario", lists=True
    )
    sources_db: tuple[float, ...] = key(
        list_of(DECIBELS),
        "a source's SINR, were it the target",
        unit=DB,
        label="source level",
        group="scenario",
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
