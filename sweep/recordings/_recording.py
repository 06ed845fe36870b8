"""From a file and what the user says of it to primary and secondary snapshots, with a note on every assumption."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from detectors.inputs import Array, InputError, finite
from sweep.recordings._converter import converter_faults
from sweep.recordings._frames import Frames, Neighbours, count_frames, cut_into_frames
from sweep.recordings._layout import Extent, FileLayout, orient, select_elements
from sweep.recordings._samples import read_samples
from sweep.recordings._source import MAX_SAMPLES, Place, Source, check_dtype_is_used, locate, read_covariance
from sweep.recordings._streams import RawLayout, Stream

LONG_STREAM = 2**23  # samples, above which a stream is cut into frames unasked
DEFAULT_FRAME = 10_000  # snapshots
PART_SAMPLES = 2**20  # of a stream, held at a time: 16 MiB


@dataclass
class Recording:
    """The data that the detector is to examine."""

    primary: Array | Frames  # (N, L), or a stack (cells, N, L)
    secondary: Array | Neighbours | None  # (N, K), a stack of such, or the rule that takes it from `primary`
    covariance: Array | None
    frame: int | None  # the snapshots in a cell, where the cells are frames in time
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def K(self) -> int | None:
        """The number of secondary snapshots for each cell."""
        if isinstance(self.secondary, Neighbours):
            return self.secondary.count * self.primary.shape[-1]
        return None if self.secondary is None else int(self.secondary.shape[-1])

    @property
    def uses_neighbours(self) -> bool:
        return isinstance(self.secondary, Neighbours)

    def parts(self) -> Iterator[tuple[Array, Array | None]]:
        """Give the primary and secondary snapshots of all cells: at once, or those of a stream a few at a time."""
        cells = range(self.primary.shape[0])
        if not isinstance(self.primary, Frames):
            yield self.primary, self._secondary_of(cells)
            return
        step = max(1, PART_SAMPLES // self._samples_per_cell)
        for start in cells[::step]:
            yield self.primary[start : start + step], self._secondary_of(cells[start : start + step])

    @property
    def _samples_per_cell(self) -> int:
        neighbours = self.secondary.count if isinstance(self.secondary, Neighbours) else 0
        return math.prod(self.primary.shape[1:]) * (1 + neighbours)

    def _secondary_of(self, cells: range) -> Array | None:
        if not isinstance(self.secondary, Neighbours):
            return self.secondary
        if len(cells) * math.prod(self.primary.shape[1:]) * self.secondary.count > MAX_SAMPLES:
            raise InputError(
                f"neighbours={self.secondary.count // 2} passes the limit of {MAX_SAMPLES:,} samples. "
                "Use fewer, or fewer cells."
            )
        return self.secondary.secondary(self.primary, cells)


class _Input(NamedTuple):
    """Where the primary or the secondary data lies."""

    role: str
    place: Place
    imaginary: Place | None

    def extent(self, shape: tuple[int, ...]) -> Extent:
        return Extent(self.role, shape, is_stream=self.place.variable.stream is not None)


@dataclass
class _Receivers:
    """The file's N elements: which of them are used, with which sign of phase, and what is wrong with their samples."""

    N: int
    elements: slice
    conjugate: bool
    warnings: list[str]
    _faulty: set[str] = field(default_factory=set)

    @property
    def used(self) -> int:
        return len(range(self.N)[self.elements])

    def snapshots(self, samples: Array, in_rows: bool, description: str) -> Array:
        """Give (…, used, snapshots) samples, and warn of faults of the converter in them."""
        columns = samples.swapaxes(-1, -2) if in_rows else samples
        columns = columns[..., self.elements, :]
        if description not in self._faulty:  # of a stream's parts, the first faulty one speaks for all
            for fault in converter_faults(description, columns):
                self.warnings.append(fault)
                self._faulty.add(description)
        return columns.conj() if self.conjugate else columns

    def covariance(self, matrix: Array | None) -> Array | None:
        """Give the covariance of the elements used. One of another size than N is taken to be theirs already."""
        if matrix is None:
            return None
        if len(matrix) == self.N:
            matrix = matrix[self.elements, self.elements]
        return matrix.conj() if self.conjugate else matrix


