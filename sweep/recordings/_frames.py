"""Stacks of cells: the frames of a long recording, and the neighbours that serve a cell as secondary data."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from detectors.inputs import Array, InputError
from sweep.recordings._layout import FileLayout

DEFAULT_GUARD = 2  # cells on each side, into which a target's own energy may spill


@dataclass(frozen=True)
class Frames:
    """A (frames, N, L) stack that stays in its file. A slice of it reads those frames alone."""

    read_snapshots: Callable[[int, int], Array]  # gives (N, stop - start) samples
    shape: tuple[int, int, int]

    def __getitem__(self, frames: slice) -> Array:
        count, _, L = self.shape
        start, stop, _ = frames.indices(count)
        return cut_into_frames(self.read_snapshots(start * L, stop * L), L)


def count_frames(shape: tuple[int, ...], frame: int, notes: list[str]) -> int:
    """Count the whole frames in samples of this shape, and note what is left over."""
    if len(shape) > 2 or frame > shape[1]:
        raise InputError(
            f"frame={frame} cannot cut samples of {' x '.join(map(str, shape))}. Use one cell, and at most its "
            "snapshots."
        )
    count, left_over = divmod(shape[1], frame)
    note = f"Each of the {count:,} frames has {frame:,} snapshots."
    if left_over:
        note += f" The last {left_over:,} were left out."
    notes.append(note)
    return count


def cut_into_frames(samples: Array, frame: int) -> Array:
    """Cut (N, snapshots) samples into (frames, N, frame), without what is left over."""
    N, snapshots = samples.shape
    count = snapshots // frame
    return samples[:, : count * frame].reshape(N, count, frame).swapaxes(0, 1)


@dataclass(frozen=True)
class Neighbours:
    """The rule that gives each cell of a stack the nearest others beyond a guard. At the ends, more lie on one side."""

    cells: int  # in the stack
    count: int  # for each cell, on both sides together
    guard: int

    @staticmethod
    def of(shape: tuple[int, ...], layout: FileLayout, notes: list[str]) -> "Neighbours":
        """Make the rule for a (cells, N, L) stack. By default it gives K >= 4 N."""
        cells, N, L = shape
        on_each_side = layout.neighbours or math.ceil(2 * N / L)  # each cell adds L snapshots
        guard = DEFAULT_GUARD if layout.guard is None else layout.guard
        if cells < 2 * (on_each_side + guard) + 1:
            raise InputError(
                f"The cube has {cells} cells, too few for neighbours={on_each_side} and guard={guard} on each "
                "side. Use smaller ones, or give secondary, noise_power or covariance."
            )
        notes.append(
            f"Each cell's secondary data is its {2 * on_each_side} nearest cells beyond a guard of {guard} on "
            "each side."
        )
        return Neighbours(cells, 2 * on_each_side, guard)

    def secondary(self, stack: Array | Frames, cells: range) -> Array:
        """Gather the (cells, N, K) secondary data of some cells."""
        distances = self.guard + 1 + np.arange(self.count)
        offsets = np.outer(distances, [-1, 1]).ravel()  # the nearest first
        chosen = np.empty((len(cells), self.count), int)
        for row, cell in enumerate(cells):
            others = cell + offsets
            chosen[row] = others[(others >= 0) & (others < self.cells)][: self.count]
        first = chosen.min()
        within_reach = stack[first : chosen.max() + 1]  # one slice, because frames are read from their file
        neighbours = within_reach[chosen - first]  # (cells, count, N, L)
        N = stack.shape[1]
        return neighbours.swapaxes(1, 2).reshape(len(cells), N, -1)
