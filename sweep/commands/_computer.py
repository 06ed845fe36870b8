"""Computing the batches that a store lacks."""

import contextlib
import functools
import importlib
import time
from collections.abc import Sequence

from sweep._errors import RunError
from sweep._forks import may_fork, on_every_cpu
from sweep._progress import Progress, say
from sweep.batches import Series
from sweep.cluster import ActorSetup, BatchError, Chunk, LocalPool, Pool, Sample, has_cluster, open_pool
from sweep.code import Shipment
from sweep.plan import Needs, Plan
from sweep.store import Store, Writer

Missing = dict[Series, list[int]]  # the numbers of the batches

# A private Ray takes about three seconds to start. Up to these seconds of modelled work, a run does without it.
SMALL_FOR_ONE_PROCESS, SMALL_FOR_FORKS = 2, 8


def find_missing(store: Store, needs: Needs) -> Missing:
    store.verify(needs)
    missing = {series: store.missing(series, count) for series, count in needs.items()}
    return {series: numbers for series, numbers in missing.items() if numbers}


def counts(missing: Missing) -> Needs:
    return {series: len(numbers) for series, numbers in missing.items()}


class Computer(contextlib.ExitStack):
    """Computes the missing batches of some plans. Ray starts when it is first needed, and is left on `close`."""

    def __init__(self, store: Store, plans: Sequence[Plan], needs: Needs, samples: Sequence[Sample]) -> None:
        """`needs` has every series that may be asked for. The actors must reproduce the `samples`."""
        super().__init__()
        self.store, self.plans, self.settings = store, plans, plans[0].config.settings
        self.needs, self.samples = needs, samples
        self.has_computed = False
        self._ray_pool: Pool | None = None

    def compute(self, needs: Needs, last: bool) -> None:
        """Store the batches of `needs` that are missing. Unless this is the `last` call, a cluster's CPUs are held."""
        missing = find_missing(self.store, needs)
        self.store.map(lambda series: self.store.declare(series, needs[series], series in missing), needs)
        if not missing:
            return
        self.has_computed = True
        trials = sum(series.rows * len(numbers) for series, numbers in missing.items())
        work = sum(series.seconds * len(numbers) for series, numbers in missing.items())
        pool = self._pool(missing, work)
        by_key = {series.key: series for series in missing}
        progress = Progress(trials, work, live=self.settings.workers != 0)

        def keep(chunks: list[Chunk]) -> None:
            writer.add(chunks)
            for key, _, _ in chunks:
                progress.advance(by_key[key].rows, by_key[key].seconds)

        with contextlib.closing(progress), contextlib.closing(Writer(self.store, missing)) as writer:
            try:
                pool.run(missing, keep, progress.show, last)
            except BatchError as error:
                raise RunError(f"A batch {self._locate(error.series)} {error}") from None
        batches, elapsed = sum(map(len, missing.values())), time.monotonic() - progress.started
        how = f"with the workers {pool.busy_share:.0%} busy" if isinstance(pool, Pool) else "without Ray"
        say(f"Computed {batches:,} batches in {elapsed:.1f} s, {how}.")

    @functools.cached_property
    def _shipment(self) -> Shipment:
        return Shipment.of(function for series in self.needs for function in series.experiment.functions)

    def _pool(self, missing: Missing, work: float) -> Pool | LocalPool:
        if self._ray_pool is None:
            programs = sorted({program for series in missing for program in series.experiment.programs})
            if self.settings.workers == 0:
                return LocalPool(programs, self._locate)
            if self._is_small(work):
                return LocalPool(programs, self._locate, functools.partial(on_every_cpu, meanwhile=_import_outputs))
            setup = ActorSetup(programs, self._shipment, self.samples)
            self._ray_pool = self.enter_context(open_pool(self.settings, setup, meanwhile=_import_outputs))
        return self._ray_pool

    def _is_small(self, work: float) -> bool:
        """Whether to do without Ray unasked. That is never so for a user's code, which may be slow, hang or crash."""
        if self.settings.workers or has_cluster(self.settings.address) or self._shipment.leaves_traces:
            return False
        return work < (SMALL_FOR_FORKS if may_fork() else SMALL_FOR_ONE_PROCESS)

    def _locate(self, series: Series) -> str:
        """Whose series it is and at which point, for a message."""
        for plan in self.plans:
            for at, job in plan.jobs:
                if series.experiment in (job.trials.experiment, job.calibration):
                    detectors = ", ".join(dict.fromkeys(map(str, job.group.detectors)))[:80]
                    purpose = " for the thresholds" if series.experiment == job.calibration else ""
                    return f"of {detectors}{purpose} at {plan.grid.describe(at)}"
        return f"of the series {series.key}"


def _import_outputs() -> None:
    """Import what writes the summary and the figures. That takes a second, best spent while waiting."""
    importlib.import_module("sweep.commands._outputs")
    importlib.import_module("sweep.commands._figures").import_drawing_libraries()
    importlib.import_module("zarr")
