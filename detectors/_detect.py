"""The detector on recorded snapshots, with a threshold calibrated for them."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from detectors._fit import fit_with, integer
from detectors.catalogue import CATALOGUE, BuiltIn, Eigenvalues, Setting, built_in
from detectors.inputs import (
    AXES,
    MAX_CONDITION,
    Array,
    InputError,
    choice,
    covariance_root,
    finite,
    matrices,
    secondary_snapshots,
    singular,
)
from detectors.model import Geometry, Noise
from detectors.search import Search, usable_cpus
from detectors.thresholds import RUNS, Tail, from_tails, levels_for, split

if TYPE_CHECKING:
    import xarray as xr

RUN_POPULATION = 1_500  # of each splitting run and level: 36,000 evaluations in all at Pfa 1e-3


@dataclass(frozen=True)
class Detection:
    """The verdict on one cell. For a stack of cells, every field but the thresholds gains their dimensions."""

    detected: Array
    """Whether the score exceeds the threshold."""
    order: Array
    """The number of echoes that fits best, whether or not a target is declared."""
    angles: Array
    """The echoes' angles in degrees, ascending; in a stack, padded with NaN to `max_order`."""
    powers_db: Array
    """Each echo's power relative to the target."""
    phases_deg: Array
    """Each echo's phase relative to the target, at the first element."""
    score: Array
    threshold: float
    threshold_low: float
    """With `threshold_high`, the 95% interval of the calibration."""
    threshold_high: float
    eigenvalue: Array
    """λ of each order."""
    evidence: Array
    """Λ of each order, less its penalty."""

    def to_dataset(self) -> "xr.Dataset":
        """The same as an xarray dataset, with a row for each `cell`; `order` is called `echoes` there."""
        import xarray as xr

        cells = np.size(self.score)
        echoes = {"angles": "degree", "powers_db": "dB", "phases_deg": "degree"}
        variables: dict[str, Any] = {"echoes": ("cell", np.ravel(self.order))}
        variables |= {name: ("cell", np.ravel(getattr(self, name))) for name in ("detected", "score")}
        variables |= {name: getattr(self, name) for name in ("threshold", "threshold_low", "threshold_high")}
        orders = self.eigenvalue.shape[-1]
        for name in ("eigenvalue", "evidence"):
            variables[name] = (("cell", "order"), getattr(self, name).reshape(cells, orders))
        for name, units in echoes.items():
            values = np.full((cells, orders - 1), np.nan)
            values[:, : self.angles.shape[-1]] = getattr(self, name).reshape(cells, self.angles.shape[-1])
            variables[name] = (("cell", "echo"), values, {"units": units})
        return xr.Dataset(variables, {"cell": range(cells), "order": range(orders), "echo": range(1, orders)})


