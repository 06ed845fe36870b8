"""What is done and what is left: `sweep status` and `--dry-run`. Neither writes anything."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from detectors.inputs import InputError, UserCodeError
from detectors.search import compiled, usable_cpus
from sweep._progress import bytes_text, seconds_text
from sweep.batches import Series, Trials
from sweep.cluster import cluster_address
from sweep.commands._computer import counts, find_missing
from sweep.commands._records import ListedSeries, command_with, listed_series, with_listing
from sweep.commands._run import prepare
from sweep.config import Config
from sweep.plan import Needs, combine_needs, needs_of, record_key
from sweep.store import Record, Store, read_attributes


class _Amount(NamedTuple):
    """So many batches, with their trials and their size."""

    batches: int
    trials: int
    size: int  # bytes: those in the store where the batches are `stored`, and else those before compression
    stored: bool

    def __str__(self) -> str:
        if not self.batches:
            return "nothing"
        size = bytes_text(self.size) if self.stored else f"up to {bytes_text(self.size)}"
        return f"{self.batches:,} batches, {self.trials:,} trials, {size}"


def _amount(batches: dict[ListedSeries, int], stored_in: Store | None = None) -> _Amount:
    trials = sum(series.rows * count for series, count in batches.items())
    if stored_in:
        size = sum(map(stored_in.size, batches))
    else:
        size = sum(series.rows * series.record_bytes * count for series, count in batches.items())
    return _Amount(sum(batches.values()), trials, size, stored_in is not None)


def _missing(store: Store, needs: dict[ListedSeries, int]) -> dict[ListedSeries, int]:
    store.verify(needs)
    return {series: len(store.missing(series, count)) for series, count in needs.items()}


def _done(store: Store, listed: Iterable[ListedSeries]) -> _Amount:
    missing = _missing(store, {series: series.batches for series in listed})
    return _amount({series: series.batches - count for series, count in missing.items()}, store)


def _run_status(store: Store, name: str, record: Record) -> list[str]:
    listed = listed_series(record)
    # A summary names its run, unless the user has added to it in a way that replaced its attributes.
    summary_key = read_attributes(store.folder, f"{name}.zarr").get("plan", record_key(record))
    is_written = bool(store.folder.names(f"{name}.zarr")) and summary_key == record_key(record)
    is_written = is_written and not record.get("running")
    # Under `precision`, the batches beyond the least were never needed if the run has ended without them.
    needs = {series: series.least_batches if is_written else series.batches for series in listed}
    done, missing = _done(store, listed), _amount(_missing(store, needs))
    is_finished = is_written and not missing.batches

    share = done.batches / (done.batches + missing.batches)
    state = "finished" if is_finished else f"unfinished, {share:.0%} done"
    points = math.prod(dimension["size"] for dimension in record["dimensions"] if dimension["physical"])
    bound = "at most " if missing.batches and record["config"]["precision"] else ""
    lines = [
        f"{name}: {state}; {points:,} {'point' if points == 1 else 'points'}",
        f"  done:    {done}",
        f"  missing: {bound}{missing}",
    ]
    if not is_finished:
        lines.append(f"  resume:  {command_with(record, f'out={store.folder.place()}')}")
    return lines


def status(store: Store) -> str:
    """Describe each run in a store: what is done, what is missing, and the command that resumes it."""
    records = {name: with_listing(record) for name, record in store.runs().items()}
    if not records:
        raise InputError(f"{store.folder.place()} holds no runs. Use the out of a run.")
    lines = []
    longest: dict[str, ListedSeries] = {}  # runs share series
    for name, record in records.items():
        lines += _run_status(store, name, record)
        for series in listed_series(record):
            if series.batches >= longest.get(series.key, series).batches:
                longest[series.key] = series
    lines.append(f"These runs together: {_done(store, longest.values())}")
    return "\n".join(lines)


def _estimate_seconds(missing: Needs) -> float:
    """Estimate one core's time from the cost model, scaled by timing the largest series of each kind."""
    modelled: dict[int, dict[Series, float]] = defaultdict(dict)  # seconds, by kind and series
    for series, count in missing.items():
        modelled[series.kind][series] = count * series.seconds
    total = 0.0
    for seconds in modelled.values():
        sample = Trials(max(seconds, key=seconds.__getitem__).experiment)
        for program in sample.experiment.programs:
            compiled(program)
        start = time.perf_counter()
        try:
            sample.compute(0)
        except UserCodeError as error:
            raise InputError(str(error)) from None
        scale = (time.perf_counter() - start) / sample.seconds
        total += scale * sum(seconds.values())
    return total


def dry_run(configs: Sequence[Config]) -> str:
    """Describe what running some configs would compute, and the time and disk that it would take."""
    run, settings = prepare(configs), configs[0].settings
    plans, store = run.plans, run.store
    needs = combine_needs(needs_of(plan) for plan in plans)
    listed = {ListedSeries(one.key, one.rows, one.dtype.itemsize, count, count): count for one, count in needs.items()}
    missing = _amount(_missing(store, listed))
    seconds = _estimate_seconds(counts(find_missing(store, needs)))
    workers = settings.workers
    if workers is None:
        workers = 1 if cluster_address(settings.address) else usable_cpus()
    bound = "at most " if any(plan.config.settings.precision for plan in plans) else ""
    return "\n".join(
        [
            f"Points:         {sum(plan.grid.points for plan in plans):,}",
            f"Trials:         {bound}{_amount(listed)}, thresholds included",
            f"Already stored: {_done(store, listed)}",
            f"To compute:     {bound}{missing}",
            f"Estimated time: {bound}{seconds_text(seconds / max(workers, 1))} with workers={workers}",
            f"Estimated disk: up to {bytes_text(missing.size)} more in {store.folder.place()}",
        ]
    )
