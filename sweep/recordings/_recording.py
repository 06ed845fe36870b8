"""From a file's arrays to (…, N, L) and (…, N, K) snapshots, noting every assumption."""

import math
from dataclasses import dataclass, field

import numpy as np

from detectors.inputs import Array, InputError, finite
from sweep.recordings._converter import converter_faults
from sweep.recordings._source import MAX_SAMPLES, Source, locate, read_covariance

MAX_ELEMENTS = 256


@dataclass(frozen=True)
class Layout:
    """What the user said about the file. conf/detect.yaml describes each."""

    primary: str | None
    imaginary: str | None
    secondary: str | None
    secondary_imaginary: str | None
    noise_power: float | None
    covariance: str | None
    neighbours: int | None
    guard: int
    cell_axis: int
    snapshots: str | None
    N: int | None
    elements: slice | None
    conjugate: bool
    frame: int | None


@dataclass
class Recording:
    primary: Array
    secondary: Array | None = None
    covariance: Array | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _size(array: Array) -> str:
    return " x ".join(map(str, array.shape))


def complex_samples(place: tuple[Source, str], second: tuple[Source, str] | None, notes: list[str]) -> Array:
    source, name = place
    array = finite(f"{name} in {source.name}", source.read(name))
    notes += source.variables[name].notes
    if second:
        other = finite(f"{second[1]} in {second[0].name}", second[0].read(second[1]))
        if other.shape != array.shape or "c" in (array.dtype.kind, other.dtype.kind) or np.array_equal(array, other):
            raise InputError(
                f"{name} ({array.dtype}, {_size(array)}) and {second[1]} ({other.dtype}, {_size(other)}) cannot be "
                "a real and an imaginary part. Use two different real arrays of one size."
            )
        array = array + 1j * other.astype(float)
    if not array.any():
        raise InputError(f"{name} in {source.name} is all zero. Check that the file holds the samples.")
    if array.dtype.kind in "if" and array.ndim > 1 and array.shape[-1] == 2:
        notes.append(f"The last axis of {name} ({_size(array)}) was taken for I and Q.")
        array = array[..., 0] + 1j * array[..., 1].astype(float)
    if array.dtype.kind != "c":
        raise InputError(
            f"{name} in {source.name} is real-valued ({array.dtype}, {_size(array)}), which cannot tell an angle from "
            "its mirror image. Use complex samples, signed I and Q in a last axis of 2, imaginary=NAME for Q in a "
            "variable of its own, or in CSV a header such as I0,Q0,I1,Q1."
        )
    if array.ndim > 3:
        raise InputError(f"{name} in {source.name} is {_size(array)}. Use N x L, or cells x N x L.")
    return array.astype(complex)


def _samples(place: tuple[Source, str], second: tuple[Source, str] | None, layout: Layout, notes: list[str]) -> Array:
    """A complex matrix, or a stack of them with the cells first."""
    array = complex_samples(place, second, notes)
    return np.moveaxis(array, layout.cell_axis, 0) if array.ndim == 3 else array.reshape(len(np.atleast_1d(array)), -1)


def _count_elements(arrays: list[Array], layout: Layout, covariance: Array | None) -> tuple[int, str]:
    """N, and the reason for it."""
    primary, shapes = arrays[0], [array.shape[-2:] for array in arrays]
    if layout.snapshots and 1 not in shapes[0]:
        return shapes[0][layout.snapshots == "rows"], f"snapshots={layout.snapshots}"
    if layout.N:
        return layout.N, f"N={layout.N}"
    sizes = set.intersection(*map(set, shapes)) - {1}
    if covariance is not None and len(covariance) in sizes:
        return len(covariance), "the covariance's size"
    if not sizes:
        both = " and secondary ".join(map(_size, arrays))
        raise InputError(f"The sizes disagree: primary {both} share no number of elements. Use N x L and N x K.")
    if len(sizes) == 1:
        return sizes.pop(), "the size that primary and secondary share" if len(arrays) > 1 else "a single snapshot"
    if max(sizes) > MAX_ELEMENTS and not layout.elements:
        return min(sizes), "the only size that could be an array's"
    if len(arrays) > 1 and not layout.elements:
        return min(sizes), "the only shared size with K >= N"
    raise InputError(
        f"primary is {_size(primary)}, so its snapshots could be rows or columns. "
        "Add snapshots=rows or snapshots=columns, or N= with the number of elements."
    )


def _as_columns(arrays: list[Array], layout: Layout, covariance: Array | None, notes: list[str]) -> list[Array]:
    N, reason = _count_elements(arrays, layout, covariance)
    for name, array in zip(("primary", "secondary"), arrays, strict=False):
        if N not in array.shape[-2:] or layout.N not in (None, N):
            told = f"N={layout.N}" if layout.N not in (None, N) else f"{name}, which is {_size(array)}"
            raise InputError(f"The sizes disagree: {reason} gives {N} elements, and that does not fit {told}.")
    # A square matrix lies as the user says, or else as the other one does.
    plain = [array.shape[-1] == N for array in arrays if array.shape[-2:] != (N, N) and 1 not in array.shape[-2:]]
    square_rows = layout.snapshots == "rows" if layout.snapshots else plain[0] if plain else None
    rows = [square_rows if array.shape[-2:] == (N, N) else array.shape[-1] == N for array in arrays]
    if None in rows:
        raise InputError(
            f"The data is {N} x {N}, so its snapshots could be either. Add snapshots=rows or snapshots=columns."
        )
    ways = dict.fromkeys("rows" if each else "columns" for each in rows)
    notes.append(f"Snapshots were taken to be {' in primary and '.join(ways)}, of {N} elements ({reason}).")
    return [array.swapaxes(-1, -2) if each else array for array, each in zip(arrays, rows, strict=True)]


