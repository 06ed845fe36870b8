"""A series as a sharded Zarr array: a chunk for each batch, and a file for many chunks.

We write the bytes ourselves, because a chunk costs about 3 ms through Zarr's arrays, which is more than a batch
of cheap trials. Each chunk ends in a checksum, so a batch is finished exactly when it verifies. docs/store.md has
the format, and the tests read what is written here with plain Zarr.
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
_CHECKSUM_BYTES = 4
_INDEX_BYTES = 16 * SHARD + _CHECKSUM_BYTES  # a shard ends in the offset and size of each chunk
_ABSENT = 2**64 - 1  # the offset and size of a chunk that is not there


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
class SeriesInStore:
    """A series that is known only from its metadata in a store."""

    key: str
    rows: int = field(compare=False)
    dtype: np.dtype[Any] = field(compare=False)
    definition: dict[str, Any] = field(compare=False)

    @staticmethod
    def of(key: str, metadata: dict[str, Any]) -> "SeriesInStore":
        attributes = metadata["attributes"]
        dtype = np.dtype([(name, "<f8", tuple(shape)) for name, shape in attributes["columns"]])
        return SeriesInStore(key, attributes["definition"]["rows"], dtype, attributes["definition"])


def _with_checksum(data: bytes) -> bytes:
    return data + int(google_crc32c.value(data)).to_bytes(_CHECKSUM_BYTES, "little")


def verifies(chunk: bytes) -> bool:
    """Tell whether some bytes end in the checksum of the rest."""
    data, checksum = chunk[:-_CHECKSUM_BYTES], chunk[-_CHECKSUM_BYTES:]
    return bool(data) and google_crc32c.value(data) == int.from_bytes(checksum, "little")


def encode(records: Array) -> bytes:
    """Return the chunk that holds a batch of records."""
    return _with_checksum(bytes(_ZSTD.encode(records.view(np.uint8))))


def decode_chunk(chunk: bytes) -> bytes:
    """Return the bytes of a chunk's records."""
    return bytes(_ZSTD.decode(chunk[:-_CHECKSUM_BYTES]))


def pack_shard(chunks: Mapping[int, bytes]) -> bytes:
    """Return the file of a shard, from its chunks by batch number."""
    numbers = sorted(chunks)
    sizes = np.array([len(chunks[number]) for number in numbers])
    offsets = sizes.cumsum() - sizes
    index = np.full((SHARD, 2), _ABSENT, "<u8")
    index[np.array(numbers) % SHARD] = np.column_stack([offsets, sizes])
    return b"".join([*(chunks[number] for number in numbers), _with_checksum(index.tobytes())])


def unpack_shard(data: bytes, shard: int) -> dict[int, bytes]:
    """Return those chunks of a shard's file that verify, by batch number."""
    if len(data) < _INDEX_BYTES or not verifies(data[-_INDEX_BYTES:]):
        return {}
    index = np.frombuffer(data[-_INDEX_BYTES:-_CHECKSUM_BYTES], "<u8").reshape(SHARD, 2)
    chunks = {}
    for number, (offset, size) in enumerate(index.tolist(), start=shard * SHARD):
        if size == _ABSENT:
            continue
        chunk = data[offset : offset + size]
        if verifies(chunk):
            chunks[number] = chunk
    return chunks


def array_metadata(series: Stored, count: int) -> dict[str, Any]:
    """Return the Zarr metadata of a series of `count` batches: a table of doubles, with a row for each record."""
    columns = series.dtype.itemsize // 8
    plain = {"name": "bytes", "configuration": {"endian": "little"}}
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
