"""The memory that kernels work in, allocated once for a batch. `lanes` gives the layout."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.search._kernels.lanes import WIDTH
from detectors.search._kernels.vectors import LINE

Array = NDArray[Any]
SLOTS = 6  # of a tree, besides one for each level: `minors` names them


class Trial(NamedTuple):
    """One whitened trial, and room to evaluate a set of angles on it."""

    N: int
    target: float  # degrees
    spacing: float
    positions: Array  # (N, 2) wavelengths; empty for a uniform line
    primary: Array  # Z
    secondary: Array
    whitened: Array  # Z† T
    whitener: Array  # upper triangular T, with T T† the inverse of the covariance
    scatter: Array  # S = T† Z Z† T
    phasors: Array  # of the set under evaluation, the target's first
    built: Array  # the phasors that the rows below belong to, up to the first NaN
    differences: Array  # a row of zeros, then the divided differences of its steering vectors
    basis: Array  # Q†, where Q R is those differences, whitened
    triangle: Array  # R, and during whitening the secondary data's
    squares: Array  # of the rows' lengths before Gram-Schmidt
    image: Array  # Q† S
    pencil: Array  # Q† S Q
    power: Array  # two matrices for repeated squaring
    vector: Array  # the eigenvector of Q† S Q
    scratch: Array  # a row of N
    spare: Array  # a triangle


class Elimination(NamedTuple):
    """The held columns eliminated from a·A - b·B - shift·I, kept for the next step to share."""

    weights: Array  # a, b and shift
    pivots: Array  # the column eliminated at each level, up to the first -1
    widths: Array  # how many columns each level has reached
    rows: Array  # the pivots' scaled rows
    diagonal: Array  # before each level, and after the last


class Grid(NamedTuple):
    """Candidate angles and their Gram matrices. Column `size[0]`, after them, is the target."""

    size: Array
    rounding: Array  # the two factors of `screen.margin`
    angles: Array  # degrees, ascending
    phased: Array  # the angles that `phasors` and `steering` belong to
    phasors: Array
    steering: Array
    whitened: Array  # W = T† V
    image: Array  # S W
    gram: Array  # A = W† W and B = W† S W, filled as they are needed
    diagonal: Array  # of A and B
    filled: Array  # how much of each row of `gram` is there
    held: Array  # the columns that a step keeps fixed, the target's first
    screen: Elimination  # of μA - B
    lengths: Elimination  # of A
    doubts: Array  # a bit for each column that a step has yet to deal with, a vector's worth an entry
    best: Array  # the columns of the best set so far
    beams: Array  # the columns that the cyclic search starts from
    ordered: Array  # a set's columns, ascending
    scratch: Array  # a real row


class Tree(NamedTuple):
    """The eliminations along one branch of the exhaustive search."""

    roundoff: float  # of its precision
    prefix: Array  # the target's column, then the pivot of each level, descending
    schur: Array  # in strips: the lower triangle of μA - B, and of its Schur complement at each level
    rows: Array  # by slot, a pivot's scaled row
    diagonal: Array  # and the diagonal that it leaves
    suspects: Array  # the rows of strips that the last scan did not clear
    doubts: Array  # the last two pivots and the row of each that a second look did not clear either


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
    weights: Array  # T (S - λ) s


class Workspace(NamedTuple):
    trial: Trial
    grid: Grid
    single: Tree
    double: Tree


class Between(NamedTuple):
    """For the searches that go on between the grid's angles."""

    fine: Grid
    climb: Climb


def aligned(*shape: int, dtype: type = np.float64) -> Array:
    """Zeros whose rows are whole vectors and begin on cache lines."""
    width = LINE // np.dtype(dtype).itemsize
    shape = (*shape[:-1], -(-shape[-1] // width) * width)
    memory: Array = np.zeros(math.prod(shape) + width, dtype)
    skip = -memory.ctypes.data // memory.itemsize % width
    return memory[skip : skip + math.prod(shape)].reshape(shape)


def new_trial(N: int, L: int, K: int, order: int, target: float, spacing: float, positions: Array) -> Trial:
    size = order + 1
    return Trial(
        N=N,
        target=target,
        spacing=spacing,
        positions=positions,
        primary=aligned(N, 2, L),
        secondary=aligned(N, 2, K),
        whitened=aligned(L, 2, N),
        whitener=aligned(N, 2, N),
        scatter=aligned(N, 2, N),
        phasors=np.zeros(size, complex),
        built=np.zeros(size + 1, complex),
        differences=aligned(size + 1, 2, N),
        basis=aligned(size, 2, N),
        triangle=aligned(N, 2, N),
        squares=np.zeros(N),
        image=aligned(size, 2, N),
        pencil=aligned(size, 2, size),
        power=aligned(2, size, 2, size),
        vector=np.zeros(size, complex),
        scratch=aligned(1, 2, N),
        spare=aligned(N, 2, N),
    )


def _new_elimination(size: int, order: int) -> Elimination:
    return Elimination(
        weights=np.zeros(3),
        pivots=np.zeros(order + 1, np.intp),
        widths=np.zeros(order, np.intp),
        rows=aligned(order, 2, size),
        diagonal=aligned(order + 1, size),
    )


def new_grid(N: int, angles: int, order: int) -> Grid:
    size = angles + 1
    return Grid(
        size=np.zeros(1, np.intp),
        rounding=np.zeros(2),
        angles=np.zeros(size),
        phased=np.full(size, np.nan),
        phasors=aligned(1, 2, size),
        steering=aligned(N, 2, size),
        whitened=aligned(N, 2, size),
        image=aligned(N, 2, size),
        gram=aligned(2, size, 2, size),
        diagonal=aligned(2, size),
        filled=np.zeros(size, np.intp),
        held=np.zeros(order + 1, np.intp),
        screen=_new_elimination(size, order),
        lengths=_new_elimination(size, order),
        doubts=np.zeros(size // WIDTH + 1, np.intp),
        best=np.zeros(order, np.intp),
        beams=np.zeros(order, np.intp),
        ordered=np.zeros(order + 1, np.intp),
        scratch=aligned(size),
    )


def new_trees(angles: int, order: int) -> tuple[Tree, ...]:
    """In single and in double precision. They share their place in the walk."""
    size, levels = (angles, max(order - 2, 1)) if order > 1 else (0, 0)  # lower orders need no tree
    prefix, suspects = np.zeros(order, np.intp), np.zeros((size + 1) * (size // WIDTH + 2), np.intp)
    pivots = range(size + 1) if order > 3 else [size]  # of one family. The memory is touched only as far as it fills
    doubts = np.empty((2 * sum((pivot + 1) * (pivot // WIDTH + 2) for pivot in pivots), 3), np.int16)
    trees = tuple(
        Tree(
            roundoff=float(np.finfo(dtype).eps) / 2,
            prefix=prefix,
            schur=aligned(levels, -(-size // width), size * 2 * width, dtype=dtype),
            rows=aligned(SLOTS + levels, 2, size, dtype=dtype),
            diagonal=aligned(SLOTS + levels, size, dtype=dtype),
            suspects=suspects,
            doubts=doubts,
        )
        for dtype, width in ((np.float32, 2 * WIDTH), (np.float64, WIDTH))
    )
    for tree in trees:
        tree.schur[:1] = np.nan
    return trees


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
        weights=np.zeros(N, complex),
    )
