"""Complex samples from a file's variables, in whichever way their real and imaginary parts were saved."""

import warnings
from pathlib import Path

import numpy as np

from detectors.inputs import Array, InputError, finite, whole_number
from sweep.recordings._source import Place, Source, check_dtype_is_used, locate, names_a_file
from sweep.recordings._streams import RawLayout, parse_dtype
from sweep.recordings._variables import show_shape


def read_array(path: str | Path, variable: str | None = None, dtype: str | None = None, N: int | None = None) -> Array:
    """Read the one array of complex samples in a file of any format that `sweep detect` reads.

    Args:
        path: the file.
        variable: which array is meant, where the file holds several.
        dtype: for raw interleaved samples, their type as SigMF names it, such as `ci16_le`.
        N: for raw samples, how many channels they interleave.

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
    return _read_one_array(str(path), variable, None, _raw_layout("dtype", dtype, "N", N), "variable=", None)


def read_for_scene(
    file: str, variable: str | None, imaginary: str | None, dtype: str | None, cells: int | None
) -> Array:
    """Read as `read_array` does, for the keys of `scenario=recorded`. `imaginary` is a variable or a file with Q."""
    raw = _raw_layout("scenario.dtype", dtype, "scenario.cells", cells)
    return _read_one_array(file, variable, imaginary, raw, "scenario.variable=", "scenario.imaginary=")


def _raw_layout(dtype_key: str, dtype: str | None, channels_key: str, channels: int | None) -> RawLayout:
    return RawLayout(
        None if dtype is None else parse_dtype(dtype_key, dtype),
        None if channels is None else whole_number(1, 100_000)(channels_key, channels),
        dtype_key,
        channels_key,
    )


def _read_one_array(
    file: str, variable: str | None, imaginary: str | None, raw: RawLayout, variable_key: str, imaginary_key: str | None
) -> Array:
    """Read one array of complex samples, with its imaginary part from elsewhere if `imaginary` names one.

    `variable_key` and `imaginary_key` are what users type before each name, such as `scenario.variable=`, for messages.
    """
    source = Source(file, raw)
    imaginary_place = None
    if imaginary and imaginary_key:
        if names_a_file(imaginary) and not source.find(imaginary):
            imaginary_place = locate(imaginary_key.rstrip("="), imaginary)
        else:
            imaginary_place = Place(source, source.choose(imaginary_key, imaginary))
    name = source.choose(variable_key, variable, taken=[source.find(imaginary or "")])
    place = Place(source, name)
    check_dtype_is_used(raw, [place])
    for warning in place.variable.warnings:
        warnings.warn(f"{file}: {warning}", stacklevel=3)
    return np.atleast_2d(read_samples(place, imaginary_place, [], imaginary_key))


def read_samples(place: Place, imaginary_place: Place | None, notes: list[str], imaginary_key: str | None) -> Array:
    """Read complex samples of up to three dimensions, and add to `notes` what was assumed.

    `imaginary_key` is what users type before the name of Q, if they can name it.
    """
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
        apart = f" {imaginary_key}NAME for Q in a variable of its own," if imaginary_key else ""
        raise InputError(
            f"{place} is real-valued ({samples.dtype}, {shape}), which cannot tell an angle from its mirror image. "
            f"Use complex samples, signed I and Q in a last axis of 2,{apart} or in CSV a header such as I0,Q0,I1,Q1."
        )
    if samples.ndim > 3:
        raise InputError(f"{place} is {shape}. Use N x L, or cells x N x L.")
    return samples.astype(complex, copy=False)


def _join_parts(real_place: Place, real: Array, imaginary_place: Place) -> Array:
    """Make complex samples of a real part that has been read, and the imaginary part at another place."""
    imaginary = finite(str(imaginary_place), imaginary_place.read())
    are_real = not np.iscomplexobj(real) and not np.iscomplexobj(imaginary)
    if real.shape != imaginary.shape or not are_real or np.array_equal(real, imaginary):
        raise InputError(
            f"{real_place.name} ({real.dtype}, {show_shape(real.shape)}) and {imaginary_place.name} "
            f"({imaginary.dtype}, {show_shape(imaginary.shape)}) cannot be a real and an imaginary part. "
            "Use two different real arrays of one size."
        )
    return real + 1j * imaginary.astype(float)
