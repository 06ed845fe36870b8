"""Forward substitution, with one right-hand side in each lane.

A lower triangle comes packed: `below` holds the entries under its diagonal row by row, and `diagonal` is real.
A strip is a complex matrix one vector wide, whose rows are padded to a whole number of steps.
"""

from typing import Any

from detectors.search._kernels.jit import inlined, kernel
from detectors.search._kernels.lanes import WIDTH, broadcast, get, less_product, load, put, store
from detectors.search._kernels.workspace import Array, aligned

STEP = 4  # rows that are worked on together, so that they share their loads and hide each other's latency


def new_strip(N: int) -> Array:
    return aligned(N + STEP, 2, WIDTH)


@inlined
def row_start(row: int) -> int:
    """Where a row of a packed triangle begins in `below`."""
    return (row * (row - 1)) >> 1


@kernel
def solve_strip(below: Array, diagonal: Array, strip: Array) -> None:
    """Replace a strip X by F⁻¹ X. The padding repeats the triangle's last row, and is never read."""
    last = len(diagonal) - 1
    for top in range(0, last + 1, STEP):
        a, b = row_start(top), row_start(min(top + 1, last))
        c, d = row_start(min(top + 2, last)), row_start(min(top + 3, last))
        first, second = load(strip, top, 0), load(strip, top + 1, 0)
        third, fourth = load(strip, top + 2, 0), load(strip, top + 3, 0)
        for earlier in range(top):
            solved = load(strip, earlier, 0)
            first = less_product(first, below[a + earlier].conjugate(), solved)
            second = less_product(second, below[b + earlier].conjugate(), solved)
            third = less_product(third, below[c + earlier].conjugate(), solved)
            fourth = less_product(fourth, below[d + earlier].conjugate(), solved)
        store(strip, top, 0, first)
        store(strip, top + 1, 0, second)
        store(strip, top + 2, 0, third)
        store(strip, top + 3, 0, fourth)
        for row in range(top, min(top + STEP, last + 1)):
            total = load(strip, row, 0)
            for earlier in range(top, row):
                total = less_product(total, below[row_start(row) + earlier].conjugate(), load(strip, earlier, 0))
            store(strip, row, 0, (1 / diagonal[row]) * total)


@kernel
def solve_batch(below: Array, diagonal: Array, columns: Array, scale: float, strip: Array, out: Array) -> None:
    """out = scale · F⁻¹ columns, for each trial. The trials may share one triangle."""
    trials, N, count = out.shape
    for trial in range(trials):
        triangle = trial % len(below)
        for first in range(0, count, WIDTH):
            lanes = min(WIDTH, count - first)
            for row in range(N):
                store(strip, row, 0, broadcast(0j))
                for lane in range(lanes):
                    put(strip, row, lane, columns[trial, row, first + lane])
            solve_strip(below[triangle], diagonal[triangle], strip)
            for row in range(N):
                store(strip, row, 0, scale * load(strip, row, 0))
                for lane in range(lanes):
                    out[trial, row, first + lane] = get(strip, row, lane)


def entry(arguments: tuple[Any, ...]) -> None:
    solve_batch(*arguments)
