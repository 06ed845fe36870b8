"""Which format a file has, and which reader lists its variables. Its first bytes tell, or failing that its name."""

import contextlib
import enum
import gzip
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, cast

from detectors.inputs import InputError
from sweep.recordings._csv import samples_of
from sweep.recordings._hdf5 import linked_files, read_hdf5
from sweep.recordings._matlab import read_mat
from sweep.recordings._numpy import read_npy, read_npz
from sweep.recordings._octave import is_octave_text, read_octave_text
from sweep.recordings._sigmf import COMPRESSED_ARCHIVES, open_sigmf, sigmf_files, sigmf_path
from sweep.recordings._streams import RawLayout, Stream, open_raw
from sweep.recordings._table import Table, read_table
from sweep.recordings._text import decode
from sweep.recordings._variables import Variable, Variables

FORMATS = ".npy, .npz, .mat, HDF5, SigMF, Octave text or CSV"
MAX_FILE = 2 * 2**30  # bytes; a stream is read in parts, and has no limit
MAX_TEXT = 64 * 2**20  # bytes
_HEAD_BYTES = 520  # of a file's beginning, by which its format is told

# The bytes that each of these formats begins with.
_GZIP = b"\x1f\x8b\x08"
_NPY = b"\x93NUMPY"
_ZIP = b"PK\3\4"  # .npz files and modern spreadsheets are both ZIP archives
_EMPTY_ZIP = b"PK\5\6"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class Format(enum.Enum):
    """A format that is read, with what messages call it."""

    NPY = "a .npy file"
    NPZ = "a .npz file"
    MATLAB = "a MATLAB file"
    HDF5 = "an HDF5 file"
    OCTAVE = "Octave's text"
    TABLE = "text"
    SIGMF = "a SigMF recording"
    RAW = "raw samples"


_BY_SUFFIX = {".npy": Format.NPY, ".npz": Format.NPZ, ".h5": Format.HDF5, ".hdf5": Format.HDF5}


