"""What is done and what is left: `sweep status` and `--dry-run`. Neither writes anything."""

import time
from collections import defaultdict
from collections.abc import Sequence
from shlex import quote

from detectors.catalogue import DetectorError
from detectors.inputs import InputError
from detectors.search import compiled, usable_cpus
from sweep._progress import bytes_text, seconds_text
from sweep.batches import Series, Trials
from sweep.cluster import cluster_address
from sweep.code import importable
from sweep.commands._run import counts, find_missing, prepare
from sweep.config import Config
from sweep.plan import Needs, Plan, merge, needs_of, record_key, size_of
from sweep.store import Store, read_metadata


def _amount(needs: Needs, store: Store | None = None) -> str:
    """With a `store`, the size that they have in it; else the size before compression."""
    size = bytes_text(sum(map(store.size, needs))) if store else f"up to {bytes_text(size_of(needs))}"
    trials = sum(series.rows * count for series, count in needs.items())
    return f"{sum(needs.values()):,} batches, {trials:,} trials, {size}" if any(needs.values()) else "nothing"


def _split(store: Store, needs: Needs) -> tuple[Needs, Needs]:
    missing = counts(find_missing(store, needs))
    return {series: count - missing.get(series, 0) for series, count in needs.items()}, missing


def status(store: Store) -> str:
    folder, lines, everything = store.folder, [], []
    for name, data in store.runs().items():
        plan = Plan.from_record(data)
        done, missing = _split(store, needs_of(plan))
        written = read_metadata(folder, f"{name}.zarr").get("attributes", {}).get("plan") == record_key(plan.record)
        if written and plan.config.settings.precision:
            missing = _split(store, needs_of(plan, 1))[1]  # the rest was never needed
        share = sum(done.values()) / (sum(done.values()) + sum(missing.values()))
        state = "finished" if written and not missing else f"unfinished, {share:.0%} done"
        lines.append(f"{name}: {state}; {plan.grid.points:,} point{'s' * (plan.grid.points > 1)}")
        lines.append(f"  done:    {_amount(done, store)}")
        lines.append(f"  missing: {'at most ' * bool(missing and plan.config.settings.precision)}{_amount(missing)}")
        if state != "finished":
            lines.append(
                f"  resume:  {plan.config.command}"
                + f" {quote(f'out={folder.place()}')}" * (not plan.config.command.startswith("sweep.run"))
            )
        everything.append(done)
    if not lines:
        raise InputError(f"{folder.place()} holds no runs. Use the out of a run.")
    return "\n".join([*lines, f"These runs together: {_amount(merge(everything), store)}"])


def _seconds(missing: Needs) -> float:
    """The cost model, scaled by timing the largest series of each search on this machine."""
    kinds: dict[int, dict[Series, float]] = defaultdict(dict)
    for series, count in missing.items():
        kinds[series.kind][series] = count * series.seconds
    total = 0.0
    for work in kinds.values():
        sample = Trials(max(work, key=work.__getitem__).experiment)
        for program in sample.experiment.measure.programs:
            compiled(program)
        start = time.perf_counter()
        try:
            sample.compute(0)
        except DetectorError as error:
            raise InputError(str(error)) from None
        total += sum(work.values()) * (time.perf_counter() - start) / sample.seconds
    return total


def dry_run(configs: Sequence[Config]) -> str:
    plans, _, _, store = prepare(configs)
    settings, needs = configs[0].settings, merge(needs_of(plan) for plan in plans)
    done, missing = _split(store, needs)
    workers = settings.workers or (1 if cluster_address(settings.address) else usable_cpus())
    with importable(configs[0].folders):
        seconds = _seconds(missing)
    bound = "at most " * any(plan.config.settings.precision is not None for plan in plans)
    return "\n".join(
        [
            f"Points:         {sum(plan.grid.points for plan in plans):,}",
            f"Trials:         {bound}{_amount(needs)}, thresholds included",
            f"Already stored: {_amount(done, store)}",
            f"To compute:     {bound}{_amount(missing)}",
            f"Estimated time: {bound}{seconds_text(seconds / workers)} with workers={workers}",
            f"Estimated disk: up to {bytes_text(size_of(missing))} more in {store.folder.place()}",
        ]
    )
