"""A few trials, computed again to see whether a user's code still gives the same numbers, here or on a node."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from detectors.inputs import Array
from detectors.scenes import Block
from sweep.batches import Series, Trials
from sweep.code import config_key


class Tolerance(NamedTuple):
    """How far two values may differ by rounding. The smaller of the two limits holds."""

    of_size: float  # as a share of their size
    of_spread: float  # as a share of the range of their column, since a large offset would hide a real change


TIGHT = Tolerance(1e-5, 1e-3)  # single precision on one machine, where a false alarm costs only new trials
LOOSE = Tolerance(1e-3, 1e-1)  # single precision in another order of operations, where it would stop or alarm a user


def agree(first: Array, second: Array, tolerance: Tolerance = TIGHT) -> bool:
    """Whether two arrays of records are equal to rounding, with NaN and infinity in the same places."""
    return all(values_agree(first[name], second[name], tolerance) for name in first.dtype.names or ())


def values_agree(first: Array, second: Array, tolerance: Tolerance = TIGHT) -> bool:
    sizes = first[np.isfinite(first)]
    if not sizes.size:
        return np.array_equal(first, second, equal_nan=True)
    typical = np.median(abs(sizes))
    allowed = tolerance.of_size * (np.nan_to_num(abs(first), posinf=0) + typical)
    spread = np.ptp(sizes)
    if spread > 0:
        allowed = np.minimum(allowed, tolerance.of_spread * spread + 1e-12 * typical)
    with np.errstate(invalid="ignore"):  # infinity less infinity
        is_close = abs(first - second) <= allowed
    return bool((is_close | (first == second) | (np.isnan(first) & np.isnan(second))).all())


def records_of(series: Trials, block: Block, rows: slice) -> Array:
    """Measure some trials of a block, and give them as the store holds them."""
    if len(range(block.trials)[rows]) < block.trials:
        block = block.part(rows)
    measured = series.experiment.examine(block)
    records = np.zeros(block.trials, series.dtype)
    for name in series.dtype.names or ():
        records[name] = measured[name]
    return records


def labels_of(series: Series) -> tuple[str, ...]:
    """The labels of the user's functions that a series runs, the scene's first."""
    return tuple(function.label for function in series.experiment.functions)


def describe_code(series: Series) -> str:
    """Those functions, for a message."""
    return " or ".join(map(config_key, labels_of(series)))


@dataclass(frozen=True, eq=False)
class Sample:
    """The first trials of a series, as the caller's process computed them. Every actor must give the same."""

    series: Trials
    records: Array

    def holds(self) -> bool:
        """Whether this process gives them now."""
        block = self.series.experiment.scene.draw(0, self.series.block_size)
        return agree(self.records, records_of(self.series, block, slice(len(self.records))), LOOSE)
