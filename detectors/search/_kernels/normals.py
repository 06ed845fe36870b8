"""Standard normals by the ziggurat method, from a PCG64 generator.

The ziggurat covers the half-normal density with 256 layers of equal area. One random word chooses a layer, a sign
and a place along the layer. Nearly always that place lies under the layer above too, and is accepted at once.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from detectors.search._kernels.jit import inlined, kernel
from detectors.search._kernels.workspace import Array

MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645  # of PCG64's congruential step


class Ziggurat(NamedTuple):
    steps: Array  # by sign and layer: the layer's signed width over 2⁵²
    inside: Array  # by layer: the places below this one are under the density
    heights: Array  # by layer: the density at its edge
    tail: float  # where the lowest layer's tail begins


@intrinsic
def advance(_: Any, high: Any, low: Any, increment_high: Any, increment_low: Any) -> Any:
    """One step of PCG64 on a state of 128 bits. Returns the new state's halves and the word that it gives."""

    def emit(context: Any, builder: Any, signature: Any, halves: Any) -> Any:
        wide, word = ir.IntType(128), ir.IntType(64)

        def joined(high: Any, low: Any) -> Any:
            return builder.or_(builder.shl(builder.zext(high, wide), wide(64)), builder.zext(low, wide))

        state = builder.add(builder.mul(joined(*halves[:2]), wide(MULTIPLIER)), joined(*halves[2:]))
        high, low = builder.trunc(builder.lshr(state, wide(64)), word), builder.trunc(state, word)
        folded, turn = builder.xor(high, low), builder.lshr(high, word(58))
        back = builder.and_(builder.neg(turn), word(63))
        rotated = builder.or_(builder.lshr(folded, turn), builder.shl(folded, back))
        return context.make_tuple(builder, signature.return_type, [high, low, rotated])

    return types.UniTuple(types.int64, 3)(high, low, increment_high, increment_low), emit


@inlined
def next_uniform(state: Array) -> float:
    """A number from 0 to below 1, made of a word's top 53 bits."""
    state[0], state[1], word = advance(state[0], state[1], state[2], state[3])
    return float((word >> 11) & (2**53 - 1)) * 2.0**-53


@kernel
def settle(state: Array, ziggurat: Ziggurat, layer: int, place: int, value: float) -> float:
    """Decide on a place that may be outside the density. Returns the normal that it gives, or NaN for none."""
    if layer:
        height = ziggurat.heights[layer]
        height += (ziggurat.heights[layer - 1] - height) * next_uniform(state)
        return value if height < math.exp(-0.5 * value * value) else math.nan
    while True:  # Marsaglia's method for the tail
        beyond = -(1 / ziggurat.tail) * math.log1p(-next_uniform(state))
        if -2 * math.log1p(-next_uniform(state)) > beyond * beyond:
            return -(ziggurat.tail + beyond) if place & 256 else ziggurat.tail + beyond


@kernel
def fill_normals(state: Array, ziggurat: Ziggurat, out: Array) -> None:
    """`state` holds the high and low halves of the generator's state, and then those of its increment."""
    high, low, increment_high, increment_low = state[0], state[1], state[2], state[3]
    filled = 0
    while filled < len(out):
        high, low, word = advance(high, low, increment_high, increment_low)
        layer, place = word & 255, (word >> 9) & (2**52 - 1)
        value = place * ziggurat.steps[word & 511]
        if place >= ziggurat.inside[layer]:
            state[0], state[1] = high, low
            value = settle(state, ziggurat, layer, place, value)
            high, low = state[0], state[1]
            if math.isnan(value):
                continue
        out[np.uint64(filled)] = value
        filled += 1
    state[0], state[1] = high, low


def entry(arguments: tuple[Any, ...]) -> None:
    fill_normals(*arguments)
