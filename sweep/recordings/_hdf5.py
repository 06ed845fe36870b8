"""HDF5 files, MATLAB's of version 7.3 among them."""

import functools
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np

from detectors.inputs import Array, InputError
from sweep.recordings._variables import Variable, Variables, numeric

MAX_LINKS = 100_000


def read_hdf5(path: Path, matlab: bool) -> Variables:
    import h5py

    def read(name: str) -> Array:
        with h5py.File(path, "r") as file:
            array = np.asarray(file[name][()])
        return array.T if matlab else array  # MATLAB stores its axes in reverse

    found: Variables = {}
    seen = set()
    with h5py.File(path, "r") as file:
        pending: deque[tuple[str, Any, tuple[Any, ...]]] = deque([("", file, (file.id,))])
        for _ in range(MAX_LINKS):
            if not pending:
                return found
            name, item, above = pending.popleft()
            if isinstance(item, h5py.Group) and "MATLAB_sparse" not in item.attrs:
                members = ((key, item.get(key)) for key in item if not key.startswith("#"))  # None for a broken link
                pending += [
                    (f"{name}/{key}".lstrip("/"), member, (*above, member.id))
                    for key, member in members
                    if member is not None and member.id not in above
                ]
            elif isinstance(item, h5py.Dataset) and _holds_numbers(item):
                shape = (item.shape + item.dtype.shape)[:: -1 if matlab else 1]
                found[name.replace("/", ".")] = Variable(shape, functools.partial(read, name), alias=item.id in seen)
                seen.add(item.id)
    raise InputError(f"{path} has over {MAX_LINKS:,} groups and datasets, the limit. Save the part you need.")


def _holds_numbers(dataset: Any) -> bool:
    other = dataset.attrs.get("MATLAB_class") in (b"char", b"logical") or "MATLAB_empty" in dataset.attrs
    return bool(dataset.shape) and numeric(dataset.dtype) and not other
