"""Complex samples from a file's variables, in whichever way their real and imaginary parts were saved."""

import warnings
from pathlib import Path

import numpy as np

from detectors.inputs import Array, InputError, finite, whole
from sweep.recordings._source import Place, Source, check_dtype_is_used
from sweep.recordings._streams import RawLayout, parse_dtype
from sweep.recordings._variables import show_shape


def read_array(
    path: str | Path,
    variable: str | None = None,
    dtype: str | None = None,
    N: int | None = None,
    *,
    prefix: str = "",
    N_key: str = "N",
) -> Array:
    """Read the one array of complex samples in a file of any format that `sweep detect` reads.

    Args:
        path: the file.
        variable: which array is meant, where the file holds several.
        dtype: for raw interleaved samples, their type as SigMF names it, such as `ci16_le`.
        N: for raw samples, how many channels they interleave.
        prefix: what the user types before these three keys, for messages.
        N_key: what the user types for `N`, where that letter has another meaning.

    Returns:
        Complex doubles in two or three dimensions, with the axes as they were saved. A vector is one row. SigMF and
        raw samples are (channels, time).

    Raises:
        InputError: a `ValueError` that says what is wrong with the file, or lists its arrays if it has several.

    Example:
        Two snapshots of two channels, each as a 16-bit I and Q.

        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     np.arange(8, dtype="<i2").tofile(f"{folder}/capture.bin")
        ...     read_array(f"{folder}/capture.bin", dtype="ci16_le", N=2)
        array([[0.+1.j, 4.+5.j],
               [2.+3.j, 6.+7.j]])
    """
    raw = RawLayout(
        None if dtype is None else parse_dtype(f"{prefix}dtype", dtype),
        None if N is None else whole(1, 100_000)(prefix + N_key, N),
        dtype_key=f"{prefix}dtype",
        channels_key=prefix + N_key,
    )
    source = Source(str(path), raw)
    place = Place(source, source.choose(f"{prefix}variable=", variable))
    check_dtype_is_used(raw, [place])
    for warning in place.variable.warnings:
        warnings.warn(f"{path}: {warning}", stacklevel=2)
    return np.atleast_2d(read_samples(place, None, []))


def read_samples(place: Place, imaginary_place: Place | None, notes: list[str]) -> Array:
    """Read complex samples of up to three dimensions, and add to `notes` what was assumed."""
    samples = finite(str(place), place.read())
    if imaginary_place:
        samples = _join_parts(place, samples, imaginary_place)
    shape = show_shape(samples.shape)
    if not samples.any():
        raise InputError(f"{place} is all zero. Check that the file holds the samples.")
    if samples.dtype.kind in "if" and samples.ndim > 1 and samples.shape[-1] == 2:
        notes.append(f"The last axis of {place.name} ({shape}) was taken for I and Q.")
        samples = samples[..., 0] + 1j * samples[..., 1].astype(float)
    if samples.dtype.kind != "c":
        raise InputError(
            f"{place} is real-valued ({samples.dtype}, {shape}), which cannot tell an angle from "
            "its mirror image. Use complex samples, signed I and Q in a last axis of 2, imaginary=NAME for Q in a "
            "variable of its own, or in CSV a header such as I0,Q0,I1,Q1."
        )
    if samples.ndim > 3:
        raise InputError(f"{place} is {shape}. Use N x L, or cells x N x L.")
    return samples.astype(complex, copy=False)


def _join_parts(real_place: Place, real: Array, imaginary_place: Place) -> Array:
    imaginary = finite(str(imaginary_place), imaginary_place.read())
    are_real = not np.iscomplexobj(real) and not np.iscomplexobj(imaginary)
    if real.shape != imaginary.shape or not are_real or np.array_equal(real, imaginary):
        raise InputError(
            f"{real_place.name} ({real.dtype}, {show_shape(real.shape)}) and {imaginary_place.name} "
            f"({imaginary.dtype}, {show_shape(imaginary.shape)}) cannot be a real and an imaginary part. "
            "Use two different real arrays of one size."
        )
    return real + 1j * imaginary.astype(float)
