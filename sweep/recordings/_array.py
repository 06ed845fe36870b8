"""A file's one array of samples, for those who know its layout themselves."""

from pathlib import Path

import numpy as np

from detectors.inputs import Array, InputError
from sweep.recordings._recording import complex_samples
from sweep.recordings._source import Source


def read_array(path: str | Path, variable: str | None = None, dtype: str | None = None, N: int | None = None) -> Array:
    """Read the complex array of two or three dimensions that a file holds, with its axes as they were saved."""
    if dtype is not None:
        raise InputError(f"dtype={dtype} with N={N}: raw samples are not read yet.")
    source = Source(str(path))
    name = source.choose("variable=", variable)
    return np.atleast_2d(complex_samples((source, name), None, []))


def files_of(path: str | Path) -> list[Path]:
    """List the files that are read for a recording."""
    return [Path(path).expanduser()]
