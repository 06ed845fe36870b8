"""NumPy's files. Nothing is ever unpickled."""

import functools
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO

import numpy as np

from detectors.inputs import Array
from sweep.recordings._variables import Variable, Variables, numeric


def read_npy(opener: Callable[[], IO[bytes]]) -> Variable | None:
    with opener() as file:
        old = np.lib.format.read_magic(file) == (1, 0)
        shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(file)

    def read() -> Array:
        with opener() as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    return Variable(shape, read) if numeric(dtype) else None


def read_npz(path: Path) -> Variables:
    def member(name: str) -> IO[bytes]:
        with zipfile.ZipFile(path) as archive:
            return archive.open(name)  # which keeps the file open for itself

    with zipfile.ZipFile(path) as archive:
        return {
            name[:-4]: read_npy(functools.partial(member, name)) for name in archive.namelist() if name.endswith(".npy")
        }
