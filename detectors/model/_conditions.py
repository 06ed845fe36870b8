"""What the paper's model leaves out: spiky or uneven interference, and errors in the array."""

import math
from dataclasses import dataclass

import numpy as np

from detectors.inputs import Array, Definition, without_empty
from detectors.model._quantiles import to_gamma


def error_variance(gain_db: float, phase_deg: float) -> float:
    """Return the variance of an element's complex gain, for small errors with these standard deviations."""
    return (gain_db * math.log(10) / 20) ** 2 + math.radians(phase_deg) ** 2


@dataclass(frozen=True)
class Conditions:
    """How the interference and the array depart from the paper's, which the defaults are.

    All that is random comes from standard normals, which splitting can move.
    """

    texture_shape: float = math.inf
    texture_per: str = "snapshot"
    cell_power_db: float = 0.0
    gain_error_db: float = 0.0
    phase_error_deg: float = 0.0

    def definition(self) -> Definition:
        return without_empty(
            texture_shape=self.texture_shape if self.spiky else None,
            texture_per=None if self.texture_per == "snapshot" else self.texture_per,
            cell_power_db=self.cell_power_db,
            gain_error_db=self.gain_error_db,
            phase_error_deg=self.phase_error_deg,
        )

    @property
    def has_errors(self) -> bool:
        """Whether the array's elements have random gains or phases."""
        return bool(self.gain_error_db or self.phase_error_deg)

    @property
    def spiky(self) -> bool:
        """Whether the interference has a texture, which is a random power for each snapshot or cell."""
        return self.texture_shape < math.inf

    def texture(self, normals: Array) -> Array:
        """Turn standard normals into Gamma powers of mean 1."""
        return to_gamma(normals, self.texture_shape) / self.texture_shape

    def apply(self, normals: Array, primary: Array, secondary: Array) -> tuple[Array, Array, Array]:
        """Put Gaussian snapshots under these conditions. Also return the (trials, N, 1) gains that a signal must get.

        `normals` is (trials, 2 N + L + K). Under a texture `secondary` must be the K snapshots themselves.
        """
        N, L = primary.shape[1:]
        for_gains, for_phases, for_primary, for_secondary = np.split(normals, [N, 2 * N, 2 * N + L], axis=1)
        magnitudes = 10 ** (self.gain_error_db * for_gains / 20)
        gains = magnitudes * np.exp(1j * math.radians(self.phase_error_deg) * for_phases)
        primary = 10 ** (self.cell_power_db / 20) * gains[..., None] * primary
        secondary = gains[..., None] * secondary
        if self.spiky:
            if self.texture_per == "cell":  # all its snapshots share one power
                for_primary = for_primary[:, :1]
            primary *= np.sqrt(self.texture(for_primary))[:, None]
            if for_secondary.size:
                secondary *= np.sqrt(self.texture(for_secondary))[:, None]
        return primary, secondary, gains[..., None]
