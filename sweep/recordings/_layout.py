"""How samples lie in a file: what the user says of it, and what their sizes tell."""

from dataclasses import dataclass
from typing import NamedTuple

from detectors.inputs import InputError
from sweep.recordings._variables import show_shape

MAX_ELEMENTS = 256


@dataclass(frozen=True)
class FileLayout:
    """What the user said about the file. conf/detect.yaml describes each field."""

    primary: str | None
    imaginary: str | None
    secondary: str | None
    secondary_imaginary: str | None
    noise_power: float | None
    covariance: str | None
    neighbours: int | None
    guard: int | None
    cell_axis: int
    snapshots: str | None
    N: int | None
    dtype: str | None
    elements: slice | None
    conjugate: bool
    frame: int | None


class Extent(NamedTuple):
    """The size of the primary or the secondary data, as it was saved."""

    role: str  # primary or secondary
    shape: tuple[int, ...]
    is_stream: bool  # then it is (channels, snapshots), whatever the user says of rows and columns

    @property
    def matrix(self) -> tuple[int, ...]:
        """The rows and the columns of one cell."""
        return self.shape[-2:]


def orient(
    extents: list[Extent], layout: FileLayout, covariance_size: int | None, notes: list[str]
) -> tuple[int, list[bool]]:
    """Work out the number of elements, and which way the data lies. What was assumed is added to `notes`.

    Args:
        extents: that of the primary data, and then that of the secondary data if there is any.
        layout: what the user said about the file.
        covariance_size: the number of rows of the covariance, if one is given.
        notes: the notes for the user so far.

    Returns:
        N, and for each extent whether its snapshots are rows.
    """
    N, reason = _count_elements(extents, layout, covariance_size)
    disagreement = f"The sizes disagree: {reason} gives {N} elements, and that does not fit"
    if layout.N not in (None, N):
        raise InputError(f"{disagreement} N={layout.N}.")
    for extent in extents:
        possible_N = extent.shape[:1] if extent.is_stream else extent.matrix
        if N not in possible_N:
            raise InputError(f"{disagreement} {extent.role}, which is {show_shape(extent.shape)}.")

    in_rows = [_has_snapshots_in_rows(extent, extents, N, layout) for extent in extents]
    if all(extent.is_stream for extent in extents):
        notes.append(f"The {N} interleaved channels were taken to be the elements, in their order.")
    else:
        # This reads "rows", or where the two differ, "rows in primary and columns".
        ways = dict.fromkeys("rows" if rows else "columns" for rows in in_rows)
        notes.append(f"Snapshots were taken to be {' in primary and '.join(ways)}, of {N} elements ({reason}).")
    return N, in_rows


def _count_elements(extents: list[Extent], layout: FileLayout, covariance_size: int | None) -> tuple[int, str]:
    """Give N, and the reason for it."""
    primary = extents[0]
    has_secondary = len(extents) > 1
    for extent in extents:
        if extent.is_stream:
            return extent.shape[0], "the recording's number of channels"
    if layout.snapshots and 1 not in primary.matrix:
        rows, columns = primary.matrix
        N = columns if layout.snapshots == "rows" else rows
        return N, f"snapshots={layout.snapshots}"
    if layout.N:
        return layout.N, f"N={layout.N}"

    # Nothing states N, so it must be a size that all the matrices share.
    sizes = set.intersection(*(set(extent.matrix) for extent in extents)) - {1}
    if covariance_size in sizes:
        return covariance_size, "the covariance's size"
    if not sizes:
        both = " and secondary ".join(show_shape(extent.shape) for extent in extents)
        raise InputError(f"The sizes disagree: primary {both} share no number of elements. Use N x L and N x K.")
    if len(sizes) == 1:
        reason = "the size that primary and secondary share" if has_secondary else "a single snapshot"
        return sizes.pop(), reason
    if max(sizes) > MAX_ELEMENTS and not layout.elements:
        return min(sizes), "the only size that could be an array's"
    if has_secondary and not layout.elements:
        return min(sizes), "the only shared size with K >= N"
    raise InputError(
        f"primary is {show_shape(primary.shape)}, so its snapshots could be rows or columns. "
        "Add snapshots=rows or snapshots=columns, or N= with the number of elements."
    )


def _has_snapshots_in_rows(extent: Extent, extents: list[Extent], N: int, layout: FileLayout) -> bool:
    if extent.is_stream:
        return False
    if extent.matrix != (N, N):
        return extent.matrix[1] == N
    # A square matrix lies as the user says, or else as the other matrix does.
    if layout.snapshots:
        return layout.snapshots == "rows"
    for other in extents:
        if other.matrix != (N, N) and 1 not in other.matrix and not other.is_stream:
            return other.matrix[1] == N
    raise InputError(
        f"The data is {N} x {N}, so its snapshots could be either. Add snapshots=rows or snapshots=columns."
    )


def select_elements(elements: slice | None, N: int) -> slice:
    """Check the user's choice among a file's N elements, and give it. The default is all of them."""
    elements = elements or slice(None)
    stop = N if elements.stop is None else elements.stop
    count = len(range(N)[elements])
    if stop <= N and 2 <= count <= MAX_ELEMENTS:
        return elements
    typed = f"elements={elements.start or 0}:{stop}"
    if elements.step:
        typed += f":{elements.step}"
    fault = "goes beyond" if stop > N else f"selects {count} of"
    raise InputError(
        f"{typed} {fault} the file's {N} elements. Use 2 to {MAX_ELEMENTS} of 0:{N}; the stop is left out."
    )
