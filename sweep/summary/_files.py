"""Writing a summary so that the previous one stays readable until the new one is whole.

Object stores cannot rename a folder. So successive summaries name their chunks in two alternating
ways, both standard Zarr, and the root's consolidated metadata, one file, switches between them.

Someone may still have an older summary open, whose chunks' names come round again. So each one wraps
its chunks in a sequence of codecs that no earlier one had, and the wrong reader gets an error.
"""

import json
import os
import warnings
from typing import Any

import xarray as xr
from zarr.codecs import Crc32cCodec, GzipCodec, ZstdCodec
from zarr.storage import MemoryStore

from detectors.inputs import InputError
from sweep.config import PLACEMENT
from sweep.plan import record_key
from sweep.store import FORMAT, ROOT, Folder, Store, check_version, open_folder, read_metadata


def _arrays(root: dict[str, Any]) -> dict[str, Any]:
    return dict((root.get("consolidated_metadata") or {}).get("metadata", {}))


def _wrapping(generation: int) -> list[Any]:
    """The generation in binary, around a checksum of the compressed data."""
    return [
        ZstdCodec(),
        Crc32cCodec(),
        *(GzipCodec(level=0) if int(digit) else ZstdCodec(level=1) for digit in f"{generation:b}"[1:]),
    ]


def _is_stored(folder: Folder, summary: xr.Dataset) -> bool:
    try:
        stored = read_summary(folder, summary.attrs["name"])
    except Exception:  # absent, or damaged in one of many ways
        return False
    return stored.identical(summary)


def write_summary(store: Store, summary: xr.Dataset) -> None:
    folder, key = store.folder, f"{summary.attrs['name']}.zarr"
    root = read_metadata(folder, key)
    old, attributes = _arrays(root), root.get("attributes", {})
    if attributes.get("plan") == summary.attrs["plan"] and _is_stored(folder, summary):
        return
    # The trial store counts too, in case the summary was deleted while someone had it open.
    generation = store.next_generation(summary.attrs["name"], attributes.get("generation", 0))
    naming = "v2" if any(array["chunk_key_encoding"]["name"] == "default" for array in old.values()) else "default"
    encoding = {
        name: {
            "chunks": variable.shape,
            "chunk_key_encoding": {"name": naming, "configuration": {"separator": "."}},
            "compressors": _wrapping(generation),
            "write_empty_chunks": True,
        }
        for name, variable in summary.variables.items()
    }
    buffers: dict[str, Any] = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        summary.assign_attrs(generation=generation).to_zarr(
            MemoryStore(buffers), zarr_format=3, consolidated=True, encoding=encoding
        )
    files = {path: buffer.to_bytes() for path, buffer in buffers.items()}
    top = [path for path in files if path == "zarr.json"]
    arrays = [path for path in files if path.endswith("/zarr.json")]
    for paths in (files.keys() - {*top, *arrays}, top, arrays):
        store.map(lambda path: folder.put(f"{key}/{path}", files[path], durable=True), paths)
    # The previous chunks of a variable that remains are kept, for whoever has it open.
    for name in old.keys() - summary.variables.keys():
        for file in folder.names(f"{key}/{name}"):
            if file == "zarr.json" or not file.strip("c0."):
                folder.delete(f"{key}/{name}/{file}")


def summary_names(folder: Folder) -> list[str]:
    keys = sorted(key for key in folder.names("") if key.endswith(".zarr") and key != ROOT)
    ours = [key for key in keys if read_metadata(folder, key).get("attributes", {}).get("format") == FORMAT]
    return [key.removesuffix(".zarr") for key in ours]


def read_summary(folder: Folder, name: str) -> xr.Dataset:
    check_version(place := folder.place(f"{name}.zarr"), read_metadata(folder, f"{name}.zarr")["attributes"])
    summary: xr.Dataset = xr.open_zarr(place, chunks=None)
    summary.attrs.pop("generation", None)
    return summary.load().drop_encoding()


def find_summary(place: str | os.PathLike[str]) -> tuple[Folder, str]:
    """The folder and name of the summary at a path or URL, with or without its `.zarr`."""
    parent, slash, name = (place := os.fspath(place)).rstrip("/").rpartition("/")
    folder, name = open_folder(parent or slash or "."), name.removesuffix(".zarr")
    summaries = summary_names(folder)
    if name not in summaries:
        inside = summary_names(open_folder(place))
        found = [folder.place(f"{item}.zarr") for item in summaries] + [f"{place}/{item}.zarr" for item in inside]
        raise InputError(f"{place} is not a summary. Use {' or '.join(found) or 'the OUT/NAME.zarr of a run'}.")
    return folder, name


def record_of(store: Store, name: str) -> dict[str, Any] | None:
    """That of the run which wrote a summary. Its own attributes do, unless it had files or functions of the user's."""
    attributes = read_metadata(store.folder, f"{name}.zarr")["attributes"]
    for record in (*store.runs().values(), *store.runs("earlier").values()):
        if record_key(record) == attributes["plan"]:
            return record
    config = json.loads(attributes["config"])
    if any("_target_" in own for own in config["detectors"].values()) or any(
        each["covariance"] for each in config["scenario"]
    ):
        return None
    about = {"study": attributes["study"] or None, "command": attributes["command"]}
    return {"config": config | PLACEMENT, "fingerprints": {}, "covariances": {}} | about
