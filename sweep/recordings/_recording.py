"""From a file's arrays to (…, N, L) and (…, N, K) snapshots, noting every assumption."""

import math
from dataclasses import dataclass, field

import numpy as np

from detectors.inputs import Array, InputError, finite
from sweep.recordings._arrays import MAX_SAMPLES, Source, locate, read_covariance

MAX_ELEMENTS = 256


@dataclass(frozen=True)
class Layout:
    """What the user said about the file. conf/detect.yaml describes each."""

    primary: str | None
    secondary: str | None
    noise_power: float | None
    covariance: str | None
    neighbours: int | None
    guard: int
    cell_axis: int
    snapshots: str | None
    N: int | None
    elements: slice | None
    conjugate: bool


@dataclass
class Recording:
    primary: Array
    secondary: Array | None = None
    covariance: Array | None = None
    notes: list[str] = field(default_factory=list)


def _size(array: Array) -> str:
    return " x ".join(map(str, array.shape))


def _samples(source: Source, name: str, layout: Layout, notes: list[str]) -> Array:
    """A complex matrix, or a stack of them with the cells first."""
    array = finite(f"{name} in {source.name}", source.read(name))
    if array.dtype.kind in "if" and array.ndim > 1 and array.shape[-1] == 2:
        notes.append(f"The last axis of {name} ({_size(array)}) was taken for I and Q.")
        array = array[..., 0] + 1j * array[..., 1].astype(float)
    if array.dtype.kind != "c":
        raise InputError(
            f"{name} in {source.name} is real-valued ({array.dtype}, {_size(array)}), which cannot tell an angle from "
            "its mirror image. Use complex samples, or signed I and Q in a last axis of 2."
        )
    if array.ndim > 3:
        raise InputError(f"{name} in {source.name} is {_size(array)}. Use N x L, or cells x N x L.")
    array = array.astype(complex)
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
        asked = f"elements={part.start or 0}:{part.stop or N}"
        raise InputError(f"{asked} does not work with the file's {N} elements. Use 2 to {MAX_ELEMENTS} of 0:{N}.")
    turn = np.conj if layout.conjugate else np.asarray
    recording.primary = turn(recording.primary[..., part, :])
    if recording.secondary is not None:
        recording.secondary = turn(recording.secondary[..., part, :])
    if recording.covariance is not None:
        recording.covariance = turn(
            recording.covariance[part, part] if len(recording.covariance) == N else recording.covariance
        )


def load(file: str, layout: Layout) -> Recording:
    given = [
        name for name in ("secondary", "noise_power", "covariance", "neighbours") if getattr(layout, name) is not None
    ]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} each describe the interference. Use one.")
    source, notes = Source(file), list[str]()
    reference = layout.secondary or ("secondary" if not given and source.find("secondary") else None)
    other = locate("secondary", reference, source) if reference else None
    taken = source.find(reference or layout.covariance or "")
    name = source.choose("primary=", layout.primary or source.find("primary"), taken)
    arrays = [_samples(*place, layout, notes) for place in ((source, name), other) if place]
    covariance = read_covariance("covariance", layout.covariance, source) if layout.covariance else None
    from_cube = not other and given in ([], ["neighbours"])
    if from_cube and arrays[0].ndim == 2:
        raise InputError(
            f"Nothing describes the interference in {name}. Add secondary=NAME or secondary=FILE, noise_power= or "
            f"covariance=; neighbours= needs a cube of cells. {file} holds {source.listing()}."
        )
    primary, *rest = _as_columns(arrays, layout, covariance, notes)
    recording = Recording(primary, rest[0] if rest else None, covariance, notes)
    if rest and rest[0].ndim == 3 and primary.ndim == 2:
        notes.append(f"The {len(rest[0])} secondary cells were pooled.")
        recording.secondary = np.concatenate(list(rest[0]), axis=1)
    _select(recording, layout)
    if from_cube:
        recording.secondary = _from_neighbours(recording.primary, layout, notes)
    return recording
