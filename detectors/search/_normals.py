"""NumPy's own standard normals, drawn about three times as fast.

NumPy calls its bit generator through a pointer for each number, and branches on each random sign. The kernel takes
the same steps without either. Normals are most of the work in a trial of a classical detector, and that gain is the
reason for following NumPy's private method. Where `kernel_matches_numpy` fails, NumPy draws them itself.
"""

import functools
import math
from typing import Any

import numpy as np

from detectors.inputs import Array
from detectors.search._compiling import compiled, define_program

FEWEST = 2_000  # normals that are worth handing the generator's state to the kernel and back
LAYERS = 256


@functools.cache
def _ziggurat() -> Any:
    """Read the layers of NumPy's ziggurat from its answers to chosen words."""
    from detectors.search._kernels.normals import Ziggurat

    bits = np.random.PCG64(0)
    steps = np.empty(LAYERS)
    for layer in range(LAYERS):
        word = 1 << 9 | layer  # the first place along that layer, which is the layer's step
        bits.state = {**bits.state, "state": {"state": 0, "inc": word}}  # from 0, the next word is the increment
        steps[layer] = np.random.Generator(bits).standard_normal()
    edges = steps * 2.0**52
    inside = (np.roll(steps, 1) / steps * 2.0**52).astype(np.int64)
    inside[1] = 0  # the top layer has none above it
    heights = np.exp(-0.5 * edges**2)
    heights[0] = 1.0
    return Ziggurat(np.concatenate([steps, -steps]), inside, heights, float(edges[-1]))


NORMALS = define_program("normal draws", "normals", lambda: (np.zeros(4, np.int64), _ziggurat(), np.empty(0)))


def _fill(bits: np.random.BitGenerator, out: Array) -> None:
    """Fill a flat array with normals, and leave the bit generator where NumPy would."""
    saved: Any = bits.state
    halves = np.array([*divmod(saved["state"]["state"], 2**64), *divmod(saved["state"]["inc"], 2**64)], np.uint64)
    compiled(NORMALS)((halves.view(np.int64), _ziggurat(), out))
    saved["state"]["state"] = int(halves[0]) << 64 | int(halves[1])
    bits.state = saved


@functools.cache
def kernel_matches_numpy() -> bool:
    """Tell whether the kernel draws what NumPy does. A later NumPy is free to change its method."""
    normals = np.empty(50_000)
    _fill(np.random.PCG64(0), normals)
    expected = np.random.Generator(np.random.PCG64(0)).standard_normal(len(normals))
    return bool(np.allclose(normals, expected, rtol=1e-15, atol=0))


class _QuickGenerator(np.random.Generator):
    def standard_normal(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        is_plain = isinstance(size, tuple) and dtype is np.float64 and out is None
        if not is_plain or math.prod(size) < FEWEST or not kernel_matches_numpy():
            return super().standard_normal(size, dtype, out)
        normals = np.empty(size)
        _fill(self.bit_generator, normals.reshape(-1))
        return normals


def with_quick_normals(rng: np.random.Generator) -> np.random.Generator:
    """Return a generator that shares its state and its numbers with `rng`, and draws many normals faster.

    It is for one thread at a time.
    """
    return _QuickGenerator(rng.bit_generator) if type(rng.bit_generator) is np.random.PCG64 else rng
