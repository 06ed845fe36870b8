"""The answer of `detect`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from detectors.inputs import Array

if TYPE_CHECKING:
    import xarray as xr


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
    warnings: tuple[str, ...] = ()
    """Sentences on why the answer may be wrong."""
    doubtful: Array = field(default_factory=lambda: np.array(False))
    """Whether the model fails to describe what was found, so that it may be no target at all."""

    def to_dataset(self) -> "xr.Dataset":
        """The same as an xarray dataset, with a row for each `cell`; `order` is called `echoes` there."""
        import xarray as xr

        cells = np.size(self.score)
        echoes = {"angles": "degree", "powers_db": "dB", "phases_deg": "degree"}
        variables: dict[str, Any] = {"echoes": ("cell", np.ravel(self.order))}
        variables |= {name: ("cell", np.ravel(getattr(self, name))) for name in ("detected", "score")}
        variables["doubtful"] = ("cell", np.resize(self.doubtful, cells))
        variables |= {name: getattr(self, name) for name in ("threshold", "threshold_low", "threshold_high")}
        orders = self.eigenvalue.shape[-1]
        for name in ("eigenvalue", "evidence"):
            variables[name] = (("cell", "order"), getattr(self, name).reshape(cells, orders))
        for name, units in echoes.items():
            values = np.full((cells, orders - 1), np.nan)
            values[:, : self.angles.shape[-1]] = getattr(self, name).reshape(cells, self.angles.shape[-1])
            variables[name] = (("cell", "echo"), values, {"units": units})
        labels = {"cell": range(cells), "order": range(orders), "echo": range(1, orders)}
        return xr.Dataset(variables, labels, {"warnings": "\n".join(self.warnings)})
