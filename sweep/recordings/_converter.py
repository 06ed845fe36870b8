"""Signs that the samples are not what the receivers gave."""

import math
from collections.abc import Iterator

import numpy as np

from detectors.inputs import Array

FEWEST_VALUES = 64  # below which any of these signs may be chance

# Samples have clipped if at least this many, and one in this many, have exactly the same extreme value.
_FEWEST_AT_LIMIT = 5
_ONE_AT_LIMIT_IN = 500
# Values of a few levels, such as weak noise in a converter, repeat their extremes without any clipping.
_FEW_LEVELS = 30
_VALUES_FOR_LEVELS = 100_000  # the levels are counted among these first values only, since that needs a sort

_NARROW_RANGE = 200  # counts; integers within so small a range fill no converter of 8 bits or more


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
    are_many_at_limit = at_limit >= max(_FEWEST_AT_LIMIT, len(values) / _ONE_AT_LIMIT_IN)
    if are_many_at_limit and len(np.unique(values[:_VALUES_FOR_LEVELS])) > _FEW_LEVELS:
        yield (
            f"The samples of {name} have clipped or wrapped: {at_limit:,} sit at a limit, {low:g} or {high:g}. "
            "That adds false echoes."
        )
    elif high - low > _NARROW_RANGE and not (values % 1).any():
        # Integers that overflow come back at the other end. They then fill a power of two, and do not thin out
        # towards its ends as noise does: over 2% of them lie in the outer fiftieths.
        span = 2 ** math.ceil(math.log2(high - low + 1))
        fill_span = high - low > 0.98 * span
        near_ends = (values < low + span / 50) | (values > high - span / 50)
        if fill_span and near_ends.mean() > 0.02:
            yield (
                f"The samples of {name} crowd both ends of a range of {span:,}, so they may have wrapped. "
                "That adds false echoes."
            )
