"""NumPy's files. Nothing is ever unpickled."""

import functools
import zipfile
from pathlib import Path
from typing import IO

import numpy as np

from detectors.inputs import Array
from sweep.recordings._variables import Opener, Variable, Variables, is_numeric


def read_npy(name: str, open_file: Opener) -> Variables:
    """List the array of a .npy file under `name`, from its header alone, unless it holds objects."""
    with open_file() as file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)

    def read() -> Array:
        with open_file() as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    return {name: Variable(shape, read)} if is_numeric(dtype) else {}


def read_npz(path: Path) -> Variables:
    """List the numeric arrays of a .npz file."""

    def open_member(member: str) -> IO[bytes]:
        with zipfile.ZipFile(path) as archive:
            return archive.open(member)  # which keeps the file open for itself

    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.namelist() if member.endswith(".npy")]
    variables: Variables = {}
    for member in members:
        variables |= read_npy(member.removesuffix(".npy"), functools.partial(open_member, member))
    return variables
