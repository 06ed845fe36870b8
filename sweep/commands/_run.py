"""A run: compute what is missing, summarise, repeat while `precision` wants more, then write."""

import contextlib
import importlib
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

from detectors.inputs import InputError
from detectors.search import compiled, compiled_before
from sweep._errors import RunError
from sweep._progress import Progress, bytes_text, say
from sweep.batches import Series
from sweep.cluster import BatchError, Pool, caller_started_ray, cluster, split_address
from sweep.code import own_source
from sweep.commands._receipt import Receipt
from sweep.config import Config, Settings
from sweep.plan import Needs, Plan, check_size, merge, needs_of, size_of
from sweep.store import Batch, Store, check_ours, open_folder

if TYPE_CHECKING:
    import xarray as xr

Missing = dict[Series, list[int]]
NOTHING = "Nothing to compute: every batch is stored already."


def find_missing(store: Store, needs: Needs) -> Missing:
    return {series: numbers for series, count in needs.items() if (numbers := store.missing(series, count))}


def counts(missing: Missing) -> Needs:
    return {series: len(numbers) for series, numbers in missing.items()}


def prepare(configs: Sequence[Config]) -> tuple[list[Plan], dict[str, bytes], Store]:
    """Every check that can be made without writing. Also returns the source of the user's detectors."""
    planned, settings = [Plan.of(config) for config in configs], configs[0].settings
    for plan, _ in planned:
        check_size(plan)
    if settings.address not in (None, "auto", "local"):
        split_address(str(settings.address))
    try:
        store = Store(open_folder(settings.out))
        for config in configs:
            check_ours(store, config.settings.name)
    except OSError as error:
        raise InputError(
            f"out={settings.out} cannot be used: {error.strerror or error}. Use a folder you may write to."
        ) from None
    return [plan for plan, _ in planned], {path: source for _, code in planned for path, source in code.items()}, store


def _import_outputs() -> None:
    """xarray and Matplotlib take a second to import, so that is left until Ray is starting."""
    importlib.import_module("sweep.commands._outputs")


class _Computer:
    """Computes missing batches. Ray starts with the first, and stops with `stack`."""

    def __init__(self, stack: contextlib.ExitStack, store: Store, settings: Settings, code: dict[str, bytes]) -> None:
        self.stack, self.store, self.settings, self.code = stack, store, settings, code
        self.pool: Pool | None = None

    def _start(self) -> Pool:
        address = None if self.settings.address == "local" else self.settings.address
        if not (address or caller_started_ray() or compiled_before()):
            compiled()  # here, where the user sees the notice, and once for all the actors
        self.stack.enter_context(cluster(address, self.settings.workers, _import_outputs))

        return self.stack.enter_context(contextlib.closing(Pool(self.code | own_source(), self.settings.workers)))

    def compute(self, needs: Needs, plans: Sequence[Plan]) -> None:
        self.store.map(lambda item: self.store.declare(*item), needs.items())
        if not (missing := find_missing(self.store, needs)):
            return
        pool = self.pool = self.pool or self._start()

        sizes = counts(missing)
        trials, batches = sum(series.rows * count for series, count in sizes.items()), sum(sizes.values())
        progress = Progress(trials, sum(series.seconds * count for series, count in sizes.items()))

        def store(chunks: list[tuple[Batch, bytes]]) -> None:
            self.store.write(chunks)
            for (series, _), _ in chunks:
                progress.advance(series.rows, series.seconds)

        before = pool.busy_seconds
        with contextlib.closing(progress):
            try:
                pool.run(
                    ((series, n) for series, numbers in missing.items() for n in numbers), batches, store, progress.show
                )
            except BatchError as error:
                raise RunError(f"A batch {_where(error.batch[0], plans)} failed again and again: {error}") from None
        elapsed = time.monotonic() - progress.started
        busy = (pool.busy_seconds - before) / elapsed / max(len(pool.workers), 1)
        say(f"Computed {batches:,} batches in {elapsed:.1f} s, with the workers {min(busy, 1):.0%} busy.")


def _where(series: Series, plans: Sequence[Plan]) -> str:
    for grid, at, job in ((plan.grid, *item) for plan in plans for item in plan.jobs):
        if series.experiment in (job.trials.experiment, job.calibration):
            whose = ", ".join(grid.dimensions["detector"][place] for place in job.team.places)
            return f"of {whose}{' for the thresholds' * (series.experiment == job.calibration)} at {grid.describe(at)}"
    return f"of the series {series.key}"


def execute(configs: Sequence[Config]) -> None:
    """Run sweeps together, sharing their trials."""
    plans, code, store = prepare(configs)
    needs = merge(needs_of(plan, 1 if plan.config.settings.precision else None) for plan in plans)
    if (size := size_of(counts(find_missing(store, needs)))) > (free := store.folder.free_bytes()):
        raise InputError(
            f"out={store.folder.place()} has {bytes_text(free)} free, and new trials need up to {bytes_text(size)}. "
            "Use another out, or fewer trials."
        )
    try:
        with store.folder.held():
            for plan in plans:
                store.record(plan.config.settings.name, plan.as_data())
            if receipt := Receipt.find(store, plans):
                say(NOTHING)
            else:
                summaries = _complete(plans, code, store, needs)
                from sweep.commands._outputs import finish

                receipt = finish(store, summaries)
                receipt.leave(store, plans)
    except OSError as error:
        raise RunError(f"Writing to out={store.folder.place()} failed: {error}.") from None
    receipt.show()


def _complete(plans: Sequence[Plan], code: dict[str, bytes], store: Store, needs: Needs) -> dict[str, "xr.Dataset"]:
    with contextlib.ExitStack() as stack:
        computer = _Computer(stack, store, plans[0].config.settings, code)
        computer.compute(needs, plans)
        from sweep.summary import Summary

        summaries = [Summary(plan, store) for plan in plans]
        while needs := merge(summary.update() for summary in summaries):
            computer.compute(needs, plans)
        if computer.pool is None:
            say(NOTHING)
    return {summary.settings.name: summary.dataset() for summary in summaries}
