"""Writing a summary so that the previous one stays readable until the new one is whole.

Object stores cannot rename a folder. So successive summaries name their chunks in two alternating
ways, both standard Zarr, and the root's consolidated metadata, one file, switches between them.
"""

import warnings
from typing import Any

import xarray as xr
from zarr.storage import MemoryStore

from detectors.inputs import InputError
from sweep.store import FORMAT, ROOT, Folder, Store, check_version, open_folder, read_metadata


def _arrays(root: dict[str, Any]) -> dict[str, Any]:
    return dict((root.get("consolidated_metadata") or {}).get("metadata", {}))


def write_summary(store: Store, summary: xr.Dataset) -> list[str]:
    """Returns the keys of its files."""
    folder, key = store.folder, f"{summary.attrs['name']}.zarr"
    old = _arrays(read_metadata(folder, key))
    naming = "v2" if any(array["chunk_key_encoding"]["name"] == "default" for array in old.values()) else "default"
    encoding = {
        name: {
            "chunks": variable.shape,
            "chunk_key_encoding": {"name": naming, "configuration": {"separator": "."}},
            "write_empty_chunks": True,
        }
        for name, variable in summary.variables.items()
    }
    buffers: dict[str, Any] = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        summary.to_zarr(MemoryStore(buffers), zarr_format=3, consolidated=True, encoding=encoding)
    files = {path: buffer.to_bytes() for path, buffer in buffers.items()}
    root = [path for path in files if path == "zarr.json"]
    arrays = [path for path in files if path.endswith("/zarr.json")]
    for paths in (files.keys() - {*root, *arrays}, root, arrays):
        store.map(lambda path: folder.put(f"{key}/{path}", files[path], durable=True), paths)
    # The previous chunks of a variable that remains are kept, for whoever has it open.
    for name in old.keys() - summary.variables.keys():
        for file in folder.names(f"{key}/{name}"):
            if file == "zarr.json" or not file.strip("c0."):
                folder.delete(f"{key}/{name}/{file}")
    return [f"{key}/{path}" for path in files]


def summary_names(folder: Folder) -> list[str]:
    keys = sorted(key for key in folder.names("") if key.endswith(".zarr") and key != ROOT)
    ours = [key for key in keys if read_metadata(folder, key).get("attributes", {}).get("format") == FORMAT]
    return [key.removesuffix(".zarr") for key in ours]


def read_summary(folder: Folder, name: str) -> xr.Dataset:
    check_version(place := folder.place(f"{name}.zarr"), read_metadata(folder, f"{name}.zarr")["attributes"])
    summary: xr.Dataset = xr.open_zarr(place, chunks=None)
    return summary.load().drop_encoding()


def open_summary(place: str) -> xr.Dataset:
    """The summary at a path or URL, with or without its `.zarr`."""
    parent, slash, name = place.rstrip("/").rpartition("/")
    folder, name = open_folder(parent or slash or "."), name.removesuffix(".zarr")
    summaries = summary_names(folder)
    if name not in summaries:
        inside = summary_names(open_folder(place))
        found = [folder.place(f"{item}.zarr") for item in summaries] + [f"{place}/{item}.zarr" for item in inside]
        raise InputError(f"{place} is not a summary. Use {' or '.join(found) or 'the OUT/NAME.zarr of a run'}.")
    return read_summary(folder, name)