def read_recording(file: str, layout: FileLayout, needs_no_level: bool = False) -> Recording:
    """Read a recording.

    Args:
        file: the file with the cell, or cells, under test.
        layout: what the user said about it.
        needs_no_level: whether the detector works in white noise of unknown power, so that nothing need describe it.
    """
    keys = ("secondary", "noise_power", "covariance", "neighbours")
    interference_keys = [key for key in keys if getattr(layout, key) is not None]
    if len(interference_keys) > 1:
        raise InputError(f"{' and '.join(interference_keys)} each describe the interference. Use one.")
    raw = RawLayout(layout.dtype, layout.N)
    source = Source(file, raw)
    inputs = _locate_inputs(source, layout, raw, may_find_secondary=not interference_keys)

    notes: list[str] = []
    warnings: list[str] = []
    for variable in (item.place.variable for item in inputs):
        notes += [note for note in variable.notes if note not in notes]
        warnings += variable.warnings
    frame = layout.frame or _default_frame(inputs[0].place, notes)
    stream = inputs[0].place.variable.stream
    stays_in_file = bool(frame) and not layout.imaginary  # such a stream is read later, a few frames at a time
    primary_data = stream if stream and stays_in_file else _read_input(inputs[0], layout, notes)
    secondary_data = _read_input(inputs[1], layout, notes) if len(inputs) > 1 else None
    covariance = read_covariance("covariance", layout.covariance, source) if layout.covariance else None

    is_stack = len(primary_data.shape) == 3
    is_described = secondary_data is not None or bool(interference_keys)
    from_neighbours = layout.neighbours is not None or (is_stack and not is_described)
    lacks_neighbours = from_neighbours and not (is_stack or frame)
    lacks_description = not (is_described or is_stack or needs_no_level)
    if lacks_neighbours or lacks_description:
        raise InputError(
            f"Nothing describes the interference in {inputs[0].place.name}. Add secondary=NAME or secondary=FILE, "
            "noise_power= or covariance=; neighbours= needs a cube of cells, or frame=. If the noise is white, "
            f"detector=SCALE-D needs none of them. {file} holds {source.listing()}."
        )

    extents = [inputs[0].extent(primary_data.shape)]
    if secondary_data is not None:
        extents.append(inputs[1].extent(secondary_data.shape))
    covariance_size = None if covariance is None else len(covariance)
    N, in_rows = orient(extents, layout, covariance_size, notes)
    receivers = _Receivers(N, select_elements(layout.elements, N), layout.conjugate, warnings)
    primary = _primary_snapshots(file, primary_data, in_rows[0], receivers, frame, notes)
    secondary = None
    if secondary_data is not None:
        secondary = _secondary_snapshots(secondary_data, in_rows[1], receivers, is_stack, notes)

    recording = Recording(primary, secondary, receivers.covariance(covariance), frame, notes, warnings)
    if from_neighbours:
        recording.secondary = Neighbours.of(recording.primary.shape, layout, notes)
    elif not is_described:
        notes.append("The noise was taken to be white, of unknown power.")
    return recording


def _locate_inputs(source: Source, layout: FileLayout, raw: RawLayout, may_find_secondary: bool) -> list[_Input]:
    """Find the primary data, and then the secondary data if there is any."""

    def located(key: str, reference: str | None) -> Place | None:
        return locate(key, reference, source, raw) if reference else None

    secondary_reference = source.find("secondary") if may_find_secondary else layout.secondary
    secondary = located("secondary", secondary_reference)
    if layout.secondary_imaginary and not secondary:
        raise InputError("secondary_imaginary= needs the real part in secondary=.")

    references = (secondary_reference, layout.covariance, layout.imaginary, layout.secondary_imaginary)
    taken = [source.find(reference) for reference in references if reference]
    name = source.choose("primary=", layout.primary or source.find("primary"), taken)
    inputs = [_Input("primary", Place(source, name), located("imaginary", layout.imaginary))]
    if secondary:
        inputs.append(_Input("secondary", secondary, located("secondary_imaginary", layout.secondary_imaginary)))
    check_dtype_is_used(raw, [item.place for item in inputs])
    for item in inputs:
        _refuse_one_channel(item.place)
    return inputs


def _default_frame(primary: Place, notes: list[str]) -> int | None:
    """Give the snapshots in a frame for a stream that is too long to be one cell, and else None."""
    if primary.variable.stream is None or math.prod(primary.variable.shape) <= LONG_STREAM:
        return None
    notes.append("The recording is too long to be one cell, so it was cut into frames. frame= sets their length.")
    return min(DEFAULT_FRAME, primary.variable.shape[1])


def _refuse_one_channel(place: Place) -> None:
    if place.variable.stream and place.variable.shape[0] == 1:
        raise InputError(
            f"{place.source.name} has one channel, and an array needs at least two. Use a recording that "
            "interleaves them (core:num_channels), or a .sigmf-collection of one recording for each."
        )


def _read_input(item: _Input, layout: FileLayout, notes: list[str]) -> Array:
    """Read a complex matrix, or a stack of them with the cells first."""
    imaginary_key = "imaginary=" if item.role == "primary" else "secondary_imaginary="
    samples = read_samples(item.place, item.imaginary, notes, imaginary_key)
    if samples.ndim == 3:
        return np.moveaxis(samples, layout.cell_axis, 0)
    return samples if samples.ndim == 2 else samples.reshape(-1, 1)


def _primary_snapshots(
    file: str, data: Array | Stream, in_rows: bool, receivers: _Receivers, frame: int | None, notes: list[str]
) -> Array | Frames:
    """Lay out the primary data as (N, L) or (cells, N, L). With `frame`, the cells are frames of so many snapshots."""
    if isinstance(data, Stream):

        def read_snapshots(start: int, stop: int) -> Array:
            samples = finite(f"{file}, from snapshot {start:,} on,", data.read(start, stop))
            return receivers.snapshots(samples, in_rows, "the cell")

        frame = frame or data.shape[1]
        return Frames(read_snapshots, (count_frames(data.shape, frame, notes), receivers.used, frame))
    snapshots = receivers.snapshots(data, in_rows, "the cell")
    if not frame:
        return snapshots
    count_frames(snapshots.shape, frame, notes)
    return cut_into_frames(snapshots, frame)


def _secondary_snapshots(
    samples: Array, in_rows: bool, receivers: _Receivers, for_stack: bool, notes: list[str]
) -> Array:
    """Lay out the secondary data as (N, K). A stack of it is pooled, unless the primary data is a stack too."""
    snapshots = receivers.snapshots(samples, in_rows, "the secondary data")
    if snapshots.ndim == 2 or for_stack:
        return snapshots
    notes.append(f"The {len(snapshots)} secondary cells were pooled.")
    return np.concatenate(list(snapshots), axis=1)
