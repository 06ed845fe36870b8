"""Summaries as files: writing one so that the previous one stays readable until the new one is whole.

Object stores cannot rename a folder. So successive summaries name their chunks in two alternating ways, both
standard Zarr, and the root's consolidated metadata, which is one file, switches between them.

Someone may still have an older summary open when its chunks' names come round again. So each summary wraps its
chunks in a sequence of codecs that no earlier one had, and the wrong reader gets an error instead of numbers.
"""

import hashlib
import json
import os
import random
import re
import time
import warnings
from collections.abc import Mapping
from typing import Any

import xarray as xr

from detectors.inputs import InputError
from sweep.config import PLACEMENT
from sweep.plan import Plan, record_key
from sweep.store import FORMAT, ROOT, Folder, Record, Store, check_version, open_folder, read_attributes, read_metadata
from sweep.summary._summary import Summary

_BOOKKEEPING = ("generation", "digest")  # attributes of the files, and not of the dataset
_ARRAY_FILE = re.compile(r"([^/]+)/(zarr\.json|c([./]\d+)*|\d+(\.\d+)*)")  # a variable's metadata, or a chunk of it
_ATTEMPTS = 10  # at writing a summary that another run is writing too


def write_summary(store: Store, summary: xr.Dataset) -> None:
    """Write a summary as NAME.zarr beside the trials, unless it is there already."""
    for attempt in range(_ATTEMPTS):
        if _is_stored(store, summary) or _keep_additions(store, summary):
            return
        # In a bucket, two runs of one name may mix their files. Each writes again until it has seen its own whole.
        time.sleep(random.SystemRandom().uniform(0, attempt))
        _replace(store, summary)
        if not store.folder.shared:
            return
    raise OSError(f"another run keeps writing {summary.attrs['name']}.zarr")


def _stored_arrays(root: Mapping[str, Any]) -> dict[str, Any]:
    """Return each variable's metadata, from that of a summary's root."""
    return dict((root.get("consolidated_metadata") or {}).get("metadata", {}))


def _naming(root: Mapping[str, Any]) -> str | None:
    """Return the way in which a stored summary names its chunks, as Zarr calls it."""
    return _stored_arrays(root).get("trials", {}).get("chunk_key_encoding", {}).get("name")


def _variable_files(summary: xr.Dataset, naming: str | None) -> list[str]:
    """Return the paths of each variable's metadata and of its one chunk."""
    paths = []
    for name in sorted(map(str, summary.variables)):
        indices = ["0"] * summary.variables[name].ndim
        chunk = ".".join(["c", *indices] if naming == "default" else indices or ["0"])
        paths += [f"{name}/zarr.json", f"{name}/{chunk}"]
    return paths


def _digest(summary: xr.Dataset, files: list[bytes | None]) -> str:
    """Hash a summary together with the files that hold it.

    An equal digest shows that the files are whole and hold these very numbers. That takes a tenth of the time of
    decoding them, which every repeat of a finished run would pay.
    """
    digest = hashlib.sha256()
    for name in sorted(map(str, summary.variables)):
        variable = summary.variables[name]
        is_numeric = variable.dtype.kind in "biufc"
        about = [name, variable.dims, variable.shape, variable.attrs, variable.dtype.str if is_numeric else "text"]
        digest.update(json.dumps(about, sort_keys=True, default=str).encode())
        digest.update(variable.values.tobytes() if is_numeric else repr(variable.values.tolist()).encode())
    for content in files:
        digest.update(content or b"missing")
    return digest.hexdigest()[:24]


def _is_stored(store: Store, summary: xr.Dataset) -> bool:
    key = f"{summary.attrs['name']}.zarr"
    root = read_metadata(store.folder, key)
    attributes = root.get("attributes", {})
    if _without_bookkeeping(attributes) != _without_bookkeeping(summary.attrs):
        return False
    files = store.map(lambda path: store.folder.get(f"{key}/{path}"), _variable_files(summary, _naming(root)))
    return attributes.get("digest") == _digest(summary, files)


