"""The record that a run keeps in its store, from which later commands know what it needs."""

import json
from collections.abc import Mapping
from typing import Any

from sweep._progress import say
from sweep.config import PLACEMENT, recorded
from sweep.plan import Plan, record_key
from sweep.store import Store, read_metadata


def record_start(store: Store, plan: Plan) -> None:
    """Record a run. The summary that it will replace keeps its own record until then."""
    name, folder = plan.config.settings.name, store.folder
    attributes, key = read_metadata(folder, f"{name}.zarr").get("attributes", {}), record_key(plan.record)
    if (earlier := store.runs().get(name)) and record_key(earlier) == attributes.get("plan") != key:
        store.record(attributes["plan"], earlier, "earlier")
    if attributes.get("plan") not in (None, key) and (changed := _changes(attributes, plan)):
        say(
            f"Note: this run replaces {folder.place(f'{name}.zarr')}, which has another {', '.join(changed)}. To keep "
            f"both, give each a name=; its trials stay, so that costs nothing. It came from: {attributes['command']}"
        )
    store.record(name, plan.record | ({} if attributes.get("plan") == key else {"running": True}))


def _changes(attributes: Mapping[str, Any], plan: Plan) -> list[str]:
    old, new = recorded(json.loads(attributes["config"]) | PLACEMENT).as_data(), plan.record["config"]
    return [name for name in new if json.dumps(old[name], sort_keys=True) != json.dumps(new[name], sort_keys=True)]


def record_end(store: Store, plan: Plan) -> None:
    """Record that a run's summary is written."""
    store.record(plan.config.settings.name, plan.record)
