"""`sweep prune` and `sweep merge`. Each step leaves the folder whole, so either may be killed and run again."""

import functools
import itertools
import json
import os
import shlex
import warnings
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from detectors.inputs import InputError
from sweep._progress import bytes_text
from sweep.commands._run import find_missing
from sweep.plan import Plan, needs_of, record_key
from sweep.store import ROOT, Described, Store, read_metadata
from sweep.summary import read_summary, record_of, summary_names, write_summary


def _in_use(store: Store) -> tuple[set[str], list[tuple[str, str]]]:
    """The series of every summary and of every unfinished run, and the records that nothing needs."""
    summaries = {name: record_of(store, name) for name in summary_names(store.folder)}
    unreadable = [
        key
        for key in store.folder.names("")
        if key.endswith(".zarr") and key != ROOT and not read_metadata(store.folder, key)
    ]
    runs = store.runs()
    lost = [f"{name}.zarr" for name, record in summaries.items() if record is None]
    lost += [
        key
        for key in unreadable
        if key.removesuffix(".zarr") in runs and not runs[key.removesuffix(".zarr")].get("running")
    ]
    lost += sorted(store.folder.names(f"{ROOT}/runs") - {"zarr.json", *runs} - summaries.keys())
    if lost:
        raise InputError(
            f"Which trials {lost[0]} uses cannot be told, so nothing was deleted. Run its command again, or remove it."
        )
    used = {record_key(record): record for record in summaries.values() if record}
    for record in runs.values():
        plan = Plan.from_record(record)
        if record.get("running") or find_missing(store, needs_of(plan, 1 if plan.config.settings.precision else None)):
            used[record_key(record)] = record
    idle = [
        (name, group)
        for group in ("runs", "earlier")
        for name, record in store.runs(group).items()
        if record_key(record) not in used
    ]
    return {series.key for record in used.values() for series in needs_of(Plan.from_record(record))}, idle


def _describe(store: Store, key: str) -> str:
    definition = read_metadata(store.folder, f"{ROOT}/{key}").get("attributes", {}).get("definition", {})
    experiment = definition.get("experiment", {})
    what = "thresholds" if experiment.get("calibration") else "with a target" if "signal" in experiment else "noise"
    sizes = f"N={experiment.get('interference', {}).get('N')} L={experiment.get('L')} K={experiment.get('K', 'known')}"
    whose = (
        json.loads(experiment["custom"]["options"])["_target_"]
        if "custom" in experiment
        else experiment.get("search", {}).get("method")
    )
    return f"{whose}, {sizes}, {what}" if definition else "damaged"


def prune(store: Store, agreed: bool) -> None:
    if not store.folder.names(ROOT):
        raise InputError(f"{store.folder.place()} holds no runs. Use the out of a run.")
    with store.folder.held():
        used = _in_use(store)[0]
        sizes = {
            key: sum(sum(names.values()) for names in shards.values())
            for key, shards in store.files.items()
            if key not in used
        }
        if not sizes:
            print("Nothing to prune: a summary or an unfinished run uses every trial.")
            return
        kinds: dict[str, list[int]] = defaultdict(list)
        for size, kind in zip(sizes.values(), store.map(functools.partial(_describe, store), sizes), strict=True):
            kinds[kind].append(size)
        print(f"No summary uses these {len(sizes):,} series of trials, {bytes_text(sum(sizes.values()))} in all:")
        for kind, own in sorted(kinds.items(), key=lambda item: -sum(item[1])):
            print(f"  {len(own):6,} series {bytes_text(sum(own)):>8}  {kind}")
        if not (agreed or _asked("Delete them? [y/N] ")):
            print("Nothing was deleted. --yes deletes them without asking.")
            return
        used, idle = _in_use(store)  # an object store has no lock, and the question took time
        for name, group in idle:
            store.forget(name, group)
        store.map(store.remove, unused := sizes.keys() - used)
        print(f"Freed {bytes_text(sum(sizes[key] for key in unused))}.")


