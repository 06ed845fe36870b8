"""From a grid point to the paper's scene and to what the detectors are told, with all that cannot matter left out.

Points that come to equal experiments share their trials.
"""

import functools
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from detectors.catalogue import Assumptions
from detectors.inputs import InputError, Point, covariance_root, show
from detectors.model import Conditions, Geometry, Interference, Signal, Sources, error_variance
from detectors.scenes import Background, PaperScene, Purpose, Randomness
from detectors.search import Search
from sweep.config import decimal_range


@functools.lru_cache(maxsize=256)
def angle_grid(start: float, stop: float, step: float) -> tuple[float, ...]:
    """Return the angles from `start` to `stop`, both included."""
    typed = f"grid.start={start:g} grid.stop={stop:g} grid.step={step:g}"
    return tuple(decimal_range(typed, start, stop, step, closed=True))


_geometry = functools.lru_cache(maxsize=256)(Geometry.of)


def array_at(point: Point) -> Geometry:
    return _geometry(point.N, point.spacing, point.array_positions)


def sector_at(point: Point) -> Search:
    """The grid of angles with the array, as a user's detector is told it."""
    grid = angle_grid(point.grid_start, point.grid_stop, point.grid_step)
    return Search("cyclic", point.max_order, grid, point.target, array=array_at(point))


def paper_assumptions(point: Point) -> Assumptions:
    """What the detectors are told of the paper's scene. The search keeps only the options of its own method."""
    sector = sector_at(point)
    search = replace(sector, method=point.search)
    if point.known in ("angles", "both"):
        search = replace(search, method="exhaustive", grid=tuple(sorted(point.angles)))
        search = replace(search, max_order=min(point.max_order, len(search.candidates)))
    elif point.search == "cyclic":
        search = replace(search, cycles=point.cyclic_cycles, tolerance=point.cyclic_tolerance)
    elif point.search == "refined":
        search = replace(search, levels=point.refined_levels, step=point.refined_step, guard=point.refined_guard)
    elif point.search == "gridless":
        search = replace(search, separation=point.gridless_separation)
    tolerance = error_variance(point.tolerance_gain_db, point.tolerance_phase_deg)
    return Assumptions(search, sector, point.L, _secondary_count(point), point.estimator, tolerance)


def _secondary_count(point: Point) -> int | None:
    """K, or None where the covariance is known."""
    return None if point.known in ("covariance", "both") else point.K


def _one_for_each(name: str, values: tuple[float, ...], owner: str, count: int) -> tuple[float, ...]:
    """A value for each of the `count` entries of the key `owner`, from one for all or one for each."""
    if count and len(values) not in (1, count):
        raise InputError(
            f"scenario.{name}={show(values)} has {len(values)} values, but scenario.{owner} has {count}. "
            "Use one for all, or one for each."
        )
    return (values * count)[:count]


def _signal(point: Point) -> Signal | None:
    if not point.signal:
        return None
    count, direction = len(point.angles), point.target + point.target_offset
    if abs(direction) > 90:
        raise InputError(f"scenario.target_offset={point.target_offset:g} puts the target beyond ±90°. Use less.")
    if count and max(map(abs, point.angles)) + point.delta_theta > 90:
        raise InputError(
            f"delta_theta={point.delta_theta:g} takes scenario.angles={show(point.angles)} beyond ±90°. Use less."
        )
    gains_db = _one_for_each("gains_db", point.gains_db, "angles", count)
    phases_deg = None  # which stands for `random`
    if not isinstance(point.phases_deg, str):
        phases_deg = _one_for_each("phases_deg", point.phases_deg, "angles", count)
    return Signal(
        sinr_db=point.sinr_db,
        direction=direction,
        angles=point.angles,
        gains_db=gains_db,
        phases_deg=phases_deg,
        coherence=_one_for_each("coherence", point.coherence, "angles", count),
        delta_theta=point.delta_theta if count else 0.0,
        swerling=point.swerling,
    )


@functools.lru_cache(maxsize=1024)
def _usable(interference: Interference) -> Interference:
    """Refuse a covariance that is nearly singular. Equal ones come back as one object, which keeps its matrices."""
    covariance_root(interference.covariance, interference.array.N)
    return interference


def _interference(point: Point, covariance: bytes) -> Interference:
    """The point's jammers with its clutter, or with the matrix of its file in place of the clutter."""
    powers = _one_for_each("jnr_db", point.jnr_db, "jammers", len(point.jammers))
    if not covariance:
        return _usable(Interference(array_at(point), point.cnr_db, point.rho_c, point.jammers, powers))
    size = round(np.sqrt(len(covariance) / np.dtype(complex).itemsize))
    if size != point.N:
        raise InputError(f"scenario.covariance={point.covariance} is {size} x {size}, but N={point.N}. Use N={size}.")
    return _usable(Interference(array_at(point), 0, 0, point.jammers, powers, covariance))


def paper_scene(point: Point, covariances: Mapping[str, bytes], purpose: Purpose) -> PaperScene:
    """The paper's scene at a point. `covariances` are the matrices of the config's files, by name."""
    covariance = covariances.get(point.covariance or "", b"")
    if purpose == Purpose.CALIBRATING and (point.calibration_cnr_db, point.calibration_rho_c) != (None, None):
        covariance = b""  # the thresholds are those of the clutter that these keys describe
    conditions = Conditions(
        texture_shape=point.texture_shape,
        texture_per=point.texture_per if point.texture_shape < math.inf else Conditions.texture_per,
        cell_power_db=point.cell_power_db,
        gain_error_db=point.array_gain_error_db,
        phase_error_deg=point.array_phase_error_deg,
    )
    randomness = Randomness(point.seed, purpose)
    background = Background(_interference(point, covariance), point.L, _secondary_count(point), randomness, conditions)
    signal = _signal(point)
    sources = Sources(
        point.sources, _one_for_each("sources_db", point.sources_db, "sources", len(point.sources)), point.target
    )
    at_true_angles = bool(signal and signal.delta_theta and point.known in ("angles", "both"))
    return PaperScene(background, signal, point.target, sources, at_true_angles)
