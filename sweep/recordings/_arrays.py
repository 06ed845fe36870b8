"""The numeric arrays in a file, whatever its format. Nothing is ever unpickled."""

import contextlib
import functools
import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from detectors.inputs import Array, InputError, covariance_root, suggestion
from sweep.recordings._csv import read_csv

MAX_FILE = 2 * 2**30
MAX_TEXT = 64 * 2**20
MAX_SAMPLES = 2**27  # in one variable: 2 GiB as complex doubles, however well the file compresses them
FORMATS = ".npy, .npz, .mat, HDF5 or CSV"


class Variable(NamedTuple):
    shape: tuple[int, ...]
    read: Callable[[], Array]


def _numeric(dtype: np.dtype[Any]) -> bool:
    parts = [dtype[name] for name in dtype.names] if dtype.names and len(dtype.names) == 2 else [dtype]
    return all(part.kind in "iufc" for part in parts)


def _npy(opener: Callable[[], IO[bytes]]) -> Variable | None:
    with opener() as file:
        old = np.lib.format.read_magic(file) == (1, 0)
        shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(file)

    def read() -> Array:
        with opener() as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    return Variable(shape, read) if _numeric(dtype) else None


def _npz(path: Path) -> dict[str, Variable | None]:
    def member(name: str) -> IO[bytes]:
        with zipfile.ZipFile(path) as archive:
            return archive.open(name)  # which keeps the file open for itself

    with zipfile.ZipFile(path) as archive:
        return {
            name[:-4]: _npy(functools.partial(member, name)) for name in archive.namelist() if name.endswith(".npy")
        }


def _hdf5(path: Path, matlab: bool) -> dict[str, Variable | None]:
    import h5py

    def read(name: str) -> Array:
        with h5py.File(path, "r") as file:
            array = np.asarray(file[name])
        return array.T if matlab else array  # MATLAB stores its axes in reverse

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.shape and _numeric(item.dtype) and not name.startswith("#"):
            other = item.attrs.get("MATLAB_class") in (b"char", b"logical") or "MATLAB_empty" in item.attrs
            if not other and "MATLAB_sparse" not in item.parent.attrs:
                shape = item.shape[::-1] if matlab else item.shape
                found[name.replace("/", ".")] = Variable(shape, functools.partial(read, name))

    found: dict[str, Variable | None] = {}
    with h5py.File(path, "r") as file:
        file.visititems(visit)
    return found


def _mat(path: Path) -> dict[str, Variable | None]:
    import scipy.io

    def read(name: str) -> Array:
        with path.open("rb") as file:
            return np.asarray(scipy.io.loadmat(file, variable_names=[name])[name])

    def add_fields(name: str, value: Array) -> None:
        if value.dtype.names and value.size == 1:
            for field in value.dtype.names:
                add_fields(f"{name}.{field}", np.asarray(value[field].item()))
        elif value.dtype.kind in "iufc":
            found[name] = Variable(value.shape, lambda: value)

    found: dict[str, Variable | None] = {}
    with path.open("rb") as file:
        listed = scipy.io.whosmat(file)
    for name, shape, kind in listed:
        if kind in ("double", "single") or "int" in kind:
            found[name] = Variable(shape, functools.partial(read, name))
        elif kind == "struct" and math.prod(shape) == 1:
            add_fields(name, read(name))
    return found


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

    def _list(self, path: Path) -> dict[str, Variable | None]:
        text = path.suffix.lower() in (".csv", ".tsv", ".txt", ".dat")
        if (size := path.stat().st_size) > (limit := MAX_TEXT if text else MAX_FILE):
            raise InputError(
                f"{self.name} has {size:,} bytes, and the limit is {limit:,}. Save the part you need as .npy."
            )
        with path.open("rb") as file:
            head = file.read(520)
        if head.startswith(b"\x93NUMPY"):
            return {path.stem: _npy(lambda: path.open("rb"))}
        if head.startswith(b"PK") and not text:
            return _npz(path)
        if b"\x89HDF" in (head[:4], head[512:516]):
            return _hdf5(path, matlab=head.startswith(b"MATLAB"))
        if head.startswith(b"MATLAB 5") or path.suffix.lower() == ".mat":
            return _mat(path)
        if not text:
            raise InputError(f"{self.name} is truncated, or of a type that we do not read. Use {FORMATS}.")
        matrix = read_csv(self.name, path.read_bytes())
        return {path.stem: Variable(matrix.shape, lambda: matrix)}

    def listing(self) -> str:
        return ", ".join(f"{name} ({' x '.join(map(str, item.shape))})" for name, item in self.variables.items())

    def find(self, name: str) -> str | None:
        return next((key for key in (name, name.strip("/").replace("/", ".")) if key in self.variables), None)

    def choose(self, prefix: str, name: str | None, taken: str | None = None) -> str:
        """The variable called `name`, or else the only one that can be meant. `prefix` is what users type."""
        if name is not None:
            if found := self.find(name):
                return found
            hint = suggestion(name, self.variables)
            raise InputError(f"{prefix}{name} is not an array in {self.name}.{hint} It holds {self.listing()}.")
        arrays = [name for name, item in self.variables.items() if math.prod(item.shape) > 1 and name != taken]
        if len(arrays) > 1:  # beside complex matrices, real vectors are axes and settings
            arrays = [name for name in arrays if not self._real_vector(name)] or arrays
        if len(arrays) != 1:
            raise InputError(f"{self.name} holds {self.listing()}. Say which is meant, as in {prefix}NAME.")
        return arrays[0]

    def _real_vector(self, name: str) -> bool:
        shape = self.variables[name].shape
        return math.prod(shape) == max(shape) and not np.iscomplexobj(self.read(name))

    def read(self, name: str) -> Array:
        if (count := math.prod(self.variables[name].shape)) > MAX_SAMPLES:
            raise InputError(
                f"{name} in {self.name} has {count:,} values, and the limit is {MAX_SAMPLES:,}. Save a part."
            )
        with self._reading():
            array = self.variables[name].read()
        if array.dtype.names:
            real, imaginary = array.dtype.names
            if imaginary.lower() in ("r", "re", "real") or real.lower() == "q":
                real, imaginary = imaginary, real
            return np.asarray(array[real] + 1j * array[imaginary].astype(float))
        return array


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