def _asked(question: str) -> bool:
    try:
        return input(question).strip().lower() in ("y", "yes")
    except EOFError:
        print()
        return False


def _copy_series(target: Store, source: Store, key: str) -> int:
    metadata = read_metadata(source.folder, f"{ROOT}/{key}")
    if "attributes" not in metadata:
        warnings.warn(f"{source.folder.place(f'{ROOT}/{key}')} is damaged, and was left out.", stacklevel=1)
        return 0
    series, copied = Described.of(key, metadata), 0
    count = metadata["shape"][0] // series.rows
    lacking = set(target.missing(series, count))
    target.declare(series, count, writing=bool(lacking))
    for shard in list(source.files[key]):
        if chunks := {number: chunk for number, chunk in source.chunks(key, shard).items() if number in lacking}:
            target.write(key, shard, chunks)
            copied += len(chunks)
    return copied


def _renamed(record: dict[str, Any], name: str) -> dict[str, Any]:
    if record["config"]["name"] == name:
        return record
    command = record["command"] + f" {shlex.quote(f'name={name}')}" * (not record["command"].startswith("sweep.run"))
    return record | {"config": record["config"] | {"name": name}, "command": command}


def _free_name(target: Store, name: str, key_under: Callable[[str], str]) -> str:
    """Its own, unless that is another run's. A name that an earlier merge gave it is found again."""
    runs = target.runs()
    for candidate in itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2))):
        summary = read_metadata(target.folder, f"{candidate}.zarr").get("attributes", {}).get("plan")
        holders = {summary, candidate in runs and record_key(runs[candidate])} - {None, False}
        if holders == {key_under(candidate)} or not (holders or target.folder.names(f"{candidate}.zarr")):
            return candidate
    raise AssertionError


def merge_folders(target: Store, source: Store) -> None:
    """Bring all of `source` into `target`. Nothing of either is replaced."""
    names = summary_names(source.folder)
    if not (names or source.runs()):
        raise InputError(f"{source.folder.place()} holds no runs. Use the out of a run.")
    if os.path.realpath(target.folder.place()) == os.path.realpath(source.folder.place()):
        raise InputError(f"{source.folder.place()} is given twice. Use `sweep merge OUT OTHER`.")
    with target.folder.held():
        target.create()
        copied = sum(target.map(functools.partial(_copy_series, target, source), list(source.files)))
        print(f"Copied {copied:,} batches from {source.folder.place()} into {target.folder.place()}.")
        finished = {name: record_of(source, name) for name in names}
        keys = {record_key(record) for record in finished.values() if record}
        unfinished = [
            (name, record | {"running": True}, False)
            for name, record in source.runs().items()
            if record_key(record) not in keys
        ]
        for name, record, summarised in [*((name, record, True) for name, record in finished.items()), *unfinished]:
            _bring(target, source, name, record, summarised)


def _bring(target: Store, source: Store, name: str, record: dict[str, Any] | None, summarised: bool) -> None:
    summary = read_summary(source.folder, name) if summarised else None

    def key_under(candidate: str) -> str:
        return record_key(_renamed(record, candidate)) if record else str(summary is not None and summary.attrs["plan"])

    new = _free_name(target, name, key_under)
    if record:
        target.record(new, _renamed(record, new) | {"running": True})
    if summary is not None:
        about = {
            "name": new,
            "plan": key_under(new),
            "config": json.dumps(json.loads(summary.attrs["config"]) | {"name": new}),
        }
        write_summary(
            target, summary.assign_attrs(about | ({"command": _renamed(record, new)["command"]} if record else {}))
        )
        if record:
            target.record(new, {key: value for key, value in _renamed(record, new).items() if key != "running"})
    what = "Summary" if summarised else "Unfinished run"
    print(f"{what}: {new}" + f", which was {name}: that name is another run's here" * (new != name))
