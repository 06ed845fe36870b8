"""Signs that the samples are not what the receivers gave."""

import math
from collections.abc import Iterator

import numpy as np

from detectors.inputs import Array


def converter_faults(name: str, samples: Array) -> Iterator[str]:
    parts = np.stack([samples.real, samples.imag]).ravel()
    if len(parts) < 64:
        return
    low, high, integers = parts.min(), parts.max(), not (parts % 1).any()
    if low >= 0:
        yield (
            f"The samples of {name} are never negative, as from an unsigned converter. Their offset, or negative "
            "values that have wrapped, look like a target at 0°. Convert them to signed numbers around 0."
        )
    piled = max((parts == low).sum(), (parts == high).sum())
    if piled >= max(5, len(parts) / 500) and len(np.unique(parts[:100_000])) > 30:
        yield (
            f"The samples of {name} have clipped or wrapped: {piled:,} sit at a limit, {low:g} or {high:g}. "
            "That adds false echoes."
        )
    elif integers and high - low > 200:
        span = 2 ** math.ceil(math.log2(high - low + 1))
        if ((parts < low + span / 50) | (parts > high - span / 50)).mean() > 0.02 and high - low > 0.98 * span:
            yield (
                f"The samples of {name} crowd both ends of a range of {span:,}, so they may have wrapped. "
                "That adds false echoes."
            )
