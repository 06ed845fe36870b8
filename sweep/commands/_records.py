"""The record that a run keeps in its store, from which later commands know what it needs.

Beside the config, a record lists the run's series by name and its dimensions in order. So `status` and `prune` do
not depend on a config planning to the same series again, in another process or another release.
"""

import json
import shlex
from collections.abc import Mapping
from typing import Any, NamedTuple

from sweep._progress import say
from sweep.config import PLACEMENT, parse_recorded
from sweep.plan import Plan, needs_of, record_key
from sweep.store import Record, Store, read_attributes


class ListedSeries(NamedTuple):
    """A series as a record lists it."""

    key: str  # its name in the store
    rows: int  # records in a batch
    record_bytes: int
    batches: int  # the most that the run computes
    least_batches: int  # fewer than `batches` where `precision` may stop early


def _listing(plan: Plan) -> Record:
    most = needs_of(plan)
    least = needs_of(plan, 1) if plan.config.settings.precision else most
    series = {
        series.key: {
            "rows": series.rows,
            "record_bytes": series.dtype.itemsize,
            "batches": batches,
            "least_batches": least.get(series, 0),
        }
        for series, batches in most.items()
    }
    dimensions = [
        {"name": name, "size": len(values), "physical": name in plan.grid.physical}
        for name, values in plan.grid.dimensions.items()
    ]
    return {"series": series, "dimensions": dimensions}


def with_listing(record: Record) -> Record:
    """Return a record with its series and dimensions. One of an earlier release lacks them, and is planned again."""
    if "series" in record:
        return record
    return record | _listing(Plan.from_record(record))


def listed_series(record: Record) -> list[ListedSeries]:
    return [ListedSeries(key, **about) for key, about in record["series"].items()]


def lacks_batches(store: Store, record: Record) -> bool:
    """Tell whether the store lacks any batch that a run is sure to need."""
    needs = {series: series.least_batches for series in listed_series(record)}
    store.verify(needs)
    return any(store.missing(series, count) for series, count in needs.items())


def as_finished(record: Record) -> Record:
    return {key: value for key, value in record.items() if key != "running"}


def command_with(record: Record, override: str) -> str:
    """Return a run's command with one more override. A call from Python is only described, so it stays as it is."""
    command = str(record["command"])
    return command if command.startswith("sweep.run") else f"{command} {shlex.quote(override)}"


def record_start(store: Store, plan: Plan) -> None:
    """Record that a run has begun, and say so if it will replace a summary of another config."""
    name, key = plan.config.settings.name, record_key(plan.record)
    summary = read_attributes(store.folder, f"{name}.zarr")
    changed_keys = _changed_keys(summary, plan) if summary.get("plan") not in (None, key) else []
    if changed_keys:
        say(
            f"Note: this run replaces {store.folder.place(f'{name}.zarr')}, which differs from it in "
            f"{', '.join(changed_keys)}. The old trials stay. To keep both summaries, give each run a name=. "
            f"The old one came from: {summary['command']}"
        )
    record = plan.record | _listing(plan)

    def start(previous: Record) -> Record:
        _keep_earlier(store, previous, key)
        is_repeat = summary.get("plan") == key and previous.get("series") == record["series"]
        return record if is_repeat and not previous.get("running") else record | {"running": True}

    store.change_record(name, start)


def record_end(store: Store, plan: Plan) -> None:
    """Record that a run's summary is written."""
    key = record_key(plan.record)

    def end(previous: Record) -> Record:
        if "series" in previous and record_key(previous) == key:
            return as_finished(previous) | plan.record
        _keep_earlier(store, previous, key)  # in a bucket, another run may have taken the name meanwhile
        return plan.record | _listing(plan)

    store.change_record(plan.config.settings.name, end)


def _keep_earlier(store: Store, previous: Record, new_key: str) -> None:
    """Set aside a record that is about to be replaced, since a summary or a copy of one may come from it."""
    if previous and record_key(previous) != new_key:
        store.record(record_key(previous), previous, "earlier")


def _changed_keys(summary: Mapping[str, Any], plan: Plan) -> list[str]:
    """Return the top-level keys in which a summary's config differs from the plan's."""
    old = parse_recorded(json.loads(summary["config"]) | PLACEMENT).as_data()
    new = plan.record["config"]
    return [key for key in new if json.dumps(old.get(key), sort_keys=True) != json.dumps(new[key], sort_keys=True)]
