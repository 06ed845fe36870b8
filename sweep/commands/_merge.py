"""`sweep merge`: bringing one folder's trials and summaries into another.

Each step leaves the folder whole, so the command may be killed and run again.
"""

import functools
import itertools
import json
import os
import warnings
from collections.abc import Callable

import numpy as np

from detectors.inputs import InputError
from sweep.commands._records import as_finished, command_with
from sweep.plan import record_key
from sweep.store import ROOT, Record, SeriesInStore, Store, decode_chunk, read_attributes, read_metadata
from sweep.summary import read_summary, record_of, summary_names, write_summary


def merge_folders(target: Store, source: Store) -> None:
    """Bring all of `source` into `target`. Nothing of either is replaced."""
    summaries = summary_names(source.folder)
    if not (summaries or source.runs()):
        raise InputError(f"{source.folder.place()} holds no runs. Use the out of a run.")
    if os.path.realpath(target.folder.place()) == os.path.realpath(source.folder.place()):
        raise InputError(f"{source.folder.place()} is given twice. Use `sweep merge OUT OTHER`.")
    with target.folder.held():
        target.map(functools.partial(_check_agreement, target, source), source.files.keys() & target.files.keys())
        target.create()
        copied = sum(target.map(functools.partial(_copy_series, target, source), list(source.files)))
        print(f"Copied {copied:,} batches from {source.folder.place()} into {target.folder.place()}.")
        for name, note in source.runs("notes").items():
            _merge_note(target, name, note)
        summarised = set()
        for name in summaries:
            record = record_of(source, name)
            _copy_summary(target, source, name, record)
            if record:
                summarised.add(record_key(record))
        for name, record in source.runs().items():
            if record_key(record) not in summarised:
                _copy_unfinished_run(target, name, record)


def _merge_note(target: Store, name: str, note: Record) -> None:
    """Copy a note that the target lacks. Of a function's revisions it needs both lists, to find all their trials."""
    merged = existing = target.note(name)
    if not existing:
        merged = note
    elif "revisions" in note:
        merged = existing | {"revisions": list(dict.fromkeys([*existing["revisions"], *note["revisions"]]))}
    if merged != existing:
        target.write_note(name, merged)


def _check_agreement(target: Store, source: Store, key: str) -> None:
    """Refuse to mix two series of one name that a user's function has filled with different numbers.

    A name cannot see all that a function depends on, such as a file of weights that differs between two machines.
    """
    definition = read_attributes(source.folder, f"{ROOT}/{key}").get("definition", {})
    if definition.get("kind") == "Timing" or "_target_" not in json.dumps(definition):
        return
    for shard in sorted(source.files[key].keys() & target.files[key].keys()):
        ours, theirs = target.chunks(key, shard), source.chunks(key, shard)
        common = ours.keys() & theirs.keys()
        if not common:
            continue
        if not all(_agree(ours[number], theirs[number]) for number in common):
            raise InputError(
                f"{target.folder.place()} and {source.folder.place()} hold different numbers for the series {key}, "
                "so nothing was merged. A function of yours answered differently in the two, perhaps because of a "
                "file that it reads. Keep the folders apart."
            )
        return


def _agree(chunk: bytes, other: bytes) -> bool:
    """Tell whether two chunks are equal to single precision. Rounding may also tip a rare choice, as of an angle."""
    if chunk == other:
        return True
    values, other_values = np.frombuffer(decode_chunk(chunk)), np.frombuffer(decode_chunk(other))
    return bool(np.isclose(values, other_values, rtol=1e-3, atol=0, equal_nan=True).mean() >= 0.99)


def _copy_series(target: Store, source: Store, key: str) -> int:
    """Copy the batches of a series that the target lacks, and return how many they were."""
    metadata = read_metadata(source.folder, f"{ROOT}/{key}")
    if "attributes" not in metadata:
        warnings.warn(f"{source.folder.place(f'{ROOT}/{key}')} is damaged, and was left out.", stacklevel=1)
        return 0
    series = SeriesInStore.of(key, metadata)
    count = metadata["shape"][0] // series.rows
    lacking = set(target.missing(series, count))
    target.declare(series, count, writing=bool(lacking))
    copied = 0
    for shard in list(source.files[key]):
        chunks = {number: chunk for number, chunk in source.chunks(key, shard).items() if number in lacking}
        if chunks:
            target.write(key, shard, chunks)
            copied += len(chunks)
    return copied


def _copy_summary(target: Store, source: Store, name: str, record: Record | None) -> None:
    summary = read_summary(source.folder, name)

    def key_under(candidate: str) -> str:
        return record_key(_renamed(record, candidate)) if record else str(summary.attrs["plan"])

    new_name = _free_name(target, name, key_under)
    config = json.loads(summary.attrs["config"]) | {"name": new_name}
    renamed = summary.assign_attrs(name=new_name, plan=key_under(new_name), config=json.dumps(config))
    if record is None:
        write_summary(target, renamed)
    else:
        new_record = _renamed(record, new_name)
        target.record(new_name, new_record | {"running": True})  # which claims the name and protects the trials
        write_summary(target, renamed.assign_attrs(command=new_record["command"]))
        target.record(new_name, as_finished(new_record))
    _announce("Summary", name, new_name)


def _copy_unfinished_run(target: Store, name: str, record: Record) -> None:
    new_name = _free_name(target, name, lambda candidate: record_key(_renamed(record, candidate)))
    if new_name not in target.runs():  # else the target has this very run, and may have finished it
        target.record(new_name, _renamed(record, new_name) | {"running": True})
    _announce("Unfinished run", name, new_name)


def _announce(what: str, name: str, new_name: str) -> None:
    if new_name == name:
        print(f"{what}: {name}")
    else:
        print(f"{what}: {new_name}, which was {name}: that name is another run's here")


def _renamed(record: Record, name: str) -> Record:
    if record["config"]["name"] == name:
        return record
    return record | {"config": record["config"] | {"name": name}, "command": command_with(record, f"name={name}")}


def _free_name(target: Store, name: str, key_under: Callable[[str], str]) -> str:
    """Return the first of NAME, NAME-2, NAME-3, … that is unused, or that this same run has already.

    `key_under` gives the key that the run's record would have under a name.
    """
    runs = target.runs()

    def is_free(candidate: str) -> bool:
        holders = set()
        if target.folder.names(f"{candidate}.zarr"):
            summary_key = read_attributes(target.folder, f"{candidate}.zarr").get("plan")
            is_half_written = summary_key is None and runs.get(candidate, {}).get("running")
            if not is_half_written:
                holders.add(summary_key)
        if candidate in runs:
            holders.add(record_key(runs[candidate]))
        return holders <= {key_under(candidate)}

    numbered = (f"{name}-{number}" for number in itertools.count(2))
    return next(filter(is_free, itertools.chain([name], numbered)))
