"""MATLAB's files up to version 7. Those of 7.3 are HDF5."""

import functools
import math
from pathlib import Path

import numpy as np

from detectors.inputs import Array
from sweep.recordings._variables import Variable, Variables, held


def read_mat(path: Path) -> Variables:
    import scipy.io

    def read(name: str) -> Array:
        with path.open("rb") as file:
            return np.asarray(scipy.io.loadmat(file, variable_names=[name])[name])

    def add_fields(name: str, value: Array) -> None:
        if value.dtype.names and value.size == 1:
            for field in value.dtype.names:
                add_fields(f"{name}.{field}", np.asarray(value[field].item()))
        elif value.dtype.kind in "iufc":
            found[name] = held(value)

    found: Variables = {}
    with path.open("rb") as file:
        listed = scipy.io.whosmat(file)
    for name, shape, kind in listed:
        if kind in ("double", "single") or "int" in kind:
            found[name] = Variable(shape, functools.partial(read, name))
        elif kind == "struct" and math.prod(shape) == 1:
            add_fields(name, read(name))
    return found
