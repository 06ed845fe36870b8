"""What every format gives: variables by name, read when they are asked for."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from detectors.inputs import Array

FORMATS = ".npy, .npz, .mat, HDF5, Octave text or CSV"
_PARTS = {
    "re": "real",
    "real": "real",
    "r": "real",
    "im": "imaginary",
    "imag": "imaginary",
    "imaginary": "imaginary",
    "q": "imaginary",
}


class Variable(NamedTuple):
    shape: tuple[int, ...]
    read: Callable[[], Array]
    notes: tuple[str, ...] = ()  # what was assumed in reading it
    alias: bool = False  # another name for a variable that is listed already


Variables = dict[str, Variable | None]


def held(array: Array, *notes: str) -> Variable:
    return Variable(array.shape, lambda: array, notes)


def numeric(dtype: np.dtype[Any]) -> bool:
    return all(part.base.kind in "iufc" for part in ([dtype[name] for name in dtype.names] if dtype.names else [dtype]))


def complex_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """The places of the names that are a real part and its imaginary one, such as I0 and Q0, or ch1_re and ch1_im."""
    words = [re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", re.sub(r"(?<=\w)\.\d+$", "", name)) for name in names]
    words = [[word.lower() for word in each] for each in words]
    parts = _PARTS | {"i": "real" if any("q" in each for each in words) else "imaginary"}
    found: dict[tuple[str, ...], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for place, each in enumerate(words):
        if len(marks := [word for word in each if word in parts]) == 1:
            found[tuple(word for word in each if word not in parts)][parts[marks[0]]].append(place)
    matched = (own for own in found.values() if len(own["real"]) == len(own["imaginary"]))
    return sorted(pair for own in matched for pair in zip(own["real"], own["imaginary"], strict=True))