class File:
    """A file of a known format. Text, MATLAB and .npy files may be compressed by gzip."""

    def __init__(self, name: str, raw: RawLayout | None = None) -> None:
        """Identify the file. `raw` is None where the file cannot be raw samples."""
        self.name = name
        self.raw = raw
        path = Path(name).expanduser()
        description = sigmf_path(path)
        self.path = description or path
        if not self.path.is_file():
            raise InputError(f"{name} is not a file. Use the path of a {FORMATS} file.")
        with self.reading():
            with self.path.open("rb") as file:
                self.is_gzipped = file.read(len(_GZIP)) == _GZIP
            with self.open() as file:
                self.head = file.read(_HEAD_BYTES)
            self.format = Format.SIGMF if description else self._identify()
        self._check_size()

    @contextlib.contextmanager
    def reading(self) -> Iterator[None]:
        """Turn the many ways in which the libraries fail on a bad file into one error."""
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"{self.name} is truncated, damaged or not a {FORMATS} file ({error}).") from None

    def open(self) -> IO[bytes]:
        """Open the content, decompressed."""
        return cast(IO[bytes], gzip.open(self.path)) if self.is_gzipped else self.path.open("rb")

    def variables(self) -> Variables:
        """List the numeric arrays. Where the format has no names, the one array is called after the file."""
        stem = self.stem
        with self.reading():
            match self.format:
                case Format.NPY:
                    return read_npy(stem, self.open)
                case Format.NPZ:
                    return read_npz(self.path)
                case Format.MATLAB:
                    return read_mat(self.open)
                case Format.HDF5:
                    return read_hdf5(self.path, from_matlab=self.head.startswith(b"MATLAB"))
                case Format.OCTAVE:
                    return read_octave_text(self._text())
                case Format.TABLE:
                    table = self.table()
                    with self._naming_the_file():
                        return {stem: samples_of(table)}
                case Format.SIGMF | Format.RAW:
                    stream = self._stream()
                    return {stem: Variable(stream.shape, stream.read, stream.notes, stream.warnings, stream=stream)}

    def table(self, delimiter: str | None = None) -> Table:
        """Read the file as a table of text."""
        with self.reading():
            text = self._text()
        if "\0" in text:
            raise InputError(f"{self.name} is not text. {self._advice}")
        with self._naming_the_file():
            return read_table(text, delimiter)

    @property
    def stem(self) -> str:
        """The file's name without its suffix, and without `.gz`."""
        return self._path_without_gz.stem

    @property
    def _path_without_gz(self) -> Path:
        return self.path.with_suffix("") if self.path.suffix.lower() == ".gz" else self.path

    @property
    def _advice(self) -> str:
        if self.raw is None:
            return f"Use {FORMATS}."
        return (
            f"Use {FORMATS}. For raw interleaved samples, give their type and the number of channels, as in "
            f"{self.raw.dtype_key}=cf32_le {self.raw.channels_key}=4 for GNU Radio's complex samples."
        )

    def _identify(self) -> Format:
        """Tell the format by a signature in the first bytes, or else by the suffix and any `dtype` that was given."""
        import h5py

        head, suffix = self.head, self._path_without_gz.suffix.lower()
        self._refuse_unread_formats()
        if head.startswith(_NPY):
            return Format.NPY
        if head.startswith((_ZIP, _EMPTY_ZIP)):
            return Format.NPZ
        if h5py.is_hdf5(self.path):
            return Format.HDF5
        if is_octave_text(head):
            return Format.OCTAVE
        if head.startswith(b"MATLAB 5") or suffix == ".mat":
            return Format.MATLAB
        if suffix in (".csv", ".tsv", ".txt"):
            return Format.TABLE
        if self.raw and self.raw.dtype and not self.is_gzipped and not _is_lines_of_ascii(head):
            return Format.RAW
        if suffix == ".dat" and _looks_like_text(head):
            return Format.TABLE
        if suffix in _BY_SUFFIX:
            return _BY_SUFFIX[suffix]  # whose reader will say what is wrong with it
        if suffix == ".sigmf-data":
            raise InputError(f"{self.name} lacks its description, {self.path.stem}.sigmf-meta. {self._advice}")
        raise InputError(f"{self.name} is of a type that we do not read. {self._advice}")

    def _refuse_unread_formats(self) -> None:
        """Name the formats that people will try, with the way from each to one that is read."""
        head = self.head
        if head.startswith(_OLD_EXCEL) or (head.startswith(_ZIP) and _is_workbook(self.path)):
            raise InputError(f"{self.name} is a spreadsheet, which we do not read. Save its sheet as CSV.")
        if head[:4] in (b"RIFF", b"RF64", b"RIFX") and head[8:12] == b"WAVE":
            raise InputError(
                f"{self.name} is a WAV file, which does not say which channels are I and Q of which element. "
                "Read it with scipy.io.wavfile or audioread, and save the complex samples as .npy or .mat."
            )
        if head.startswith(b"Octave-1-"):
            raise InputError(
                f"{self.name} is in Octave's binary format (save -binary), which we do not read. "
                "Save it again with -v7, -hdf5 or -text."
            )

    def _check_size(self) -> None:
        is_read_in_parts = self.format in (Format.SIGMF, Format.RAW) and not self.name.endswith(COMPRESSED_ARCHIVES)
        size = self.path.stat().st_size
        if size > MAX_FILE and not is_read_in_parts:
            raise InputError(
                f"{self.name} has {size:,} bytes, and the limit is {MAX_FILE:,}. Save the part you need as .npy."
            )

    def _text(self) -> str:
        with self.open() as file:
            data = file.read(MAX_TEXT + 1)
        if len(data) > MAX_TEXT:
            raise InputError(
                f"{self.name} has over {MAX_TEXT:,} bytes of text, the limit. Save the part you need as .npy."
            )
        return decode(data)

    def _stream(self) -> Stream:
        if self.format is Format.SIGMF:
            return open_sigmf(self.path)
        return open_raw(self.path, self.raw or RawLayout())

    @contextlib.contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        """Begin the messages about a table with the file's name."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.name} {error}") from None


def files_of(path: str | Path) -> list[Path]:
    """List the files that are opened to read a recording: SigMF's two or more, or those that HDF5 links to.

    A file that cannot be read is listed alone, and the error is left to whoever reads it.
    """
    with contextlib.suppress(InputError):
        file = File(str(path))
        with file.reading():
            if file.format is Format.SIGMF:
                return sigmf_files(file.path)
            if file.format is Format.HDF5:
                return [file.path, *linked_files(file.path)]
    return [Path(path).expanduser()]


def _is_lines_of_ascii(head: bytes) -> bool:
    """Tell what is text beyond doubt, and so cannot be the raw samples that a `dtype` announces."""
    return b"\n" in head and bool(re.fullmatch(rb"[ -~\t\r\n]+", head))


def _looks_like_text(head: bytes) -> bool:
    """Tell text from samples: it is ASCII for the most part, and has no control characters."""
    text = decode(head)
    mostly_ascii = 2 * len(text.encode("ascii", "ignore")) > len(text)
    return mostly_ascii and not re.search(r"[\x00-\x08\x0e-\x1f]", text)


def _is_workbook(path: Path) -> bool:
    """Tell whether a ZIP archive is a spreadsheet of Excel, LibreOffice or Numbers."""
    with zipfile.ZipFile(path) as archive:
        return any(name.startswith(("xl/", "content.xml", "Index/")) for name in archive.namelist())
