"""Trials and summaries, in a folder or a bucket."""

from sweep.store._folder import Folder, open_folder
from sweep.store._metadata import FORMAT, ROOT, VERSION, check_version, read_attributes, read_metadata
from sweep.store._shards import SeriesInStore, decode_chunk, encode
from sweep.store._store import Record, Store, check_ours
from sweep.store._writer import Writer

__all__ = [
    "FORMAT",
    "ROOT",
    "VERSION",
    "Folder",
    "Record",
    "SeriesInStore",
    "Store",
    "Writer",
    "check_ours",
    "check_version",
    "decode_chunk",
    "encode",
    "open_folder",
    "read_attributes",
    "read_metadata",
]
