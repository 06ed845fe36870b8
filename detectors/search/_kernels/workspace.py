"""The memory that kernels work in, which is allocated once and then reused. `lanes` gives the layout."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.search._kernels.lanes import WIDTH
from detectors.search._kernels.vectors import LINE

Array = NDArray[Any]


class Trial(NamedTuple):
    """One whitened trial, and room to evaluate a set of angles on it."""

    N: int
    target: float  # degrees
    spacing: float
    positions: Array  # (N, 2) wavelengths; empty for a uniform line
    table: Array  # signatures that stand in for the array's, a row each and the target's first; or empty
    primary: Array  # Z
    total: Array  # a row with the sum of Z's snapshots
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
    solved: Array  # the size of the set that `vector` belongs to, and its λ
    scratch: Array  # a row of N
    spare: Array  # a triangle
    lags: Array  # four rows of N, for `lags`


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
    """The eliminations along one branch of the exhaustive search. `minors` names the stages."""

    chosen: Array  # the target's column, then a set's but the last, descending
    pencil: Array  # the lower triangle of μA - B
    members: Array  # for each column, its entry in the row of each member of the family
    strips: Array  # by stage, in single precision and in strips: the pencil, and what the members leave of it
    diagonal: Array  # by stage, in single precision
    row: Array  # the scaled row that is being eliminated, in single precision
    suspects: Array  # the rows of strips in which the last pivot left a minor that fails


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
    """All the memory of a search on the grid."""

    trial: Trial
    grid: Grid
    tree: Tree


def aligned(*shape: int, dtype: type = np.float64) -> Array:
    """Return zeros whose rows are whole vectors and begin on cache lines."""
    width = LINE // np.dtype(dtype).itemsize
    shape = (*shape[:-1], -(-shape[-1] // width) * width)
    memory: Array = np.zeros(math.prod(shape) + width, dtype)
    skip = -memory.ctypes.data // memory.itemsize % width
    return memory[skip : skip + math.prod(shape)].reshape(shape)


def new_trial(
    N: int, L: int, K: int, order: int, target: float, spacing: float, positions: Array, table_rows: int = 0
) -> Trial:
    """Allocate for L primary and K secondary columns, and for sets of the target and up to `order` echoes."""
    size = order + 1
    return Trial(
        N=N,
        target=target,
        spacing=spacing,
        positions=positions,
        table=aligned(table_rows, 2, N),
        primary=aligned(N, 2, L),
        total=aligned(1, 2, N),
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
        solved=np.zeros(2),
        scratch=aligned(1, 2, N),
        spare=aligned(N, 2, N),
        lags=aligned(4, 2, N),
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
    """Allocate for up to `angles` candidates, and for sets of up to `order` of them."""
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


def new_tree(angles: int, order: int) -> Tree:
    """Allocate for an exhaustive search of up to `angles` candidates, up to `order`."""
    size = angles if order > 2 else 0  # lower orders need none
    strips = -(-size // (2 * WIDTH))
    tree = Tree(
        chosen=np.zeros(order, np.intp),
        pencil=aligned(size, 2, size),
        members=aligned(size, 2, WIDTH),
        strips=aligned(2, strips, size * 4 * WIDTH, dtype=np.float32),
        diagonal=aligned(3, size, dtype=np.float32),
        row=aligned(1, 2, size, dtype=np.float32),
        suspects=np.zeros(size * strips, np.int64),
    )
    tree.strips[0] = np.nan
    return tree


def new_climb(N: int, order: int) -> Climb:
    """Allocate for moving up to `order` echoes."""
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
