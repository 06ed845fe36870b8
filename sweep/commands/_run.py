"""A run: compute what is missing, summarise, repeat while `precision` wants more, then write."""

import contextlib
import functools
import importlib
import itertools
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from detectors.inputs import InputError
from sweep._errors import RunError
from sweep._progress import Progress, bytes_text, say
from sweep.batches import Series
from sweep.cluster import BatchError, Briefing, LocalPool, Pool, cluster_address, open_pool
from sweep.code import Shipment
from sweep.commands._forks import on_every_cpu
from sweep.commands._records import record_start
from sweep.config import Config
from sweep.plan import Needs, Plan, check, merge, needs_of, size_of
from sweep.store import Store, Writer, check_ours, open_folder

if TYPE_CHECKING:
    import xarray as xr

Missing = dict[Series, list[int]]


def find_missing(store: Store, needs: Needs) -> Missing:
    store.verify(needs)
    return {series: numbers for series, count in needs.items() if (numbers := store.missing(series, count))}


def counts(missing: Missing) -> Needs:
    return {series: len(numbers) for series, numbers in missing.items()}


class Prepared(NamedTuple):
    plans: list[Plan]
    cautions: list[list[str]]  # of each plan
    code: list[object]
    store: Store


def prepare(configs: Sequence[Config]) -> Prepared:
    """Every check that can be made without writing."""
    planned, settings = [Plan.of(config) for config in configs], configs[0].settings
    cautions = [check(plan) for plan, _ in planned]
    for caution in dict.fromkeys(itertools.chain(*cautions)):
        warnings.warn(caution, stacklevel=1)
    if settings.workers != 0:
        cluster_address(settings.address)
    try:
        store = Store(open_folder(settings.out))
        for config in configs:
            check_ours(store, config.settings.name)
    except OSError as error:
        raise InputError(
            f"out={settings.out} cannot be used: {error.strerror or error}. Use a folder you may write to."
        ) from None
    return Prepared([plan for plan, _ in planned], cautions, [code for _, code in planned], store)


@functools.cache
def _import_outputs() -> None:
    """xarray and Matplotlib take a second to import, so that is left until the actors are starting."""
    importlib.import_module("sweep.commands._outputs")
    importlib.import_module("sweep.commands._gallery").import_drawing_libraries()
    importlib.import_module("zarr")


class _Computer:
    """Computes missing batches. The pool opens with the first, and closes with `stack`."""

    def __init__(self, stack: contextlib.ExitStack, run: Prepared, everything: Needs) -> None:
        self.stack, self.run, self.everything = stack, run, everything
        self.pool: Pool | LocalPool | None = None

    def _open(self, missing: Missing) -> Pool | LocalPool:
        plans = self.run.plans
        programs = sorted({program for series in missing for program in series.experiment.measure.programs})
        if plans[0].config.settings.workers == 0:
            return LocalPool(programs, functools.partial(_where, plans=plans))
        functions = [function for series in self.everything for function in series.experiment.functions]
        briefing = Briefing(programs, Shipment.of(functions))
        return self.stack.enter_context(open_pool(plans[0].config.settings, briefing, _import_outputs))

    def compute(self, needs: Needs) -> None:
        plans, store = self.run.plans, self.run.store
        missing = find_missing(store, needs)
        store.map(lambda series: store.declare(series, needs[series], series in missing), needs)
        if not missing:
            return
        if self.pool is None:
            self.pool = self._open(missing)
        sizes, pool, by_key = counts(missing), self.pool, {series.key: series for series in missing}
        trials, batches = sum(series.rows * count for series, count in sizes.items()), sum(sizes.values())
        work = sum(series.seconds * count for series, count in sizes.items())
        progress = Progress(trials, work, live=isinstance(pool, Pool))

        def keep(chunks: list[tuple[str, int, bytes]]) -> None:
            if isinstance(pool, Pool):
                _import_outputs()
            writer.add(chunks)
            for key, _, _ in chunks:
                progress.advance(by_key[key].rows, by_key[key].seconds)

        with contextlib.closing(progress), contextlib.closing(Writer(store, missing)) as writer:
            try:
                pool.run(missing, keep, progress.show, last=not any(plan.config.settings.precision for plan in plans))
            except BatchError as error:
                raise RunError(f"A batch {_where(error.series, plans)} {error}") from None
        elapsed = time.monotonic() - progress.started
        how = f"with the workers {pool.busy_share:.0%} busy" if isinstance(pool, Pool) else "in this process"
        say(f"Computed {batches:,} batches in {elapsed:.1f} s, {how}.")


def _where(series: Series, plans: Sequence[Plan]) -> str:
    for grid, at, job in ((plan.grid, *item) for plan in plans for item in plan.jobs):
        if series.experiment in (job.trials.experiment, job.calibration):
            whose = ", ".join(dict.fromkeys(map(str, job.group.detectors)))[:80]
            return f"of {whose}{' for the thresholds' * (series.experiment == job.calibration)} at {grid.describe(at)}"
    return f"of the series {series.key}"


def write_outputs(run: Prepared, summaries: Mapping[str, "xr.Dataset"]) -> None:
    """Write the summaries, the table and the figures."""
    from sweep.commands._outputs import finish

    finish(run.store, run.plans, summaries, list(itertools.chain(*run.cautions)))


def execute(
    configs: Sequence[Config], write: Callable[[Prepared, Mapping[str, "xr.Dataset"]], None] = write_outputs
) -> dict[str, "xr.Dataset"]:
    """Run sweeps together, sharing their trials, and return their summaries. `write` gets them under the lock."""
    run = prepare(configs)
    plans, store = run.plans, run.store
    needs = merge(needs_of(plan, 1 if plan.config.settings.precision else None) for plan in plans)
    if (size := size_of(counts(find_missing(store, needs)))) > (free := store.folder.free_bytes()):
        raise InputError(
            f"out={store.folder.place()} has {bytes_text(free)} free, and new trials need up to {bytes_text(size)}. "
            "Use another out, or fewer trials."
        )
    try:
        with store.folder.held():
            store.look_again()  # another run may have had the folder until now
            for plan in plans:
                record_start(store, plan)
            summaries = _complete(run, needs)
            write(run, summaries)
    except OSError as error:
        raise RunError(f"Writing to out={store.folder.place()} failed: {error}.") from None
    return summaries


def _complete(run: Prepared, needs: Needs) -> dict[str, "xr.Dataset"]:
    with contextlib.ExitStack() as stack:
        computer = _Computer(stack, run, needs)
        computer.compute(needs)
        if last := not any(plan.config.settings.precision for plan in run.plans):
            stack.close()  # summarising needs none of the cluster's CPUs
        from sweep.summary import Summary, in_turn

        summaries = [Summary(plan, run.store, said) for plan, said in zip(run.plans, run.cautions, strict=True)]
        connected = not last or run.store.folder.shared  # to Ray or to a bucket, and no connection survives a fork
        spread = in_turn if connected or run.plans[0].config.settings.workers == 0 else on_every_cpu
        while needs := merge(summary.update(spread) for summary in summaries):
            computer.compute(needs)
    if computer.pool is None:
        say("Nothing to compute: every batch is stored already.")
    return {summary.settings.name: summary.dataset() for summary in summaries}