def _keep_additions(store: Store, summary: xr.Dataset) -> bool:
    """Keep a stored summary that the user has added variables to, if its numbers are these. Tell whether it was kept.

    It gets its attributes back, since `to_zarr(mode="a")` replaces them. Beside other numbers the additions would
    mislead, so then they go, with a warning.
    """
    folder, name = store.folder, summary.attrs["name"]
    key = f"{name}.zarr"
    root = read_metadata(folder, key)
    attributes = root.get("attributes", {})
    surplus = {variable: array for variable, array in _stored_arrays(root).items() if variable not in summary.variables}
    is_same_run = attributes.get("plan") == summary.attrs.get("plan")
    added = [variable for variable, array in surplus.items() if is_same_run or not _is_ours(array)]
    if not added:
        return False
    if len(added) < len(surplus) or not _holds_numbers_of(folder, summary):
        warnings.warn(
            f"{folder.place(key)} is replaced by new results, without what was added to it: {', '.join(added)}. "
            "Keep variables of your own in another file, or give each run a name=.",
            stacklevel=1,
        )
        return False
    files = store.map(lambda path: folder.get(f"{key}/{path}"), _variable_files(summary, _naming(root)))
    bookkeeping = {"generation": attributes.get("generation", 0), "digest": _digest(summary, files)}
    root["attributes"] = summary.attrs | bookkeeping
    folder.put(f"{key}/zarr.json", json.dumps(root, indent=2).encode(), durable=True)
    return True


def _is_ours(array: Mapping[str, Any]) -> bool:
    """Whether a release wrote a variable, to judge by how it names its chunks. Zarr's default has slashes."""
    encoding = array.get("chunk_key_encoding", {})
    return encoding.get("name") == "v2" or encoding.get("configuration", {}).get("separator") == "."


def _holds_numbers_of(folder: Folder, summary: xr.Dataset) -> bool:
    try:
        stored = _load(folder, summary.attrs["name"]).variables
    except (ValueError, RuntimeError):  # a chunk is damaged
        return False
    return all(name in stored and variable.equals(stored[name]) for name, variable in summary.variables.items())


def _without_bookkeeping(attributes: Mapping[Any, Any]) -> dict[Any, Any]:
    return {name: value for name, value in attributes.items() if name not in _BOOKKEEPING}


def _encode(summary: xr.Dataset, generation: int, naming: str) -> dict[str, bytes]:
    """Return the files of a summary, by their paths within it."""
    from zarr.codecs import Crc32cCodec, GzipCodec, ZstdCodec  # a repeat of a finished run never needs Zarr
    from zarr.storage import MemoryStore

    # After compression and a checksum, two codecs spell out the generation in binary, less its leading 1.
    codecs: list[Any] = [ZstdCodec(), Crc32cCodec()]
    for digit in f"{generation:b}"[1:]:
        codecs.append(GzipCodec(level=0) if digit == "1" else ZstdCodec(level=1))
    encoding = {
        name: {
            "chunks": variable.shape,
            "chunk_key_encoding": {"name": naming, "configuration": {"separator": "."}},
            "compressors": codecs,
            "write_empty_chunks": True,
        }
        for name, variable in summary.variables.items()
    }
    buffers: dict[str, Any] = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        summary.to_zarr(MemoryStore(buffers), zarr_format=3, consolidated=True, encoding=encoding)
    files = {path: buffer.to_bytes() for path, buffer in buffers.items()}
    root = json.loads(files["zarr.json"])
    digest = _digest(summary, [files.get(path) for path in _variable_files(summary, naming)])
    root["attributes"] |= {"generation": generation, "digest": digest}
    return files | {"zarr.json": json.dumps(root, indent=2).encode()}


