"""SigMF recordings, archives and collections.

The `sigmf` library reads the description, opens archives and checks the checksum. `_streams` reads the samples.
"""

import json
from pathlib import Path
from typing import Any

from detectors.inputs import InputError
from sweep.recordings._streams import Dataset, Stream, notes_on_types

COMPRESSED_ARCHIVES = (".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_SIGMF_SUFFIXES = (".sigmf-meta", ".sigmf-data", ".sigmf-collection", ".sigmf", *COMPRESSED_ARCHIVES)


def sigmf_path(path: Path) -> Path | None:
    """Give the file that describes a SigMF recording, which may be named by its data file or without a suffix."""
    if path.suffix == ".sigmf-data":
        candidates = [path.with_suffix(".sigmf-meta")]
    elif path.name.endswith(_SIGMF_SUFFIXES):
        candidates = [path]
    elif path.exists():
        candidates = []
    else:
        candidates = [Path(f"{path}{suffix}") for suffix in (".sigmf-meta", ".sigmf-collection", ".sigmf")]
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def sigmf_files(path: Path) -> list[Path]:
    """List the files of the recording or collection that `path` describes, that file first."""
    if path.suffix == ".sigmf-collection":
        files = [path]
        for member in _collection_members(path):
            files += sigmf_files(member)
        return files
    if path.suffix == ".sigmf-meta":
        dataset = json.loads(path.read_bytes())["global"].get("core:dataset")
        return [path, path.parent / dataset if dataset else path.with_suffix(".sigmf-data")]
    return [path]


def open_sigmf(path: Path) -> Stream:
    """Open a recording, an archive, or a collection whose recordings are the channels, in its order."""
    members = _collection_members(path) if path.suffix == ".sigmf-collection" else [path]
    recordings = [_open_recording(member) for member in members]
    datasets = tuple(map(_dataset_of, members, recordings))

    lengths = sorted({dataset.snapshots for dataset in datasets})
    rates = {recording.get_global_field("core:sample_rate") for recording in recordings}
    if len(lengths) != 1 or len(rates) != 1:
        raise InputError(
            f"The recordings of {path} differ in length or sample rate, so they are not one array's channels. "
            f"Their lengths are {', '.join(map(str, lengths))}. Collect recordings that were sampled together."
        )

    frequencies = set()
    for recording in recordings:
        frequencies |= {capture.get("core:frequency") for capture in recording.get_captures()}
    warnings = []
    if len(frequencies - {None}) > 1:
        warnings.append(
            f"{path} was recorded at several frequencies, between which the spacing in wavelengths differs. "
            "Its captures were read as one. Save one frequency, or look at them apart with frame=."
        )
    return Stream(datasets, notes_on_types([dataset.dtype for dataset in datasets]), tuple(warnings))


def _collection_members(path: Path) -> list[Path]:
    """List the descriptions of a collection's recordings, in its order."""
    streams = json.loads(path.read_bytes())["collection"]["core:streams"]
    names = [stream["name"] if isinstance(stream, dict) else stream[0] for stream in streams]  # SigMF allows both
    return [path.parent / f"{name.removesuffix('.sigmf-meta')}.sigmf-meta" for name in names]


def _open_recording(path: Path) -> Any:
    import sigmf

    for file in sigmf_files(path):
        if not file.is_file():
            raise InputError(f"{path} describes samples in {file}, which is missing. Keep the two files together.")
    if path.suffix == ".sigmf-meta":
        _refuse_broken_snapshot(path)
    recording = sigmf.fromfile(path, skip_checksum=True)
    if recording.get_global_field("core:sha512"):  # the library would also hash a file that declares no checksum
        recording = sigmf.fromfile(path)
    return recording


def _refuse_broken_snapshot(path: Path) -> None:
    """Explain a recording that ends within a snapshot, of which the library says only that it cannot reshape it."""
    from sigmf.sigmffile import dtype_info

    description = json.loads(path.read_bytes())
    fields = description["global"]
    dtype, channels = fields["core:datatype"], fields.get("core:num_channels", 1)
    header_bytes = sum(capture.get("core:header_bytes", 0) for capture in description.get("captures", []))
    data_file = sigmf_files(path)[1]
    size = data_file.stat().st_size
    snapshot_bytes = channels * dtype_info(dtype)["sample_size"]
    left_over = (size - header_bytes - fields.get("core:trailing_bytes", 0)) % snapshot_bytes
    if left_over:
        raise InputError(
            f"{data_file} ends within a snapshot: with {channels} channels of {dtype}, each has {snapshot_bytes} "
            f"bytes. Check both in {path.name}. If the recording broke off, cut it to {size - left_over:,} bytes."
        )


def _dataset_of(path: Path, recording: Any) -> Dataset:
    """Say where the samples of an opened recording lie, and refuse any that `Dataset` cannot read."""
    dtype = recording.get_global_field("core:datatype")
    if not dtype.startswith("c"):
        raise InputError(
            f"{path} is real-valued ({dtype}), which cannot tell an angle from its mirror image. "
            "Use a recording of complex samples."
        )
    # Only the first capture may have a header, and only if the library's offset skips it.
    header_bytes = [capture.get("core:header_bytes", 0) for capture in recording.get_captures()]
    if any(header_bytes[1:]) or sum(header_bytes[:1]) > recording.data_offset:
        raise InputError(f"{path} has headers among its samples (core:header_bytes). Save the samples without them.")
    content = recording.data_file or recording.data_buffer
    channels = recording.get_global_field("core:num_channels")
    return Dataset(content, recording.data_offset, dtype, channels, recording.sample_count)