def _from_neighbours(cube: Array, layout: Layout, notes: list[str]) -> Array:
    """For each cell the nearest others beyond the guard; at the ends, more come from one side."""
    cells, N, L = cube.shape
    count = 2 * (layout.neighbours or math.ceil(2 * N / L))
    if cells < count + 2 * layout.guard + 1:
        raise InputError(
            f"The cube has {cells} cells, too few for neighbours={count // 2} and guard={layout.guard} on each side. "
            "Use smaller ones, or give secondary, noise_power or covariance."
        )
    if cube.size * count > MAX_SAMPLES:
        raise InputError(
            f"neighbours={count // 2} passes the limit of {MAX_SAMPLES:,} samples. Use fewer, or fewer cells."
        )
    offsets = np.outer(layout.guard + 1 + np.arange(count), [-1, 1]).ravel()
    chosen = np.array([(near := cell + offsets)[(near >= 0) & (near < cells)][:count] for cell in range(cells)])
    notes.append(
        f"Each cell's secondary data is its {count} nearest cells beyond a guard of {layout.guard} on each side."
    )
    return np.asarray(cube[chosen].swapaxes(1, 2).reshape(cells, N, -1))


def _select(recording: Recording, layout: Layout) -> None:
    N, part = recording.primary.shape[-2], layout.elements or slice(None)
    if (part.stop or N) > N or not 2 <= len(range(N)[part]) <= MAX_ELEMENTS:
        asked = f"elements={part.start or 0}:{N if part.stop is None else part.stop}" + f":{part.step}" * bool(
            part.step
        )
        raise InputError(
            f"{asked} {'goes beyond' if (part.stop or N) > N else f'selects {len(range(N)[part])} of'} the file's {N} "
            f"elements. Use 2 to {MAX_ELEMENTS} of 0:{N}; the stop is left out."
        )
    turn = np.conj if layout.conjugate else np.asarray
    recording.primary = turn(recording.primary[..., part, :])
    if recording.secondary is not None:
        recording.secondary = turn(recording.secondary[..., part, :])
    if recording.covariance is not None:
        recording.covariance = turn(
            recording.covariance[part, part] if len(recording.covariance) == N else recording.covariance
        )


def _in_frames(primary: Array, frame: int, notes: list[str]) -> Array:
    if primary.ndim > 2 or frame > primary.shape[1]:
        raise InputError(
            f"frame={frame} cannot cut samples of {_size(primary)}. Use one cell, and at most its snapshots."
        )
    count, rest = divmod(primary.shape[1], frame)
    notes.append(
        f"Each of the {count:,} frames has {frame:,} snapshots." + f" The last {rest:,} were left out." * bool(rest)
    )
    return primary[:, : count * frame].reshape(len(primary), count, frame).swapaxes(0, 1)


def load(file: str, layout: Layout, white: bool = False) -> Recording:
    """With `white`, a cell needs nothing that describes its interference."""
    given = [
        name for name in ("secondary", "noise_power", "covariance", "neighbours") if getattr(layout, name) is not None
    ]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} each describe the interference. Use one.")
    source, notes = Source(file), list[str]()
    reference = layout.secondary or ("secondary" if not given and source.find("secondary") else None)
    other = locate("secondary", reference, source) if reference else None
    if layout.secondary_imaginary and not other:
        raise InputError("secondary_imaginary= needs the real part in secondary=.")
    taken = [
        source.find(each or "") for each in (reference, layout.covariance, layout.imaginary, layout.secondary_imaginary)
    ]
    name = source.choose("primary=", layout.primary or source.find("primary"), *taken)
    seconds = [
        locate(key, each, source) if (each := getattr(layout, key)) else None
        for key in ("imaginary", "secondary_imaginary")
    ]
    places = zip(((source, name), other), seconds, strict=True)
    arrays = [_samples(place, second, layout, notes) for place, second in places if place]
    covariance = read_covariance("covariance", layout.covariance, source) if layout.covariance else None
    from_cube = given == ["neighbours"] or not (other or given or (white and arrays[0].ndim == 2))
    if from_cube and arrays[0].ndim == 2 and not (layout.frame and given):
        raise InputError(
            f"Nothing describes the interference in {name}. Add secondary=NAME or secondary=FILE, noise_power= or "
            "covariance=; neighbours= needs a cube of cells. If the noise is white, detector=SCALE-D needs none of "
            f"them. {file} holds {source.listing()}."
        )
    primary, *rest = _as_columns(arrays, layout, covariance, notes)
    recording = Recording(primary, rest[0] if rest else None, covariance, notes)
    if rest and rest[0].ndim == 3 and primary.ndim == 2:
        notes.append(f"The {len(rest[0])} secondary cells were pooled.")
        recording.secondary = np.concatenate(list(rest[0]), axis=1)
    _select(recording, layout)
    for role, samples in (("the cell", recording.primary), ("the secondary data", recording.secondary)):
        recording.warnings += (
            [] if samples is None else converter_faults(role, samples.conj() if layout.conjugate else samples)
        )
    if layout.frame:
        recording.primary = _in_frames(recording.primary, layout.frame, notes)
    if not (other or given or from_cube):
        notes.append("The noise was taken to be white, of unknown power.")
    if from_cube:
        recording.secondary = _from_neighbours(recording.primary, layout, notes)
    return recording
