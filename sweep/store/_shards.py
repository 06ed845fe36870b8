"""A series as a sharded Zarr array: a chunk for each batch, and a file for many chunks.

We write the bytes ourselves, which is much faster than through Zarr's arrays. Each chunk ends in a
checksum, so a batch is finished exactly when it verifies. docs/results.md has the format.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import google_crc32c
import numpy as np
from numcodecs import Zstd

from detectors.inputs import Array

SHARD = 128  # batches in a file
_ZSTD = Zstd(level=-1)  # the actors compress, since moving bytes is what limits the driver
_ABSENT, _INDEX = 2**64 - 1, 16 * SHARD + 4


class Named(Protocol):
    """What the store needs of a series to find its batches."""

    @property
    def key(self) -> str: ...


class Stored(Named, Protocol):
    """What the store needs of a series to read and write it."""

    @property
    def rows(self) -> int: ...
    @property
    def dtype(self) -> np.dtype[Any]: ...
    @property
    def definition(self) -> dict[str, Any]: ...


@dataclass(frozen=True)
class Described:
    """A series as its metadata tells it."""

    key: str
    rows: int = field(compare=False)
    dtype: np.dtype[Any] = field(compare=False)
    definition: dict[str, Any] = field(compare=False)

    @staticmethod
    def of(key: str, metadata: dict[str, Any]) -> "Described":
        attributes = metadata["attributes"]
        dtype = np.dtype([(name, "<f8", tuple(shape)) for name, shape in attributes["columns"]])
        return Described(key, attributes["definition"]["rows"], dtype, attributes["definition"])


def _sealed(data: bytes) -> bytes:
    return data + int(google_crc32c.value(data)).to_bytes(4, "little")


def is_whole(chunk: bytes) -> bool:
    return len(chunk) > 4 and google_crc32c.value(chunk[:-4]) == int.from_bytes(chunk[-4:], "little")


def encode(records: Array) -> bytes:
    return _sealed(bytes(_ZSTD.encode(records.view(np.uint8))))


def decode_chunk(chunk: bytes) -> bytes:
    return bytes(_ZSTD.decode(chunk[:-4]))


def pack_shard(chunks: Mapping[int, bytes]) -> bytes:
    """From the chunks by batch number, all of one shard."""
    numbers = sorted(chunks)
    index, sizes = np.full((SHARD, 2), _ABSENT, "<u8"), np.array([len(chunks[number]) for number in numbers])
    index[np.array(numbers) % SHARD] = np.column_stack([sizes.cumsum() - sizes, sizes])
    return b"".join([*(chunks[number] for number in numbers), _sealed(index.tobytes())])


def unpack_shard(data: bytes, shard: int) -> dict[int, bytes]:
    """The chunks that verify, by batch number."""
    if len(data) < _INDEX or not is_whole(data[-_INDEX:]):
        return {}
    index = np.frombuffer(data[-_INDEX:-4], "<u8").reshape(SHARD, 2).tolist()
    chunks = {
        shard * SHARD + place: data[start : start + size]
        for place, (start, size) in enumerate(index)
        if size != _ABSENT
    }
    return {number: chunk for number, chunk in chunks.items() if is_whole(chunk)}


def array_metadata(series: Stored, count: int) -> dict[str, Any]:
    columns, plain = series.dtype.itemsize // 8, {"name": "bytes", "configuration": {"endian": "little"}}
    compressed = {"name": "zstd", "configuration": {"level": _ZSTD.level, "checksum": False}}
    sharding = {
        "chunk_shape": [series.rows, columns],
        "codecs": [plain, compressed, {"name": "crc32c"}],
        "index_codecs": [plain, {"name": "crc32c"}],
        "index_location": "end",
    }
    layout = [[name, list(series.dtype[name].shape)] for name in series.dtype.names or ()]
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": [count * series.rows, columns],
        "dimension_names": [f"record_{count * series.rows}", f"column_{columns}"],  # xarray wants one size for a name
        "data_type": "float64",
        "fill_value": "NaN",
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [SHARD * series.rows, columns]}},
        "chunk_key_encoding": {"name": "v2", "configuration": {"separator": "."}},
        "codecs": [{"name": "sharding_indexed", "configuration": sharding}],
        "attributes": {"columns": layout, "definition": series.definition},
    }
