"""From a grid point to what is drawn and what detectors are told, with all that cannot matter left out.

Points that come to equal experiments share their trials.
"""

import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from detectors.catalogue import Assumptions
from detectors.inputs import InputError, Point, covariance_root, show
from detectors.model import Conditions, Geometry, Interference, Signal, Sources, error_variance
from detectors.scenes import Background, PaperScene, Purpose, Randomness
from detectors.search import Search
from sweep.config import steps


@functools.lru_cache(maxsize=256)
def angle_grid(start: float, stop: float, step: float) -> tuple[float, ...]:
    return tuple(steps(f"grid.start={start:g} grid.stop={stop:g} grid.step={step:g}", start, stop, step, closed=True))


_array = functools.lru_cache(maxsize=256)(Geometry.of)


def assumptions_at(point: Point) -> Assumptions:
    grid = angle_grid(point.grid_start, point.grid_stop, point.grid_step)
    search = Search(
        point.search, point.max_order, grid, point.target, array=_array(point.N, point.spacing, point.array_positions)
    )
    sector = replace(search, method="cyclic")
    if point.known in ("angles", "both"):
        search = replace(search, method="exhaustive", grid=tuple(sorted(point.angles)))
        search = replace(search, max_order=min(point.max_order, len(search.candidates)))
    elif point.search == "cyclic":
        search = replace(search, cycles=point.cyclic_cycles, tolerance=point.cyclic_tolerance)
    elif point.search == "refined":
        search = replace(search, levels=point.refined_levels, step=point.refined_step, guard=point.refined_guard)
    elif point.search == "gridless":
        search = replace(search, separation=point.gridless_separation)
    K = None if point.known in ("covariance", "both") else point.K
    return Assumptions(
        search, sector, point.L, K, point.estimator, error_variance(point.tolerance_gain_db, point.tolerance_phase_deg)
    )


def _each(name: str, values: tuple[float, ...], owner: str, count: int) -> tuple[float, ...]:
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
    return Signal(
        sinr_db=point.sinr_db,
        direction=direction,
        angles=point.angles,
        gains_db=_each("gains_db", point.gains_db, "angles", count),
        phases_deg=None
        if isinstance(point.phases_deg, str)
        else _each("phases_deg", point.phases_deg, "angles", count),
        coherence=_each("coherence", point.coherence, "angles", count),
        delta_theta=point.delta_theta if count else 0.0,
        swerling=point.swerling,
    )


@functools.lru_cache(maxsize=1024)
def _usable(interference: Interference) -> Interference:
    covariance_root(interference.covariance, interference.array.N)
    return interference


def _interference(point: Point, given: bytes, cnr_db: float | None, rho_c: float | None) -> Interference:
    """The point's interference; with `cnr_db` or `rho_c`, the clutter that they describe in place of its own."""
    powers = _each("jnr_db", point.jnr_db, "jammers", len(point.jammers))
    jamming = Interference(_array(point.N, point.spacing, point.array_positions), 0, 0, point.jammers, powers)
    if given and cnr_db is None and rho_c is None:
        if (size := round(np.sqrt(len(given) / 16))) != point.N:
            raise InputError(
                f"scenario.covariance={point.covariance} is {size} x {size}, but N={point.N}. Use N={size}."
            )
        return _usable(replace(jamming, given=given))
    cnr_db, rho_c = point.cnr_db if cnr_db is None else cnr_db, point.rho_c if rho_c is None else rho_c
    return _usable(replace(jamming, cnr_db=cnr_db, rho_c=rho_c))


def _background(point: Point, K: int | None, given: bytes, calibration: bool) -> Background:
    def own(name: str, usual: float | None) -> Any:
        return usual if not calibration or (value := getattr(point, f"calibration_{name}")) is None else value

    shape, errors = own("texture_shape", point.texture_shape), (point.array_gain_error_db, point.array_phase_error_deg)
    per = point.texture_per if shape < math.inf else Conditions.texture_per
    conditions = Conditions(shape, per, own("cell_power_db", point.cell_power_db), *errors)
    interference = _interference(point, given, own("cnr_db", None), own("rho_c", None))
    return Background(interference, point.L, K, Randomness(point.seed, Purpose(calibration)), conditions)


def scene(point: Point, K: int | None, given: bytes) -> tuple[PaperScene, PaperScene]:
    """A point's scene, and the one that sets its thresholds."""
    sources = Sources(point.sources, _each("sources_db", point.sources_db, "sources", len(point.sources)), point.target)
    measured = PaperScene(_background(point, K, given, False), _signal(point), point.target, sources)
    return measured, PaperScene(_background(point, K, given, True), None, point.target)
