"""Files become arrays, and arrays become snapshots.

`_formats` identifies a file and hands it to its format's module, which lists its variables. `_source` finds the one
that a user means, `_samples` makes it complex, and `_recording` lays it out as the detector takes it.
"""

from sweep.recordings._formats import files_of
from sweep.recordings._layout import FileLayout
from sweep.recordings._positions import read_positions
from sweep.recordings._recording import Recording, read_recording
from sweep.recordings._samples import read_array, read_for_scene
from sweep.recordings._source import read_covariance
from sweep.recordings._streams import parse_dtype

__all__ = [
    "FileLayout",
    "Recording",
    "files_of",
    "parse_dtype",
    "read_array",
    "read_covariance",
    "read_for_scene",
    "read_positions",
    "read_recording",
]