def _replace(store: Store, summary: xr.Dataset) -> None:
    """Write the chunks, then the root, which makes them the summary, and last each variable's own metadata.

    Only readers that ignore consolidated metadata use those last files. If a run is killed before they are all
    written, the digest fails, and the next run writes the summary again.
    """
    folder, name = store.folder, summary.attrs["name"]
    key = f"{name}.zarr"
    root = read_metadata(folder, key)
    # The trial store counts generations too, in case the summary was deleted while someone had it open.
    generation = store.next_generation(name, root.get("attributes", {}).get("generation", 0))
    files = _encode(summary, generation, "v2" if _naming(root) == "default" else "default")

    def put(path: str) -> None:
        folder.put(f"{key}/{path}", files[path], durable=True)

    store.map(put, [path for path in files if not path.endswith("zarr.json")])
    put("zarr.json")
    # The previous chunks of a variable that remains are kept, for whoever has it open.
    for path in folder.tree(key):
        match = _ARRAY_FILE.fullmatch(path)
        if match and match[1] not in summary.variables:
            folder.delete(f"{key}/{path}")
    store.map(put, [path for path in files if path.endswith("/zarr.json")])


def summary_names(folder: Folder) -> list[str]:
    """Return the names of the summaries in a folder."""
    keys = sorted(key for key in folder.names("") if key.endswith(".zarr") and key != ROOT)
    names = [key.removesuffix(".zarr") for key in keys]
    return [name for name in names if _has_our_attributes(folder, name) or _record_of_extended(folder, name)]


def _has_our_attributes(folder: Folder, name: str) -> bool:
    return read_attributes(folder, f"{name}.zarr").get("format") == FORMAT


def _record_of_extended(folder: Folder, name: str) -> Record | None:
    """Return the record behind a summary whose attributes the user has replaced, as `to_zarr(mode="a")` does.

    It is that of the last run of its name, unless that run is unfinished and so may not have written it.
    """
    if _has_our_attributes(folder, name) or "trials" not in _stored_arrays(read_metadata(folder, f"{name}.zarr")):
        return None
    record = read_attributes(folder, f"{ROOT}/runs/{name}")
    return record if record and not record.get("running") else None


def _load(folder: Folder, name: str) -> xr.Dataset:
    # Without `zarr_format`, Zarr looks for the files of format 2, and S3 may refuse to say that they are missing.
    summary: xr.Dataset = xr.open_zarr(folder.place(f"{name}.zarr"), chunks=None, zarr_format=3)
    return summary.load().drop_encoding()


def read_summary(folder: Folder, name: str) -> xr.Dataset:
    """Load a summary into memory, as the run that wrote it returned it, with any variables that were added since."""
    check_version(folder.place(f"{name}.zarr"), read_attributes(folder, f"{name}.zarr"))
    summary = _load(folder, name)
    summary.attrs = _without_bookkeeping(summary.attrs)
    record = _record_of_extended(folder, name)
    if record:  # which gives the attributes back, all but the run's warnings and its libraries' versions
        blank = Summary(Plan.from_record(record), Store(folder)).dataset()
        summary.attrs |= blank.attrs | {"versions": "{}"}
    return summary


def find_summary(place: str | os.PathLike[str]) -> tuple[Folder, str]:
    """Return the folder and name of the summary at a path or URL, with or without its `.zarr`."""
    place = os.fspath(place)
    parent, slash, name = place.rstrip("/").rpartition("/")
    folder, name = open_folder(parent or slash or "."), name.removesuffix(".zarr")
    beside = summary_names(folder)
    if name in beside:
        return folder, name
    suggestions = [folder.place(f"{other}.zarr") for other in beside]
    suggestions += [f"{place}/{other}.zarr" for other in summary_names(open_folder(place))]
    raise InputError(f"{place} is not a summary. Use {' or '.join(suggestions) or 'the OUT/NAME.zarr of a run'}.")


def record_of(store: Store, name: str) -> Record | None:
    """Return the record of the run that wrote a summary.

    Where the store has lost it, the summary's own config serves, unless that names a file or function of the user's.
    """
    attributes = read_attributes(store.folder, f"{name}.zarr")
    if attributes.get("format") != FORMAT:
        return _record_of_extended(store.folder, name)
    for group in ("runs", "earlier"):
        for record in store.runs(group).values():
            if record_key(record) == attributes["plan"]:
                return record
    config = json.loads(attributes["config"])
    if '"_target_"' in attributes["config"] or any(scenario.get("covariance") for scenario in config["scenario"]):
        return None
    return {
        "config": config | PLACEMENT,
        "study": attributes["study"] or None,
        "command": attributes["command"],
        "fingerprints": {},
        "covariances": {},
    }
