"""The memory that kernels work in, allocated once for a batch. `lanes` gives the layout."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors._kernels.vectors import LINE

Array = NDArray[Any]


class Trial(NamedTuple):
    """One whitened trial, and room to evaluate a set of angles on it."""

    N: int
    L: int
    target: float  # degrees
    spacing: float
    whitener: Array  # upper triangular T, with T T† the inverse of the covariance
    scatter: Array  # S = T† Z Z† T
    phasors: Array  # of the set under evaluation, the target's first
    differences: Array  # divided differences of its steering vectors
    basis: Array  # its whitened orthonormal basis Q, above the map that gave it
    image: Array  # Q† S
    pencil: Array  # Q† S Q
    power: Array  # two matrices for repeated squaring
    vector: Array  # the eigenvector of Q† S Q
    lengths: Array  # of columns: squared before they are orthogonalised, inverted after
    snapshots: Array  # the secondary, then the primary ones, as rows


class Grid(NamedTuple):
    """Candidate angles and their Gram matrices. Column `size[0]`, after them, is the target."""

    size: Array
    rounding: Array  # the two factors of `screen.margin`
    angles: Array  # degrees, ascending
    phased: Array  # the angles that `phasors` belong to
    phasors: Array
    steering: Array
    whitened: Array  # W = T† V
    image: Array  # S W
    gram: Array  # A = W† W and B = W† S W, filled a row at a time
    diagonal: Array  # of A and B
    filled: Array  # which rows of `gram` are there
    held: Array  # the columns that a step keeps fixed, the target's first
    rows: Array  # their eliminated rows
    pivots: Array  # every candidate's pivot after them: in μA - B, and in A
    settled: Array  # a list of the columns that this step has dealt with
    ordered: Array  # a set's columns, ascending


class Tree(NamedTuple):
    """The eliminations along one branch of the exhaustive search."""

    roundoff: float  # of its precision
    prefix: Array  # the column eliminated at each level, descending from the target's
    schur: Array  # in strips: the lower triangle of μA - B, and of its Schur complement at each level
    diagonal: Array
    row: Array


class Climb(NamedTuple):
    """Newton's method along a chain of nodes: the sector's edges, the target and the echoes."""

    nodes: Array  # (2, nodes): the present positions and a proposal
    free: Array  # the nodes that are echoes
    gaps: Array  # the least distance from each node to the next
    gradient: Array  # (2, order): at those two positions
    curvature: Array
    inverse: Array
    forces: Array
    angles: Array
    amplitudes: Array
    residual: Array


def _aligned(*shape: int, dtype: type = np.float64) -> Array:
    """Zeros whose rows are whole vectors and begin on cache lines."""
    width = LINE // np.dtype(dtype).itemsize
    shape = (*shape[:-1], -(-shape[-1] // width) * width)
    memory: Array = np.zeros(math.prod(shape) + width, dtype)
    skip = -memory.ctypes.data // memory.itemsize % width
    return memory[skip : skip + math.prod(shape)].reshape(shape)


def new_trial(N: int, L: int, K: int, order: int, target: float, spacing: float) -> Trial:
    size = order + 1
    return Trial(
        N=N,
        L=L,
        target=target,
        spacing=spacing,
        whitener=_aligned(N, 2, N),
        scatter=_aligned(N, 2, N),
        phasors=np.zeros(size, complex),
        differences=_aligned(N, 2, size),
        basis=_aligned(N + size, 2, size),
        image=_aligned(size, 2, N),
        pencil=_aligned(size, 2, size),
        power=_aligned(2, size, 2, size),
        vector=np.zeros(size, complex),
        lengths=_aligned(2, N),
        snapshots=_aligned(N + max(L, K), 2, N),
    )


def new_grid(N: int, angles: int, order: int) -> Grid:
    size = angles + 1
    return Grid(
        size=np.zeros(1, np.intp),
        rounding=np.zeros(2),
        angles=np.zeros(size),
        phased=np.full(size, np.nan),
        phasors=_aligned(1, 2, size),
        steering=_aligned(N, 2, size),
        whitened=_aligned(N, 2, size),
        image=_aligned(N, 2, size),
        gram=_aligned(2, size, 2, size),
        diagonal=_aligned(2, size),
        filled=np.zeros(size, bool),
        held=np.zeros(order + 1, np.intp),
        rows=_aligned(order + 1, 2, size),
        pivots=_aligned(2, size),
        settled=np.zeros(size + order + 1, np.intp),
        ordered=np.zeros(order + 1, np.intp),
    )


def new_tree(angles: int, order: int, dtype: type) -> Tree:
    size, levels, width = angles + 1, max(order - 1, 1), LINE // np.dtype(dtype).itemsize
    return Tree(
        roundoff=float(np.finfo(dtype).eps) / 2,
        prefix=np.zeros(levels, np.intp),
        schur=_aligned(levels, -(-size // width), size * 2 * width, dtype=dtype),
        diagonal=_aligned(levels + 1, size, dtype=dtype),
        row=_aligned(1, 2, size, dtype=dtype),
    )


def new_climb(N: int, order: int) -> Climb:
    nodes = order + 3
    return Climb(
        nodes=np.zeros((2, nodes)),
        free=np.zeros(order, np.intp),
        gaps=np.zeros(nodes),
        gradient=np.zeros((2, order)),
        curvature=np.zeros((order, order)),
        inverse=np.zeros((nodes, nodes)),
        forces=np.zeros(nodes),
        angles=np.zeros(order),
        amplitudes=np.zeros(order + 1, complex),
        residual=np.zeros(N, complex),
    )
