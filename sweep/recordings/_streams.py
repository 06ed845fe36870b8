"""Streams of interleaved samples, as radios record them, and raw files that hold one without any description.

The bytes of SigMF recordings are read here too. The `sigmf` library only decodes the names of types: its own reader
rounds to single precision, and its memory map keeps what was read.
"""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from detectors.inputs import Array, InputError

_WIDE_TYPES = ("cf32", "cf64", "ci16", "ci32", "cu16", "cu32")
_DTYPES = (*(f"{kind}_le" for kind in _WIDE_TYPES), *(f"{kind}_be" for kind in _WIDE_TYPES), "ci8", "cu8")


@dataclass(frozen=True)
class RawLayout:
    """What the user says of files that do not describe themselves."""

    dtype: str | None = None
    channels: int | None = None
    dtype_key: str = "dtype"  # what the user types for each, for messages
    channels_key: str = "N"


@dataclass(frozen=True)
class Dataset:
    """One run of bytes that holds, for each snapshot in turn, I and Q of each channel in turn."""

    content: Path | io.BytesIO
    offset: int  # in bytes
    dtype: str
    channels: int
    snapshots: int

    def read(self, start: int, stop: int) -> Array:
        """Read the snapshots from `start` to `stop` as (channels, snapshots) complex samples."""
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

    datasets: tuple[Dataset, ...]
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
    return Stream((Dataset(path, 0, dtype, channels, snapshots),), notes_on_types([dtype]))


def _component_type(dtype: str) -> np.dtype[Any]:
    """Give the NumPy type of I, and of Q."""
    from sigmf.sigmffile import dtype_info

    return np.dtype(dtype_info(dtype)["component_dtype"])


def _zero_level(dtype: str) -> int:
    """Give the value that stands for zero: the middle of an unsigned type's range, as in SigMF's library."""
    component = _component_type(dtype)
    return 2 ** (8 * component.itemsize - 1) if component.kind == "u" else 0


def notes_on_types(dtypes: Sequence[str]) -> tuple[str, ...]:
    """Write a note for the user on how samples of each of these types were read."""
    notes = []
    for dtype in dict.fromkeys(dtypes):
        note = f"The samples were read as {dtype}"
        if _component_type(dtype).kind != "f":
            note += ", in the converter's counts"
        if _zero_level(dtype):
            note += f" less {_zero_level(dtype):,}"
        notes.append(f"{note}.")
    return tuple(notes)
