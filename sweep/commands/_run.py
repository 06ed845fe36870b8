"""A run: check, compute what is missing, summarise, repeat while `precision` wants more trials, and write."""

import itertools
import traceback
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from detectors.inputs import InputError
from sweep._errors import RunError
from sweep._forks import in_turn, on_every_cpu
from sweep._progress import bytes_text, say
from sweep.batches import forget_draws
from sweep.cluster import cluster_address
from sweep.commands._computer import Computer, counts, find_missing
from sweep.commands._records import record_start
from sweep.commands._reuse import ReuseCheck
from sweep.config import Config
from sweep.plan import Needs, Plan, check, combine_needs, needs_of, size_of
from sweep.store import Store, check_ours, open_folder

if TYPE_CHECKING:
    import xarray as xr


class Prepared(NamedTuple):
    """Sweeps that have passed every check, and the store that they share."""

    plans: list[Plan]
    cautions: list[list[str]]  # the warnings of each plan
    reuse: ReuseCheck
    store: Store


def prepare(configs: Sequence[Config]) -> Prepared:
    """Plan the sweeps and make every check, that of stored trials included. Nothing is written."""
    settings = configs[0].settings
    plans, cautions = [], []
    for config in configs:
        forget_draws()  # a scene of the same name may have drawn otherwise in an earlier run
        try:
            plan = Plan.of(config)
            cautions.append(check(plan))
        except InputError as error:
            if settings.workers == 0 and error.__cause__:  # a user's code raised while it was planned for
                traceback.print_exception(error.__cause__)
            raise
        plans.append(plan)
    if settings.workers != 0:
        cluster_address(settings.address)
    store = _open_store(configs)
    reuse = ReuseCheck(store, plans)
    for place, plan in enumerate(plans):
        plans[place], cautions_of_code = reuse.revised(plan)
        cautions[place] += cautions_of_code
    for caution in dict.fromkeys(itertools.chain(*cautions)):
        warnings.warn(caution, stacklevel=1)
    return Prepared(plans, cautions, reuse, store)


def _open_store(configs: Sequence[Config]) -> Store:
    out = configs[0].settings.out
    try:
        store = Store(open_folder(out))
        for config in configs:
            check_ours(store, config.settings.name)
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"out={out} cannot be used: {reason}. Use a folder you may write to.") from None
    return store


def write_outputs(run: Prepared, summaries: Mapping[str, "xr.Dataset"]) -> None:
    """Write the summaries, the table and the figures."""
    from sweep.commands._outputs import finish

    finish(run.store, run.plans, summaries, list(itertools.chain(*run.cautions)))


def execute(
    configs: Sequence[Config], write: Callable[[Prepared, Mapping[str, "xr.Dataset"]], None] = write_outputs
) -> dict[str, "xr.Dataset"]:
    """Run sweeps together, sharing their trials, and return their summaries by name.

    `write` gets the summaries while the folder is still locked.
    """
    run = prepare(configs)
    store = run.store
    # With `precision`, a sweep begins with one batch at each point, and its summary asks for more.
    needs = combine_needs(needs_of(plan, 1 if plan.config.settings.precision else None) for plan in run.plans)
    _check_space(store, needs)
    try:
        with store.folder.held():
            store.look_again()  # another run may have had the folder until now
            run.reuse.record()
            for plan in run.plans:
                record_start(store, plan)
            summaries = _complete(run, needs)
            write(run, summaries)
    except OSError as error:
        raise RunError(f"Writing to out={store.folder.place()} failed: {error}.") from None
    return summaries


def _check_space(store: Store, needs: Needs) -> None:
    size, free = size_of(counts(find_missing(store, needs))), store.folder.free_bytes()
    if size > free:
        raise InputError(
            f"out={store.folder.place()} has {bytes_text(free)} free, and new trials need up to {bytes_text(size)}. "
            "Use another out, or fewer trials."
        )


def _complete(run: Prepared, needs: Needs) -> dict[str, "xr.Dataset"]:
    """Compute and summarise in turns, until no summary wants more trials."""
    has_one_round = not any(plan.config.settings.precision for plan in run.plans)
    with Computer(run.store, run.plans, needs, run.reuse.samples) as computer:
        computer.compute(needs, last=has_one_round)
        if has_one_round:
            computer.close()  # summarising needs none of the cluster's CPUs
        from sweep.summary import Summary, update_summaries  # only now, since xarray is slow to import

        summaries = [Summary(plan, run.store, cautions) for plan, cautions in zip(run.plans, run.cautions, strict=True)]
        is_connected = not has_one_round or run.store.folder.shared  # to Ray or to a bucket, which a fork would break
        make_calls = in_turn if is_connected or computer.settings.workers == 0 else on_every_cpu
        while needs := update_summaries(summaries, make_calls):
            computer.compute(needs, last=False)
    run.reuse.finish(computer.has_computed)
    if not computer.has_computed:
        say("Nothing to compute: every batch is stored already.")
    return {summary.settings.name: summary.dataset() for summary in summaries}
