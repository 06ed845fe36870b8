"""Trials and summaries, in a folder or a bucket."""

from sweep.store._folder import Folder, open_folder
from sweep.store._store import FORMAT, ROOT, VERSION, Batch, Store, check_ours, check_version, encode, read_metadata

__all__ = [
    "FORMAT",
    "ROOT",
    "VERSION",
    "Batch",
    "Folder",
    "Store",
    "check_ours",
    "check_version",
    "encode",
    "open_folder",
    "read_metadata",
]
