"""Batches of the usual size that cost no computing, to find the driver's own limit."""

from dataclasses import dataclass

import numpy as np

from detectors._search import Array
from sweep._series import Trials


@dataclass(frozen=True)
class Replay(Trials):
    def compute(self, number: int) -> Array:
        return np.zeros(self.rows, self.dtype)
