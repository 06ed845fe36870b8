"""The answer of `detect`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from detectors.inputs import Array

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Detection:
    """The verdict on one cell. For a stack of cells, every field but the thresholds and warnings gains its dimensions.

    Attributes:
        detected: whether the score exceeds the threshold.
        order: the number of echoes that fits best, whether or not a target is declared.
        angles: the echoes' angles in degrees, ascending; in a stack, padded with NaN to `max_order`.
        powers_db: each echo's power relative to the target.
        phases_deg: each echo's phase relative to the target, at the first element.
        score: the detector's statistic.
        threshold: what interference alone exceeds with the probability `pfa`.
        threshold_low, threshold_high: the 95% interval of the calibration.
        eigenvalue: λ of each order.
        evidence: Λ of each order, less its penalty.
        warnings: sentences on why the answer may be wrong.
        doubtful: whether the model fails to describe what was found, so that it may be no target at all.
        source_angles: from MIXED-D, the other sources' angles in degrees: (sources, parts), the strongest source first.
            A source has several parts where it has coherent echoes of its own. Rows are padded with NaN.
        source_powers_db: each of those parts' power in an element, relative to the interference's.
    """

    detected: Array
    order: Array
    angles: Array
    powers_db: Array
    phases_deg: Array
    score: Array
    threshold: float
    threshold_low: float
    threshold_high: float
    eigenvalue: Array
    evidence: Array
    warnings: tuple[str, ...] = ()
    doubtful: Array = field(default_factory=lambda: np.array(False))
    source_angles: Array | None = None
    source_powers_db: Array | None = None

    def to_dataset(self) -> "xr.Dataset":
        """Give the same as an xarray dataset, with a row for each `cell`. `order` is called `echoes` there."""
        import xarray as xr

        cells, orders = np.size(self.score), self.eigenvalue.shape[-1]
        variables: dict[str, Any] = {
            "echoes": ("cell", np.ravel(self.order)),
            "detected": ("cell", np.ravel(self.detected)),
            "score": ("cell", np.ravel(self.score)),
            "doubtful": ("cell", np.resize(self.doubtful, cells)),
            "threshold": self.threshold,
            "threshold_low": self.threshold_low,
            "threshold_high": self.threshold_high,
            "eigenvalue": (("cell", "order"), self.eigenvalue.reshape(cells, orders)),
            "evidence": (("cell", "order"), self.evidence.reshape(cells, orders)),
        }
        labels = {"cell": range(cells), "order": range(orders), "echo": range(1, orders)}
        for name, units in (("angles", "degree"), ("powers_db", "dB"), ("phases_deg", "degree")):
            values = _padded(getattr(self, name), cells, (orders - 1,))
            variables[name] = (("cell", "echo"), values, {"units": units})

        if self.source_angles is not None:
            sources, parts = self.source_angles.shape[-2:]
            sources, parts = max(sources, 1), max(parts, 1)  # some file formats cannot hold an empty dimension
            labels |= {"source": range(1, sources + 1), "part": range(1, parts + 1)}
            for name, units in (("source_angles", "degree"), ("source_powers_db", "dB")):
                values = _padded(getattr(self, name), cells, (sources, parts))
                variables[name] = (("cell", "source", "part"), values, {"units": units})
        return xr.Dataset(variables, labels, {"warnings": "\n".join(self.warnings)})


def _padded(values: Array, cells: int, shape: tuple[int, ...]) -> Array:
    """Give (cells, *shape) values, filled up with NaN."""
    shape_held = values.shape[-len(shape) :]
    padding = [(0, size - held) for size, held in zip(shape, shape_held, strict=True)]
    return np.pad(values.reshape(cells, *shape_held), [(0, 0), *padding], constant_values=np.nan)
