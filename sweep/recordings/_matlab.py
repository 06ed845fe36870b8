"""MATLAB's files up to version 7. Those of 7.3 are HDF5."""

import contextlib
import functools
import math
from typing import IO

import numpy as np

from detectors.inputs import Array
from sweep.recordings._variables import Opener, Variable, Variables, in_memory


def read_mat(open_file: Opener) -> Variables:
    """List the numeric arrays of a workspace. A struct's field is called `name.field`."""
    import scipy.io

    def read(name: str) -> Array:
        with open_file() as file:
            return np.asarray(scipy.io.loadmat(file, variable_names=[name])[name])

    with open_file() as file:
        contents = _contents(file)
    variables: Variables = {}
    for name, shape, matlab_class in contents:
        if name == "__function_workspace__":  # the bytes in which MATLAB keeps its objects
            continue
        if matlab_class in ("double", "single") or "int" in matlab_class:
            variables[name] = Variable(shape, functools.partial(read, name))
        elif matlab_class == "struct" and math.prod(shape) == 1:
            variables |= _numeric_fields(name, read(name))
    return variables


def _contents(file: IO[bytes]) -> list[tuple[str, tuple[int, ...], str]]:
    """Give the name, shape and class of each variable that is not an object, such as a string or a table."""
    import scipy.io

    # SciPy's listing raises TypeError at the first object, which has no shape. Only then is the file split into its
    # variables, because that copies all of it into memory.
    with contextlib.suppress(TypeError):
        return list(scipy.io.whosmat(file))
    contents = []
    for _, single_variable in scipy.io.matlab.varmats_from_mat(file):
        with contextlib.suppress(TypeError):
            contents += scipy.io.whosmat(single_variable)
    return contents


def _numeric_fields(name: str, value: object) -> Variables:
    if type(value) is not np.ndarray:  # SciPy gives objects as subclasses, whose fields are MATLAB's bookkeeping
        return {}
    if value.dtype.kind in "iufc":
        return {name: in_memory(value)}
    variables: Variables = {}
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            variables |= _numeric_fields(f"{name}.{field}", value[field].item())
    return variables