def detect(
    primary: ArrayLike,
    secondary: ArrayLike | None = None,
    *,
    covariance: ArrayLike | None = None,
    noise_power: float | None = None,
    detector: str = "GIC-D",
    rho: float = 80.0,
    pfa: float = 1e-3,
    search: str = "gridless",
    max_order: int | None = None,
    grid: ArrayLike = Search.grid,
    target: float = Search.target,
    spacing: float = Geometry.spacing,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> Detection:
    """Decide whether a target is present, and count and locate its coherent echoes.

    The threshold is simulated for these sizes, this geometry and the estimated covariance. A stack
    of cells shares one, set at their mean covariance. `fit` describes the other arguments.

    Args:
        primary: (..., N, L) complex snapshots of the cell, or cells, under test.
        secondary: (..., N, K) snapshots of interference alone. Without any, give `covariance`, or
            `noise_power` for white noise of that power in each element.
        detector: "GIC-D" with its `rho`, "AIC-D", "BIC-D", "GAMF" or "GASD".
        pfa: the false-alarm rate of each cell.
        max_order: by default 4, or N - 2 for a smaller array.
        seed: of the calibration.
        progress: called with the evaluations done and their total.

    Raises:
        InputError: a `ValueError` that names the cause.
    """
    cells = _complex_snapshots("primary", matrices("primary", primary, "(N, L)"))
    N, L = cells.shape[-2:]
    rule = built_in(choice(list(CATALOGUE))("detector", detector), rho=AXES["rho"].parse("rho", rho))
    pfa = AXES["pfa"].parse("pfa", pfa)
    order = max(0, min(Search.max_order, N - 2)) if max_order is None else integer("max_order", max_order)
    angles = np.asarray(grid, float).ravel()
    method = Search(str(search).lower(), order, tuple(angles.tolist()), target, array=Geometry(N, spacing))
    method.check()
    if not rule.searches:
        method = replace(method, max_order=0)
    if sum(given is not None for given in (secondary, covariance, noise_power)) != 1:
        raise InputError("Give exactly one of secondary, covariance and noise_power: each describes the interference.")
    if noise_power is not None:
        if not 0 < noise_power < np.inf:
            raise InputError(f"noise_power={noise_power} is not a power. Use a positive number, not decibels.")
        covariance = noise_power * np.eye(N)
    if covariance is not None:
        roots, K = covariance_root(covariance, N), None
    else:
        roots = secondary = _full_rank(_complex_snapshots("secondary", secondary_snapshots(np.asarray(secondary), N)))
        K = secondary.shape[-1]
    _warn_of_grating_lobes(method)
    fit = fit_with(method, cells, secondary, covariance)
    measure = rule.measure(Setting(method, method, L, K))
    threshold, low, high = _calibrate(measure, rule, Noise(N, L, K), _typical_root(roots), pfa, seed, progress)
    batch, orders = fit.energy.shape, np.arange(method.max_order + 1)
    decision = rule.decide(
        {"eigenvalue": fit.eigenvalue.reshape(-1, len(orders)), "energy": fit.energy.ravel()}, measure
    )
    score, chosen = (part.reshape(fit.energy.shape) for part in decision)
    angles, amplitudes = (
        np.take_along_axis(part, chosen[..., None, None], axis=-2)[..., 0, : None if batch else chosen + extra]
        for part, extra in ((fit.angles, 0), (fit.amplitudes, 1))
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        gains = np.where(np.isnan(angles), np.nan, amplitudes[..., 1:] / amplitudes[..., :1])
        powers = 20 * np.log10(abs(gains))
    return Detection(
        detected=score > threshold,
        order=chosen[()],
        angles=angles,
        powers_db=powers,
        phases_deg=np.angle(gains, deg=True),
        score=score[()],
        threshold=threshold,
        threshold_low=low,
        threshold_high=high,
        eigenvalue=fit.eigenvalue,
        evidence=fit.llr - orders * rule.price(measure),
    )


def _complex_snapshots(name: str, snapshots: Array) -> Array:
    """Refuse data that no array of working complex receivers would give."""
    if not finite(name, snapshots).imag.any():
        raise InputError(
            f"{name} is real-valued, which cannot tell an angle from its mirror image. "
            "Use complex samples, or I and Q in a last axis of 2."
        )
    if len(dead := np.flatnonzero(~snapshots.any(axis=-1).reshape(-1, snapshots.shape[-2]).any(axis=0))):
        raise InputError(
            f"Element {dead[0]} (counting from 0) is dead: its {name} samples are all zero. "
            "Use a run of working elements."
        )
    return snapshots


def _full_rank(secondary: Array) -> Array:
    cells = secondary.reshape(-1, *secondary.shape[-2:])
    values = np.linalg.svd(cells, compute_uv=False)
    if len(failed := np.flatnonzero(values[:, -1] * np.sqrt(MAX_CONDITION) <= values[:, 0])):
        raise singular(cells[failed[0]])
    return secondary


def _typical_root(roots: Array) -> Array:
    """The Cholesky factor of the mean of the cells' covariances, each at unit power."""
    cells = roots.reshape(-1, *roots.shape[-2:])
    total = sum(cell @ cell.conj().T / np.vdot(cell, cell).real for cell in cells)
    return np.linalg.cholesky(total)


def _warn_of_grating_lobes(search: Search) -> None:
    sines = np.sin(np.radians([*search.grid, search.target]))
    if (reach := search.array.spacing * (1 + abs(sines).max())) > 1 + 1e-9:
        inside = search.array.spacing * np.ptp(sines) >= 1
        warn(
            f"spacing={search.array.spacing:g} makes angles ambiguous: some in the sector have the same steering "
            f"vector as others {'in' if inside else 'outside'} it. "
            f"The sector is free of that up to spacing={search.array.spacing / reach:.3g}.",
            stacklevel=3,
        )


def _calibrate(
    measure: Eigenvalues,
    rule: BuiltIn,
    noise: Noise,
    root: Array,
    pfa: float,
    seed: int,
    progress: Callable[[int, int], None] | None,
) -> tuple[float, float, float]:
    """Splitting runs on every CPU, in threads: the searches release the interpreter's lock."""
    levels, counts, lock = levels_for(pfa), [], threading.Lock()

    def judge(white: Array) -> tuple[Array, Array]:
        results = measure.search.run(*noise.colour(white, root))
        with lock:
            counts.append(len(white))
            if progress:
                progress(sum(counts), RUNS * levels * RUN_POPULATION)
        return rule.decide(results._asdict(), measure)

    def run(number: int) -> Tail:
        rng = np.random.default_rng([seed, number])
        return Tail(split(rng, noise, judge, RUN_POPULATION, levels))

    with threadpool_limits(1), ThreadPoolExecutor(usable_cpus()) as pool:
        tails = list(pool.map(run, range(RUNS)))
    if trouble := next(filter(None, (tail.trouble() for tail in tails)), None):
        warn(f"The calibration of {rule} is doubtful: {trouble}.", stacklevel=3)
    threshold, low, high = from_tails(tails, pfa).tolist()
    return threshold, low, high
