"""The numeric arrays in a file, whatever its format."""

import contextlib
import math
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from detectors.inputs import Array, InputError, covariance_root, suggestion
from sweep.recordings._csv import decode, read_csv
from sweep.recordings._hdf5 import read_hdf5
from sweep.recordings._matlab import read_mat
from sweep.recordings._numpy import read_npy, read_npz
from sweep.recordings._octave import is_octave, read_octave
from sweep.recordings._variables import FORMATS, Variables, complex_pairs

MAX_FILE = 2 * 2**30
MAX_TEXT = 64 * 2**20
MAX_SAMPLES = 2**27  # in one variable: 2 GiB as complex doubles, however well the file compresses them


class Source:
    """One file. Its first bytes tell the format, and its name only where they do not."""

    def __init__(self, name: str) -> None:
        self.name, path = name, Path(name).expanduser()
        if not path.is_file():
            raise InputError(f"{name} is not a file. Use the path of a {FORMATS} file.")
        with self._reading():
            found = self._list(path)
        self.variables = {key: item for key, item in found.items() if item and math.prod(item.shape)}
        if not self.variables:
            raise InputError(f"{name} holds no numeric arrays. Save plain arrays: pickled objects are never loaded.")

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except InputError:
            raise
        except Exception as error:  # each reader fails in ways of its own
            raise InputError(f"{self.name} is truncated, damaged or not a {FORMATS} file ({error}).") from None

    def _list(self, path: Path) -> Variables:
        import h5py

        with path.open("rb") as file:
            head = file.read(520)
        suffix = path.suffix.lower()
        text = suffix in (".csv", ".tsv", ".txt", ".dat") or is_octave(head)
        if (size := path.stat().st_size) > (limit := MAX_TEXT if text else MAX_FILE):
            raise InputError(
                f"{self.name} has {size:,} bytes, and the limit is {limit:,}. Save the part you need as .npy."
            )
        if head.startswith(b"\xd0\xcf\x11\xe0") or (head.startswith(b"PK\3\4") and _is_workbook(path)):
            raise InputError(f"{self.name} is a spreadsheet, which we do not read. Save its sheet as CSV.")
        if head[:4] in (b"RIFF", b"RF64", b"RIFX") and head[8:12] == b"WAVE":
            raise InputError(
                f"{self.name} is a WAV file, which does not say which channels are I and Q of which element. "
                "Read it with scipy.io.wavfile or audioread, and save the complex samples as .npy or .mat."
            )
        if head.startswith(b"\x93NUMPY"):
            return {path.stem: read_npy(lambda: path.open("rb"))}
        if head.startswith(b"PK") and not text:
            return read_npz(path)
        if h5py.is_hdf5(path):
            return read_hdf5(path, matlab=head.startswith(b"MATLAB"))
        if is_octave(head):
            return read_octave(decode(path.read_bytes()))
        if head.startswith(b"MATLAB 5") or suffix == ".mat":
            return read_mat(path)
        if not text:
            raise InputError(f"{self.name} is truncated, or of a type that we do not read. Use {FORMATS}.")
        return {path.stem: read_csv(self.name, path.read_bytes())}

    def listing(self) -> str:
        return ", ".join(f"{name} ({' x '.join(map(str, item.shape))})" for name, item in self.variables.items())

    def find(self, name: str) -> str | None:
        return next((key for key in (name, name.strip("/").replace("/", ".")) if key in self.variables), None)

    def choose(self, prefix: str, name: str | None, *taken: str | None) -> str:
        """The variable called `name`, or else the only one that can be meant. `prefix` is what users type."""
        if name is not None:
            if found := self.find(name):
                return found
            hint = suggestion(name, self.variables)
            raise InputError(f"{prefix}{name} is not an array in {self.name}.{hint} It holds {self.listing()}.")
        arrays = [
            name
            for name, item in self.variables.items()
            if math.prod(item.shape) > 1 and name not in taken and not item.alias
        ]
        if len(arrays) > 1:  # beside complex matrices, real vectors are axes and settings
            arrays = [name for name in arrays if not self._real_vector(name)] or arrays
        if len(arrays) != 1:
            raise InputError(f"{self.name} holds {self.listing()}. Say which is meant, as in {prefix}NAME.")
        return arrays[0]

    def _real_vector(self, name: str) -> bool:
        shape = self.variables[name].shape
        try:
            return math.prod(shape) == max(shape) and not np.iscomplexobj(self.read(name))
        except InputError:  # a table of settings
            return True

    def read(self, name: str) -> Array:
        if (count := math.prod(self.variables[name].shape)) > MAX_SAMPLES:
            raise InputError(
                f"{name} in {self.name} has {count:,} values, and the limit is {MAX_SAMPLES:,}. Save a part."
            )
        with self._reading():
            array = self.variables[name].read()
        if names := array.dtype.names:
            if len(names) != 2 or not (pairs := complex_pairs(names)):
                raise InputError(
                    f"{name} in {self.name} is a record with the fields {', '.join(names)}, which do not name a real "
                    "and an imaginary part. Save complex numbers, or fields such as re and im, or I and Q."
                )
            return np.asarray(array[names[pairs[0][0]]] + 1j * array[names[pairs[0][1]]].astype(float))
        return array


def _is_workbook(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        return any(name.startswith(("xl/", "content.xml", "Index/")) for name in archive.namelist())


def locate(key: str, reference: str, home: Source | None = None) -> tuple[Source, str]:
    """What a reference names: a variable of `home`, a FILE, or FILE:variable."""
    if home and (name := home.find(reference)):
        return home, name
    file, _, variable = reference.rpartition(":")
    if file and not Path(reference).expanduser().is_file() and Path(file).expanduser().is_file():
        return (source := Source(file)), source.choose(f"{key}={file}:", variable)
    if home and not Path(reference).expanduser().is_file():
        raise InputError(
            f"{key}={reference} is neither a file nor an array in {home.name}.{suggestion(reference, home.variables)} "
            f"It holds {home.listing()}."
        )
    source = Source(reference)
    return source, source.choose(f"{key}={reference}:", None)


def read_covariance(key: str, reference: str, home: Source | None = None) -> Array:
    try:
        source, name = locate(key, reference, home)
        matrix = source.read(name).astype(complex)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"its shape is {matrix.shape}. Use an N x N matrix.")
        covariance_root(matrix, len(matrix))
    except InputError as error:
        raise InputError(f"{key}={reference}: {error}") from None
    return matrix


def read_positions(key: str, reference: str) -> list[Any]:
    """Numbers along a line, or pairs."""
    try:
        source, name = locate(key, reference)
        table = np.squeeze(source.read(name))
        table = table.T if table.ndim == 2 and len(table) == 2 < table.shape[1] else table
        if table.dtype.kind == "c" or table.shape[1:] not in ((), (2,)):
            raise InputError(
                f"it is {table.dtype} of shape {table.shape}. Use real x, or columns x and y, in wavelengths."
            )
        if table.ndim == 2 and any((table[:, 0] == first + np.arange(len(table))).all() for first in (0, 1)):
            raise InputError(
                "its first column could be x or the elements' numbers. Save the line's x alone, or type the pairs."
            )
    except InputError as error:
        raise InputError(f"{key}={reference}: {error}") from None
    return list(table.tolist())
