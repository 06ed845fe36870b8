"""Signs that the samples are not what the receivers gave."""

import math
from collections.abc import Iterator

import numpy as np

from detectors.inputs import Array

FEWEST_VALUES = 64  # below which any of these signs may be chance


def converter_faults(name: str, samples: Array) -> Iterator[str]:
    """Give a sentence for each fault that complex samples show. `name` is what the sentence calls them."""
    values = np.stack([samples.real, samples.imag]).ravel()
    if len(values) < FEWEST_VALUES:
        return
    low, high = values.min(), values.max()
    if low >= 0:
        yield (
            f"The samples of {name} are never negative, as from an unsigned converter. Their offset, or negative "
            "values that have wrapped, look like a target at 0°. Convert them to signed numbers around 0."
        )

    at_limit = max((values == low).sum(), (values == high).sum())
    # Values of a few levels, such as weak noise in a converter, repeat their extremes without any clipping.
    if at_limit >= max(5, len(values) / 500) and len(np.unique(values[:100_000])) > 30:
        yield (
            f"The samples of {name} have clipped or wrapped: {at_limit:,} sit at a limit, {low:g} or {high:g}. "
            "That adds false echoes."
        )
    elif high - low > 200 and not (values % 1).any():
        span = 2 ** math.ceil(math.log2(high - low + 1))
        near_ends = (values < low + span / 50) | (values > high - span / 50)
        if near_ends.mean() > 0.02 and high - low > 0.98 * span:
            yield (
                f"The samples of {name} crowd both ends of a range of {span:,}, so they may have wrapped. "
                "That adds false echoes."
            )
