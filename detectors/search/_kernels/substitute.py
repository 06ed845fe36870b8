"""Forward substitution, with one right-hand side in each lane.

A lower triangle comes packed: `below` holds the entries under its diagonal row by row, and `diagonal` is real.
A strip is a complex matrix one vector wide.
Rows are worked on in pairs, which share their loads and hide each other's latency. More would not fit the sixteen
registers of AVX2.
"""

from typing import Any

import numpy as np

from detectors.search._kernels.jit import inlined, kernel
from detectors.search._kernels.lanes import WIDTH, broadcast, get, less_product, load, put, store
from detectors.search._kernels.workspace import Array, aligned


def new_strip(N: int) -> Array:
    return aligned(N, 2, WIDTH)


@inlined
def row_start(row: int) -> int:
    """Where a row of a packed triangle begins in `below`."""
    return (row * (row - 1)) >> 1


@inlined
def conjugate_at(entries: Array, index: int) -> complex:
    """The conjugate of an entry, which the products of lanes conjugate back.

    Numba tests every signed index for a count from the end, so the inner loops here use unsigned ones.
    """
    return entries[np.uint64(index)].conjugate()


@kernel
def solve_strip(below: Array, diagonal: Array, strip: Array) -> None:
    """Replace a strip X by F⁻¹ X. An odd last row is its own partner."""
    last = len(diagonal) - 1
    for top in range(0, last + 1, 2):
        bottom = min(top + 1, last)
        top_start, bottom_start = row_start(top), row_start(bottom)
        upper, lower = load(strip, top, 0), load(strip, bottom, 0)
        for earlier in range(top):
            solved = load(strip, earlier, 0)
            upper = less_product(upper, conjugate_at(below, top_start + earlier), solved)
            lower = less_product(lower, conjugate_at(below, bottom_start + earlier), solved)
        upper = (1 / diagonal[top]) * upper
        store(strip, top, 0, upper)
        if bottom > top:
            lower = less_product(lower, conjugate_at(below, bottom_start + top), upper)
            store(strip, bottom, 0, (1 / diagonal[bottom]) * lower)


Parts = tuple[Array, Array, Array]  # (trials or 1, N, any) each, which count as one matrix with all their columns


@inlined
def locate(parts: Parts, column: int) -> tuple[int, int]:
    """The part that holds a column, and the column's place in that part."""
    part = 0
    while column >= parts[part].shape[2]:
        column -= parts[part].shape[2]
        part += 1
    return part, column


@kernel
def solve_batch(below: Array, diagonal: Array, parts: Parts, scale: float, strip: Array, out: Parts) -> None:
    """out = scale · F⁻¹ parts, for each trial. The trials may share one triangle."""
    trials, N, _ = out[0].shape
    count = out[0].shape[2] + out[1].shape[2] + out[2].shape[2]
    for trial in range(trials):
        for first in range(0, count, WIDTH):
            lanes = min(WIDTH, count - first)
            for row in range(N):
                store(strip, row, 0, broadcast(0j))
            for lane in range(lanes):
                part, column = locate(parts, first + lane)
                source = parts[part][min(trial, len(parts[part]) - 1)]
                for row in range(N):
                    put(strip, row, lane, source[np.uint64(row), np.uint64(column)])
            triangle = min(trial, len(below) - 1)
            solve_strip(below[triangle], diagonal[triangle], strip)
            for row in range(N):
                store(strip, row, 0, scale * load(strip, row, 0))
            for lane in range(lanes):
                part, column = locate(out, first + lane)
                result = out[part][trial]
                for row in range(N):
                    result[np.uint64(row), np.uint64(column)] = get(strip, row, lane)


def entry(arguments: tuple[Any, ...]) -> None:
    solve_batch(*arguments)
