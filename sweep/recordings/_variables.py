"""What every format gives: variables by name, which are read when they are asked for."""

from collections.abc import Callable, Sequence
from typing import IO, Any, NamedTuple

import numpy as np

from detectors.inputs import Array
from sweep.recordings._streams import Stream

Opener = Callable[[], IO[bytes]]  # opens a file's content afresh, whether it is plain, compressed or in an archive


class Variable(NamedTuple):
    """A numeric array in a file."""

    shape: tuple[int, ...]
    read: Callable[[], Array]
    notes: tuple[str, ...] = ()  # what was assumed in reading it
    warnings: tuple[str, ...] = ()  # what may be wrong with it
    alias_of: str | None = None  # the name under which the same array is listed
    stream: Stream | None = None  # the same samples, where they are (channels, snapshots) and can be read in parts


Variables = dict[str, Variable]


def in_memory(array: Array, notes: Sequence[str] = (), warnings: Sequence[str] = ()) -> Variable:
    """Make a variable of an array that has been read already."""
    return Variable(array.shape, lambda: array, tuple(notes), tuple(warnings))


def is_numeric(dtype: np.dtype[Any]) -> bool:
    """Tell whether a type is a number, or a record of numbers."""
    parts = [dtype[name] for name in dtype.names] if dtype.names else [dtype]
    return all(part.base.kind in "iufc" for part in parts)


def show_shape(shape: Sequence[int]) -> str:
    """Write a shape for a message, as in `8 x 40`."""
    return " x ".join(map(str, shape))
