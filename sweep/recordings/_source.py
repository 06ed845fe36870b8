"""A file's numeric arrays, whatever its format, and the references by which users name them."""

import math
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from detectors.inputs import Array, InputError, covariance_root, suggestion
from sweep.recordings._formats import File, Format
from sweep.recordings._names import complex_pairs
from sweep.recordings._sigmf import sigmf_path
from sweep.recordings._streams import RawLayout
from sweep.recordings._variables import Variable, show_shape

MAX_SAMPLES = 2**27  # in one variable: 2 GiB as complex doubles, however well the file compresses them


class Source:
    """The variables of one file."""

    def __init__(self, name: str, raw: RawLayout | None = None) -> None:
        self.name = name
        self.file = File(name, raw)
        listed = self.file.variables()
        self.variables = {key: variable for key, variable in listed.items() if 0 not in variable.shape}
        if not self.variables:
            raise InputError(f"{name} holds no numeric arrays. Save plain arrays: pickled objects are never loaded.")

    @property
    def names(self) -> list[str]:
        """One name for each array."""
        return [name for name, variable in self.variables.items() if not variable.alias_of]

    def listing(self) -> str:
        """List the arrays with their shapes, for a message."""
        return ", ".join(f"{name} ({show_shape(self.variables[name].shape)})" for name in self.names)

    def find(self, name: str) -> str | None:
        """Give the listed name of the array that `name` stands for, if there is one."""
        for spelling in (name, name.strip("/").replace("/", ".")):
            if spelling in self.variables:
                return self.variables[spelling].alias_of or spelling
        return None

    def choose(self, key: str, name: str | None, taken: Collection[str | None] = ()) -> str:
        """Give the variable called `name`, or else the only one that can be meant, which is none of `taken`.

        `key` is what users type before a variable's name, such as `primary=`.
        """
        if name is not None:
            listed_name = self.find(name)
            if listed_name is None:
                hint = suggestion(name, self.names)
                raise InputError(f"{key}{name} is not an array in {self.name}.{hint} It holds {self.listing()}.")
            return listed_name
        candidates = [name for name in self.names if math.prod(self.variables[name].shape) > 1 and name not in taken]
        if len(candidates) > 1:  # beside complex matrices, real vectors are axes and settings
            others = [name for name in candidates if not self._is_real_vector(name)]
            candidates = others or candidates
        if len(candidates) != 1:
            raise InputError(f"{self.name} holds {self.listing()}. Say which is meant, as in {key}NAME.")
        return candidates[0]

    def read(self, name: str) -> Array:
        """Read a variable. A record of a real and an imaginary part becomes complex."""
        variable = self.variables[name]
        count = math.prod(variable.shape)
        if count > MAX_SAMPLES:
            raise InputError(
                f"{name} in {self.name} has {count:,} values, and the limit is {MAX_SAMPLES:,}. Save a part."
            )
        with self.file.reading():
            array = variable.read()
        fields = array.dtype.names
        if not fields:
            return array
        pairs = complex_pairs(fields)
        if len(fields) != 2 or not pairs:
            raise InputError(
                f"{name} in {self.name} is a record with the fields {', '.join(fields)}, which do not name a real "
                "and an imaginary part. Save complex numbers, or fields such as re and im, or I and Q."
            )
        real, imaginary = (array[fields[place]] for place in pairs[0])
        return np.asarray(real + 1j * imaginary.astype(float))

    def _is_real_vector(self, name: str) -> bool:
        shape = self.variables[name].shape
        try:
            return math.prod(shape) == max(shape) and not np.iscomplexobj(self.read(name))
        except InputError:  # a table of settings
            return True


class Place(NamedTuple):
    """Where an array lies: a file, and a variable in it."""

    source: Source
    name: str

    @property
    def variable(self) -> Variable:
        return self.source.variables[self.name]

    def read(self) -> Array:
        return self.source.read(self.name)

    def __str__(self) -> str:
        return f"{self.name} in {self.source.name}"


def names_a_file(reference: str) -> bool:
    """Tell whether a file of this name exists. A SigMF recording's name may lack its suffix."""
    path = Path(reference).expanduser()
    return path.is_file() or sigmf_path(path) is not None


def locate(key: str, reference: str, home: Source | None = None, raw: RawLayout | None = None) -> Place:
    """Find what `key=reference` names: a variable of `home`, a FILE, or FILE:variable."""
    name_at_home = home.find(reference) if home else None
    if home and name_at_home:
        return Place(home, name_at_home)
    if not names_a_file(reference):
        file, _, variable = reference.rpartition(":")
        if file and names_a_file(file):
            source = Source(file, raw)
            return Place(source, source.choose(f"{key}={file}:", variable))
        if home:
            raise InputError(
                f"{key}={reference} is neither a file nor an array in {home.name}.{suggestion(reference, home.names)} "
                f"It holds {home.listing()}."
            )
    source = Source(reference, raw)
    return Place(source, source.choose(f"{key}={reference}:", None))


def check_dtype_is_used(raw: RawLayout, places: Sequence[Place]) -> None:
    """Refuse a `dtype` that is not the type of any of these samples, since its user expects something else."""
    streams = [place.variable.stream for place in places if place.variable.stream]
    if raw.dtype is None or any(raw.dtype == stream.datasets[0].dtype for stream in streams):
        return
    file = places[0].source.file
    of_type = f" of {streams[0].datasets[0].dtype}" if file.format is Format.SIGMF else ""
    raise InputError(
        f"{raw.dtype_key}={raw.dtype} is for raw samples, but {file.name} is {file.format.value}{of_type}. "
        "Leave it out."
    )


def read_covariance(key: str, reference: str, home: Source | None = None) -> Array:
    """Read the N x N covariance that `key=reference` names, and check that it is one."""
    try:
        matrix = locate(key, reference, home).read().astype(complex)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"its shape is {matrix.shape}. Use an N x N matrix.")
        covariance_root(matrix, len(matrix))
    except InputError as error:
        raise InputError(f"{key}={reference}: {error}") from None
    return matrix
