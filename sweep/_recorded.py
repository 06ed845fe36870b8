"""The scene of measured clutter with an injected target. It is written as a user's scene is, so it can be copied."""

import functools
import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from detectors.inputs import MAX_CONDITION, Array, InputError
from detectors.scenes import space_time
from sweep.recordings import files_of, read_for_scene


def recorded(
    rng: np.random.Generator,
    trials: int,
    *,
    file: str,
    variable: str | None = None,
    imaginary: str | None = None,
    dtype: str | None = None,
    cells: int | None = None,
    first_trial: int = 0,
    calibration: bool = False,
    signal: bool = True,
    L: int = 1,
    K: int = 32,
    pulses: int = 8,
    guard: int = 2,
    spacing: float = 0.5,
    target: float = 0.0,
    doppler: float = 0.25,
    sinr_db: float | None = None,
    swerling: int = 2,
    angles: Sequence[float] = (),
    gains_db: ArrayLike = 0.0,
    phases_deg: ArrayLike | str = 0.0,
    grid: ArrayLike = range(-25, 26),
) -> dict[str, Any]:
    """Cut trials from a recording of clutter, and add a target to each as `detectors.space_time` does.

    A trial is one cell in one window of pulses · L samples. Trials go through all the cells of the first
    window, then those of the next. The SINR refers to the covariance of the whole file.

    Args:
        file, variable: an array of (cells, time) or (cells, elements, time), in any recording format.
        imaginary: the variable, or the file, that holds Q, where `variable` holds only I.
        dtype, cells: for raw samples, their type by its SigMF name, and how many cells are interleaved.
        L, K, pulses: the snapshots of the cell and of its neighbours, and the samples in time of each snapshot.
        doppler, sinr_db: the target's, in cycles per pulse and in dB. Its other keys are as in `detectors.space_time`.
        guard: how many cells on each side of a trial's own are left out of its secondary data.
        first_trial: the number of the first trial to cut.
        calibration: draw Gaussian clutter with the file's covariance in place of the recording, to set thresholds.

    Returns:
        The fields of `detectors.space_time`. The recording's own trials add `trials_available`, and each one's
        window as its `group`, since the trials of a window share secondary data.

    >>> import tempfile
    >>> file = f"{tempfile.mkdtemp()}/clutter.npy"
    >>> np.save(file, np.random.default_rng(0).standard_normal((40, 2 * 800)).view(complex))
    >>> fields = recorded(np.random.default_rng(1), 5, file=file, K=16, sinr_db=10)
    >>> fields["secondary"].shape, fields["trials_available"]
    ((5, 8, 16), 4000)
    """
    for name, value, least in (("pulses", pulses, 1), ("guard", guard, 0)):
        if not (value >= least and value % 1 == 0):
            raise InputError(f"scenario.{name}={value} does not work. Use a whole number from {least}.")
    if signal and sinr_db is None:
        raise InputError("The target has no power. Give sinr_db, or signal=False.")
    version = _version(file) + _version(imaginary or file)
    snapshots, covariance, root = _read(file, variable, imaginary, dtype, cells, int(pulses), version)
    cells, snapshots_per_cell, length = snapshots.shape
    windows = snapshots_per_cell // L
    if windows == 0:
        raise InputError(f"L={L} is more than the {snapshots_per_cell} snapshots in a cell of {file}. Use fewer.")
    neighbours = _neighbours(cells, int(guard), math.ceil(K / L))

    if calibration:
        white = rng.standard_normal((trials, length, 2 * (L + K))).view(complex)
        primary, secondary = np.split(math.sqrt(0.5) * root @ white, [L], axis=2)
        scene = {"secondary": secondary}
    else:
        window, cell = np.divmod((first_trial + np.arange(trials)) % (windows * cells), cells)
        times = L * window[:, None] + np.arange(L)
        primary = snapshots[cell[:, None], times].mT
        around = snapshots[neighbours[cell][..., None], times[:, None]]  # (trials, neighbours, L, length)
        secondary = around.reshape(trials, -1, length)[:, :K].mT
        scene = {"secondary": secondary, "group": window, "trials_available": windows * cells}

    # With its interference turned off, space_time gives the target alone, at a power of 1 in each sample.
    array = {"N": length // int(pulses), "pulses": pulses, "spacing": spacing, "grid": grid}
    motion = {"target": target, "doppler": doppler, "swerling": swerling}
    echoes = {"angles": angles, "gains_db": gains_db, "phases_deg": phases_deg}
    options: dict[str, Any] = array | motion | echoes
    injected = space_time(rng, trials, signal=signal, L=L, K=0, snr_db=0, cell_power_db=-np.inf, **options)
    del injected["sinr_db"]
    if signal and sinr_db is not None:
        amplitude = 10 ** (sinr_db / 20) / np.linalg.norm(np.linalg.solve(root, injected["steering"]))
        primary = primary + amplitude * injected["primary"]
    return injected | scene | {"primary": primary, "true_covariance": covariance}


def _version(file: str) -> tuple[Any, ...]:
    """Return what changes when the recording is rewritten, so that it is then read again."""
    return tuple(
        (path.resolve(), path.stat().st_size, path.stat().st_ctime_ns) for path in files_of(file) if path.exists()
    )


@functools.lru_cache(maxsize=2)
def _read(
    file: str,
    variable: str | None,
    imaginary: str | None,
    dtype: str | None,
    cells: int | None,
    pulses: int,
    version: tuple[Any, ...],
) -> tuple[Array, Array, Array]:
    """Return the file's snapshots as (cells, time, elements · pulses), their covariance, and its Cholesky factor."""
    samples = read_for_scene(file, variable, imaginary, dtype, cells)
    if samples.ndim == 2:
        samples = samples[:, None]
    cells, elements, duration = samples.shape
    if duration < pulses:
        raise InputError(f"scenario.pulses={pulses} is more than the {duration} samples in time of {file}. Use fewer.")
    if cells > 10 * duration:
        message = f"{file} was read as {cells:,} cells of {duration:,} samples in time."
        warnings.warn(f"{message} If its first axis is the time, save it transposed.", stacklevel=1)
    snapshots = samples[..., : duration - duration % pulses].mT.reshape(cells, -1, pulses * elements)
    rows = snapshots.reshape(-1, pulses * elements)
    covariance = rows.T @ rows.conj() / len(rows)
    if not np.isfinite(covariance).all():
        raise InputError(f"{file} holds NaN or infinite samples. Remove or repair them.")
    if not np.linalg.cond(covariance) < MAX_CONDITION:
        raise InputError(
            f"The snapshots of {file} have a singular covariance. It was read as {cells} cells of {elements} elements "
            f"and {duration} samples in time. Use (cells, time) or (cells, elements, time), with working elements."
        )
    covariance.flags.writeable = False  # every call returns this same array
    return snapshots, covariance, np.linalg.cholesky(covariance)


@functools.lru_cache(maxsize=16)
def _neighbours(cells: int, guard: int, count: int) -> Array:
    """Return (cells, count): the nearest cells beyond each cell's guard. Near an end, most lie on one side."""
    spare = cells - 1 - 2 * guard
    if spare < count:
        raise InputError(
            f"K needs {count} cells beyond scenario.guard={guard}, but the recording's {cells} cells leave "
            f"{max(spare, 0)}. Use a smaller K or guard, or a larger L, since each cell gives L snapshots."
        )
    offsets = np.outer(guard + 1 + np.arange(count), [-1, 1]).ravel()
    around = np.arange(cells)[:, None] + offsets
    outside = (around < 0) | (around >= cells)
    inside_first = np.argsort(outside, axis=1, kind="stable")
    return np.take_along_axis(around, inside_first[:, :count], axis=1)
