"""`sweep prune`: deleting the trials that nothing uses. When in doubt, it keeps them.

Each step leaves the folder whole, so the command may be killed and run again.
"""

import contextlib
import functools
import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from detectors.inputs import InputError
from sweep._progress import bytes_text
from sweep.commands._records import lacks_batches, with_listing
from sweep.plan import record_key
from sweep.store import FORMAT, ROOT, Record, Store, read_attributes
from sweep.summary import record_of

RecordPlace = tuple[str, str]  # a record's group and name


def prune(store: Store, agreed: bool) -> None:
    """List the series that no summary and no unfinished run uses. Delete them if the user has `agreed`, or agrees."""
    if not store.folder.names(ROOT):
        raise InputError(f"{store.folder.place()} holds no runs. Use the out of a run.")
    with store.folder.held():
        used, _ = _find_uses(store)
        sizes = {key: _size(store, key) for key in store.files if key not in used}
        if not sizes:
            print("Nothing to prune: a summary or an unfinished run uses every trial.")
            return
        _print_listing(store, sizes)
        if not (agreed or _user_agrees("Delete them? [y/N] ")):
            print("Nothing was deleted. --yes deletes them without asking.")
            return
        used, idle_records = _find_uses(store)  # again, because a bucket has no lock and the question took time
        for group, name in idle_records:
            store.forget(name, group)
        unused = sizes.keys() - used
        store.map(store.remove, unused)
        print(f"Freed {bytes_text(sum(sizes[key] for key in unused))}.")


def _find_uses(store: Store) -> tuple[set[str], list[RecordPlace]]:
    """Return the series of every summary and unfinished run, and the records that none of those needs."""
    records = _read_records(store)
    in_use = list(_summaries_records(store, list(records.values())))
    for (group, name), record in records.items():
        place = f"{ROOT}/{group}/{name}"
        if group == "runs" and (record.get("running") or lacks_batches(store, _listed(store, place, record))):
            in_use.append((place, record))
    used: set[str] = set()
    for place, record in in_use:
        listed = _listed(store, place, record)
        used.update(listed["series"])
        # Planning an earlier release's record again may give other names than its run used. They would be absent.
        was_planned_again = "series" not in record and record in records.values()
        if was_planned_again and not listed["series"].keys() <= store.files.keys():
            raise _doubt(store, place)
    keys = {record_key(record) for _, record in in_use}
    return used, [place for place, record in records.items() if record_key(record) not in keys]


def _doubt(store: Store, place: str) -> InputError:
    return InputError(
        f"Which trials {store.folder.place(place)} uses cannot be told, so nothing was deleted. "
        "Run its command again, or remove it."
    )


def _listed(store: Store, place: str, record: Record) -> Record:
    try:
        return with_listing(record)
    except InputError:
        raise _doubt(store, place) from None


def _read_records(store: Store) -> dict[RecordPlace, Record]:
    runs = store.runs()
    for name in sorted(store.folder.names(f"{ROOT}/runs") - runs.keys()):
        is_damaged = "zarr.json" in store.folder.names(f"{ROOT}/runs/{name}")  # and no stray file, as .DS_Store is
        if is_damaged:
            raise _doubt(store, f"{ROOT}/runs/{name}")
    records = {("runs", name): record for name, record in runs.items()}
    return records | {("earlier", name): record for name, record in store.runs("earlier").items()}


def _summaries_records(store: Store, records: list[Record]) -> Iterator[tuple[str, Record]]:
    """Yield each summary in the folder with every record that it may have come from."""
    for place in sorted(store.folder.names("")):
        if not place.endswith(".zarr") or place == ROOT:
            continue
        name, attributes = place.removesuffix(".zarr"), read_attributes(store.folder, place)
        if attributes.get("format") == FORMAT and "plan" in attributes:
            is_summary, record = True, record_of(store, name)
            sources = [record] if record else []
        else:
            # `to_zarr(mode="a")` replaces a summary's attributes. Then any run of its name may have written it.
            is_summary = {"trials", "detector"} <= store.folder.names(place)
            sources = [record for record in records if record["config"]["name"] == name]
        if is_summary and not sources:
            raise _doubt(store, place)
        for record in sources:
            yield place, record


def _size(store: Store, key: str) -> int:
    return sum(sum(sizes.values()) for sizes in store.files[key].values())


def _print_listing(store: Store, sizes: dict[str, int]) -> None:
    sizes_by_kind: dict[str, list[int]] = defaultdict(list)
    descriptions = store.map(functools.partial(_describe, store), sizes)
    for description, size in zip(descriptions, sizes.values(), strict=True):
        sizes_by_kind[description].append(size)
    print(f"No summary uses these {len(sizes):,} series of trials, {bytes_text(sum(sizes.values()))} in all:")
    for description in sorted(sizes_by_kind, key=lambda kind: -sum(sizes_by_kind[kind])):
        kind_sizes = sizes_by_kind[description]
        print(f"  {len(kind_sizes):6,} series {bytes_text(sum(kind_sizes)):>8}  {description}")


def _describe(store: Store, key: str) -> str:
    """Say in a few words what a series holds, from whichever of these parts its definition has."""
    definition = read_attributes(store.folder, f"{ROOT}/{key}").get("definition")
    if not definition:
        return "damaged"
    experiment = definition.get("experiment", {})
    words = [_function_name(experiment.get("custom")) or experiment.get("search", {}).get("method")]
    if "interference" in experiment:
        N = experiment["interference"].get("N")
        words.append(f"N={N} L={experiment.get('L')} K={experiment.get('K', 'known')}")
    if "scene" in experiment:
        words.append(f"scene {_function_name(experiment['scene'])}")
    if experiment.get("calibration"):
        words.append("thresholds")
    elif experiment.get("signal") not in (None, False):  # a target with every key at its default is `{}`
        words.append("with a target")
    else:
        words.append("noise")
    return ", ".join(filter(None, words))


def _function_name(definition: Any) -> str | None:
    """Return the name of the user's function that a part of a definition stands for, if it does."""
    with contextlib.suppress(KeyError, TypeError, ValueError):
        return str(json.loads(definition["options"])["_target_"])
    return None


def _user_agrees(question: str) -> bool:
    try:
        return input(question).strip().lower() in ("y", "yes")
    except EOFError:
        print()
        return False
