"""HDF5 files, among them MATLAB's of version 7.3 and those of Octave's `save -hdf5`.

Both programs keep arrays by columns, so their axes appear reversed in the file. Octave also makes each variable a
group, with the members `type` and `value`.
"""

import functools
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from detectors.inputs import Array, InputError
from sweep.recordings._octave import range_variable
from sweep.recordings._variables import Variable, Variables, is_numeric

MAX_LINKS = 100_000


class _Node(NamedTuple):
    """A group or a dataset, as reached by one way through the links."""

    content: Any
    location: str  # in the file, as in R/value
    name: str  # as its author knows it, as in R
    ancestors: tuple[Any, ...]  # the identities of the groups on the way, by which a circle of links is told
    octave_type: str | None = None


def read_hdf5(path: Path, from_matlab: bool) -> Variables:
    """List the numeric datasets of a file, each as `group.name`."""
    import h5py

    def read(location: str, reverse_axes: bool) -> Array:
        with h5py.File(path, "r") as file:
            array = np.asarray(file[location][()])
        return array.T if reverse_axes else array

    variables: Variables = {}
    first_names: dict[Any, str] = {}
    with h5py.File(path, "r") as file:
        for node in _datasets(file, path):
            dataset = node.content
            if node.octave_type and node.octave_type.endswith("range"):
                base, limit, increment = dataset[()].tolist()[:3]
                variable = range_variable(base, limit, increment)
            elif _holds_numbers(dataset):
                reverse_axes = from_matlab or node.octave_type is not None
                shape = dataset.shape + dataset.dtype.shape
                read_dataset = functools.partial(read, node.location, reverse_axes)
                variable = Variable(shape[::-1] if reverse_axes else shape, read_dataset)
            else:
                continue
            # Links may give a dataset several names, and its location is one more. All but the first are aliases.
            first_name = first_names.setdefault(dataset.id, node.name)
            for name in (node.name, node.location.replace("/", ".")):
                alias_of = None if name == first_name else first_name
                variables.setdefault(name, variable._replace(alias_of=alias_of))
    return variables


def linked_files(path: Path) -> list[Path]:
    """List the other files in which a file's datasets lie."""
    import h5py

    with h5py.File(path, "r") as file:
        homes = {Path(node.content.file.filename) for node in _datasets(file, path)}
    return sorted(home for home in homes if not home.samefile(path))


def _datasets(file: Any, path: Path) -> Iterator[_Node]:
    """Walk the file breadth first, so that a dataset comes first under its shortest name."""
    import h5py

    pending = deque([_Node(file, "", "", (file.id,))])
    for _ in range(MAX_LINKS):
        if not pending:
            return
        node = pending.popleft()
        if isinstance(node.content, h5py.Dataset):
            yield node
        elif isinstance(node.content, h5py.Group):
            pending += _members(node)
    raise InputError(f"{path} has over {MAX_LINKS:,} groups and datasets, the limit. Save the part you need.")


def _members(node: _Node) -> Iterator[_Node]:
    """Give the members of a group that may hold numbers. An Octave variable's one member is its value."""
    group = node.content
    if "MATLAB_sparse" in group.attrs or "OCTAVE_EMPTY_MATRIX" in group.attrs:
        return
    if "OCTAVE_NEW_FORMAT" in group.attrs:
        octave_type, value = group["type"][()].decode(), group["value"]
        if not any(word in octave_type for word in ("string", "bool", "sparse", "function")):
            yield _Node(value, f"{node.location}/value", node.name, (*node.ancestors, value.id), octave_type)
        return
    for key in group:
        if key.startswith("#") or (node.octave_type == "cell" and key == "dims"):  # the programs' own bookkeeping
            continue
        member = group.get(key)  # None for a broken link
        if member is not None and member.id not in node.ancestors:
            location = f"{node.location}/{key}".lstrip("/")
            name = f"{node.name}.{key}".removeprefix(".")
            yield _Node(member, location, name, (*node.ancestors, member.id))


def _holds_numbers(dataset: Any) -> bool:
    """Tell whether a dataset is a numeric array. MATLAB stores text, truth values and objects as numbers too."""
    attributes = dataset.attrs
    is_text_or_truth = attributes.get("MATLAB_class") in (b"char", b"logical")
    if is_text_or_truth or "MATLAB_empty" in attributes or "MATLAB_object_decode" in attributes:
        return False
    return bool(dataset.shape) and is_numeric(dataset.dtype)
