"""Streams of interleaved samples, as radios record them: SigMF recordings, and raw files without a description.

The `sigmf` library reads the description, opens archives, checks the checksum and decodes the names of types. The
bytes themselves are read here: its own reader rounds to single precision, and its memory map keeps what was read.
"""

import io
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from detectors.inputs import Array, InputError

_WIDE_TYPES = ("cf32", "cf64", "ci16", "ci32", "cu16", "cu32")
_DTYPES = (*(f"{kind}_le" for kind in _WIDE_TYPES), *(f"{kind}_be" for kind in _WIDE_TYPES), "ci8", "cu8")
COMPRESSED_ARCHIVES = (".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_SIGMF_SUFFIXES = (".sigmf-meta", ".sigmf-data", ".sigmf-collection", ".sigmf", *COMPRESSED_ARCHIVES)


@dataclass(frozen=True)
class RawLayout:
    """What the user says of files that do not describe themselves."""

    dtype: str | None = None
    channels: int | None = None
    dtype_key: str = "dtype"  # what the user types for each, for messages
    channels_key: str = "N"


@dataclass(frozen=True)
class _Dataset:
    """One run of bytes that holds, for each snapshot in turn, I and Q of each channel in turn."""

    content: Path | io.BytesIO
    offset: int  # in bytes
    dtype: str
    channels: int
    snapshots: int

    def read(self, start: int, stop: int) -> Array:
        component = _component_type(self.dtype)
        offset = self.offset + start * 2 * self.channels * component.itemsize
        count = (stop - start) * 2 * self.channels
        if isinstance(self.content, Path):
            parts = np.fromfile(self.content, component, count, offset=offset).astype(float)
        else:
            parts = np.frombuffer(self.content.getbuffer(), component, count, offset).astype(float)
        parts -= _zero_level(self.dtype)
        return parts.view(complex).reshape(stop - start, self.channels).T


@dataclass(frozen=True)
class Stream:
    """Channels that were sampled together. Any stretch of time can be read without the rest."""

    datasets: tuple[_Dataset, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of channels and of snapshots."""
        return sum(dataset.channels for dataset in self.datasets), self.datasets[0].snapshots

    def read(self, start: int = 0, stop: int | None = None) -> Array:
        """Read (channels, snapshots) complex samples."""
        stop = self.shape[1] if stop is None else stop
        return np.concatenate([dataset.read(start, stop) for dataset in self.datasets])


def parse_dtype(key: str, value: Any) -> str:
    """Check the name of a type of raw samples."""
    name = str(value).strip().lower()
    if name not in _DTYPES:
        raise InputError(
            f"{key}={value} is not one of SigMF's complex types. Use cf32_le for GNU Radio's complex samples, ci16_le "
            f"for pairs of 16-bit integers, or another of {', '.join(_DTYPES)}."
        )
    return name


def open_raw(path: Path, layout: RawLayout) -> Stream:
    """Open a file of bare samples."""
    dtype, channels = layout.dtype, layout.channels
    if not (dtype and channels):
        raise InputError(
            f"{path} is raw samples, which do not say how many channels they interleave. "
            f"Add {layout.channels_key}= with that number."
        )
    snapshot_bytes = 2 * channels * _component_type(dtype).itemsize
    size = path.stat().st_size
    snapshots, left_over = divmod(size, snapshot_bytes)
    if left_over or not snapshots:
        raise InputError(
            f"{path} has {size:,} bytes, which is no whole number of snapshots: with {layout.dtype_key}={dtype} and "
            f"{layout.channels_key}={channels}, each has {snapshot_bytes}. Check both. If the recording broke off, "
            f"cut the file to {size - left_over:,} bytes."
        )
    return Stream((_Dataset(path, 0, dtype, channels, snapshots),), _notes_on_types([dtype]))


def sigmf_path(path: Path) -> Path | None:
    """Give the file that describes a SigMF recording, which may be named by its data file or without a suffix."""
    if path.suffix == ".sigmf-data":
        candidates = [path.with_suffix(".sigmf-meta")]
    elif path.name.endswith(_SIGMF_SUFFIXES):
        candidates = [path]
    elif path.exists():
        candidates = []
    else:
        candidates = [Path(f"{path}{suffix}") for suffix in (".sigmf-meta", ".sigmf-collection", ".sigmf")]
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def sigmf_files(path: Path) -> list[Path]:
    """List the files of the recording or collection that `path` describes, that file first."""
    if path.suffix == ".sigmf-collection":
        files = [path]
        for member in _collection_members(path):
            files += sigmf_files(member)
        return files
    if path.suffix == ".sigmf-meta":
        dataset = json.loads(path.read_bytes())["global"].get("core:dataset")
        return [path, path.parent / dataset if dataset else path.with_suffix(".sigmf-data")]
    return [path]


def open_sigmf(path: Path) -> Stream:
    """Open a recording, an archive, or a collection whose recordings are the channels, in its order."""
    members = _collection_members(path) if path.suffix == ".sigmf-collection" else [path]
    recordings = [_open_recording(member) for member in members]
    datasets = tuple(map(_dataset_of, members, recordings))

    lengths = sorted({dataset.snapshots for dataset in datasets})
    rates = {recording.get_global_field("core:sample_rate") for recording in recordings}
    if len(lengths) != 1 or len(rates) != 1:
        raise InputError(
            f"The recordings of {path} differ in length or sample rate, so they are not one array's channels. "
            f"Their lengths are {', '.join(map(str, lengths))}. Collect recordings that were sampled together."
        )

    frequencies = set()
    for recording in recordings:
        frequencies |= {capture.get("core:frequency") for capture in recording.get_captures()}
    warnings = []
    if len(frequencies - {None}) > 1:
        warnings.append(
            f"{path} was recorded at several frequencies, between which the spacing in wavelengths differs. "
            "Its captures were read as one. Save one frequency, or look at them apart with frame=."
        )
    return Stream(datasets, _notes_on_types([dataset.dtype for dataset in datasets]), tuple(warnings))


def _collection_members(path: Path) -> list[Path]:
    streams = json.loads(path.read_bytes())["collection"]["core:streams"]
    names = [stream["name"] if isinstance(stream, dict) else stream[0] for stream in streams]  # SigMF allows both
    return [path.parent / f"{name.removesuffix('.sigmf-meta')}.sigmf-meta" for name in names]


def _open_recording(path: Path) -> Any:
    import sigmf

    for file in sigmf_files(path):
        if not file.is_file():
            raise InputError(f"{path} describes samples in {file}, which is missing. Keep the two files together.")
    if path.suffix == ".sigmf-meta":
        _refuse_broken_snapshot(path)
    recording = sigmf.fromfile(path, skip_checksum=True)
    if recording.get_global_field("core:sha512"):  # the library would also hash a file that declares no checksum
        recording = sigmf.fromfile(path)
    return recording


def _refuse_broken_snapshot(path: Path) -> None:
    """Explain a recording that ends within a snapshot, of which the library says only that it cannot reshape it."""
    from sigmf.sigmffile import dtype_info

    description = json.loads(path.read_bytes())
    fields = description["global"]
    dtype, channels = fields["core:datatype"], fields.get("core:num_channels", 1)
    header_bytes = sum(capture.get("core:header_bytes", 0) for capture in description.get("captures", []))
    data_file = sigmf_files(path)[1]
    size = data_file.stat().st_size
    snapshot_bytes = channels * dtype_info(dtype)["sample_size"]
    left_over = (size - header_bytes - fields.get("core:trailing_bytes", 0)) % snapshot_bytes
    if left_over:
        raise InputError(
            f"{data_file} ends within a snapshot: with {channels} channels of {dtype}, each has {snapshot_bytes} "
            f"bytes. Check both in {path.name}. If the recording broke off, cut it to {size - left_over:,} bytes."
        )


def _dataset_of(path: Path, recording: Any) -> _Dataset:
    dtype = recording.get_global_field("core:datatype")
    if not dtype.startswith("c"):
        raise InputError(
            f"{path} is real-valued ({dtype}), which cannot tell an angle from its mirror image. "
            "Use a recording of complex samples."
        )
    header_bytes = sum(capture.get("core:header_bytes", 0) for capture in recording.get_captures()[1:])
    first_header_bytes = sum(capture.get("core:header_bytes", 0) for capture in recording.get_captures()[:1])
    if header_bytes or first_header_bytes > recording.data_offset:
        raise InputError(f"{path} has headers among its samples (core:header_bytes). Save the samples without them.")
    content = recording.data_file or recording.data_buffer
    channels = recording.get_global_field("core:num_channels")
    return _Dataset(content, recording.data_offset, dtype, channels, recording.sample_count)


def _component_type(dtype: str) -> np.dtype[Any]:
    """Give the NumPy type of I, and of Q."""
    from sigmf.sigmffile import dtype_info

    return np.dtype(dtype_info(dtype)["component_dtype"])


def _zero_level(dtype: str) -> int:
    """Give the value that stands for zero: the middle of an unsigned type's range, as in SigMF's library."""
    component = _component_type(dtype)
    return 2 ** (8 * component.itemsize - 1) if component.kind == "u" else 0


def _notes_on_types(dtypes: Sequence[str]) -> tuple[str, ...]:
    notes = []
    for dtype in dict.fromkeys(dtypes):
        note = f"The samples were read as {dtype}"
        if _component_type(dtype).kind != "f":
            note += ", in the converter's counts"
        if _zero_level(dtype):
            note += f" less {_zero_level(dtype):,}"
        notes.append(f"{note}.")
    return tuple(notes)
