"""The check of a user's code before its stored trials are reused.

A fingerprint cannot see the files, the environment or the libraries that a function depends on. So one fingerprint
may have several revisions, one for each way in which the code has answered. A note in the store lists them, and a
run takes the first whose stored trials it can compute again. docs/reuse.md tells users the same.
"""

import json
import random
import secrets
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from threadpoolctl import threadpool_limits

from detectors.inputs import UserCodeError, UserFunction
from detectors.search import usable_cpus
from sweep._errors import RunError
from sweep._progress import say
from sweep.batches import Series, Splitting, Timing, Trials, forget_draws
from sweep.cluster import Sample, describe_code, labels_of
from sweep.code import config_key, fingerprint, handle_of
from sweep.commands._code_checks import Behaviour, behaviour_of, is_quick, is_reproduced, note_scout, stored_batches
from sweep.plan import Needs, Plan, needs_of
from sweep.store import Store

FEWEST, FEWEST_IF_QUICK = 2, 10  # series that are looked at for a function, however long that takes
# Beyond those, a run spends this long on each kind of test.
BEHAVIOUR_SECONDS, STORED_SECONDS, SCOUT_SECONDS = 0.2, 0.8, 0.4
STORED_SHARE, MOST_SECONDS = 0.02, 60  # stored trials get this share of the time that they took, if that is more

Item = TypeVar("Item")
Kind = TypeVar("Kind", bound=Series)


class _Claim(NamedTuple):
    """A revision that some code has taken in this run."""

    note: str  # the name of the note that lists the revision
    revision: str
    handle: str  # of the code
    options: frozenset[str]  # each set of options with which the code is called


class ReuseCheck:
    """Checks the plans of one run. Only `record` and `finish` write to the store."""

    def __init__(self, store: Store, plans: Sequence[Plan]) -> None:
        self.store, self.workers = store, plans[0].config.settings.workers
        self.samples: list[Sample] = []  # which the actors must reproduce
        self._share = 1 / max(sum(len(plan.fingerprints) for plan in plans), 1)  # of the time, for one function
        self._revisions: dict[str, list[str]] = {}  # by the name of their note, the last used first
        self._noted: dict[str, list[str]] = {}  # the same, as the store has them
        self._claims: list[_Claim] = []
        # The split series that are known to come from the present code, since it computes or has reproduced them.
        self._current_splittings: list[Splitting] = []

    def revised(self, plan: Plan) -> tuple[Plan, list[str]]:
        """The plan with the fingerprints under which the store agrees with its code, and what the user should know."""
        if not plan.fingerprints:
            return plan, []
        cautions: list[str] = []
        with threadpool_limits(1):  # as in an actor
            needs = _checkable(plan)
            behaviours = self._behaviours(needs)
            written = [text for text, file in plan.code.files.items() if file.has_been_written()]
            if written:  # by those calls, so they are outputs, such as a log, and must not name the trials
                plan = replace(plan, code=plan.code.without_files(written))
                needs = _checkable(plan)
                behaviours = self._behaviours(needs)
            # A scene comes before the detectors, since its fingerprint is in the names of their series too.
            scenes = [label for label in plan.fingerprints if label.startswith("scenario.")]
            detectors = [label for label in plan.fingerprints if label not in scenes]
            for label in scenes + detectors:
                seen = [behaviour for behaviour in behaviours if label in labels_of(behaviour.sample.series)]
                cautions += _cautions(label, seen)
                if plan.code.bundles[label].has_changed_original():
                    cautions.append(_keeps_state(label))
                if _is_unrepeatable(label, seen):
                    plan, needs = _renamed(plan, needs, label, secrets.token_hex(16))
                else:
                    plan, needs = self._choose_revision(plan, needs, label, seen)
        self.samples += [behaviour.sample for behaviour in behaviours if not behaviour.unrepeatable]
        for series, count in needs.items():
            if isinstance(series, Splitting) and not stored_batches(self.store, series, count):
                self._current_splittings.append(series)
        return plan, cautions

    def _behaviours(self, needs: Needs) -> list[Behaviour]:
        """Probe each scene and detector, and as many of their options as the time allows."""
        groups: dict[tuple[str, ...], list[Series]] = defaultdict(list)
        for series in needs:
            groups[labels_of(series)].append(series)
        behaviours = []
        for members in groups.values():
            probed = set()
            for series in _within(BEHAVIOUR_SECONDS * self._share, _varied_first(members), FEWEST):
                if series.experiment.functions not in probed:
                    probed.add(series.experiment.functions)
                    try:
                        behaviours.append(behaviour_of(Trials(series.experiment)))
                    except Exception:
                        break  # the run meets it again and reports it with its point, after computing what it can
        return behaviours

    def _choose_revision(self, plan: Plan, needs: Needs, label: str, seen: list[Behaviour]) -> tuple[Plan, Needs]:
        """Give a function the revision under which its trials are stored, and claim that for it."""
        functions = _functions(needs, label)
        if not functions:
            return plan, needs
        note = self._open_note(functions[0], plan.fingerprints[label])
        handle, options = handle_of(functions[0]), frozenset(function.options for function in functions)
        # Other code of the same name may answer otherwise, so the two must not fill the same series.
        taken = {
            claim.revision
            for claim in self._claims
            if claim.note == note and claim.handle != handle and claim.options & options
        }
        free = [revision for revision in self._revisions[note] if revision not in taken]
        seconds_a_trial = min((behaviour.seconds for behaviour in seen), default=1.0)
        revision = self._best_revision(plan, needs, label, free, seconds_a_trial)
        self._claims.append(_Claim(note, revision, handle, options))
        claimed = [claim.revision for claim in self._claims if claim.note == note]
        self._revisions[note] = list(dict.fromkeys([*claimed, *self._revisions[note]]))
        return _renamed(plan, needs, label, revision)

    def _open_note(self, function: UserFunction, code_name: str) -> str:
        """Read the note of a function's revisions, and return its name. The first revision is the name of the code."""
        note = fingerprint({json.loads(function.options)["_target_"]: code_name.encode()})
        if note not in self._revisions:
            self._revisions[note] = self._noted[note] = self.store.note(note).get("revisions", [code_name])
        return note

    def _best_revision(self, plan: Plan, needs: Needs, label: str, revisions: list[str], seconds_a_trial: float) -> str:
        """The first revision whose stored trials agree, or else one with none stored, or else a new one."""
        unused, changed = [], []
        for revision in revisions:
            _, revised_needs = _renamed(plan, needs, label, revision)
            stored = self._stored(revised_needs, label)
            if not stored:
                unused.append(revision)
                continue
            differing = self._first_differing(stored, seconds_a_trial)
            if differing is None:
                return revision
            changed.append(differing)
        if changed:
            say(
                f"Note: {describe_code(changed[0])} no longer gives the numbers that are stored. Perhaps a file, an "
                "environment variable or a library has changed. Its trials are computed anew, and the old ones "
                "stay for the summaries that use them."
            )
        elif plan.code.files and self._has_trials_without_files(plan, label):
            say(
                f"Note: the stored trials of {config_key(label)} do not record what was in the file that its option "
                "names, as those of an earlier release do not. They are computed anew, under the file's content."
            )
        return unused[0] if unused else secrets.token_hex(16)

    def _has_trials_without_files(self, plan: Plan, label: str) -> bool:
        """Whether a function has trials under the names that its series would have if no file were tracked."""
        untracked = replace(plan, code=plan.code.without_files(plan.code.files))
        return bool(self._stored(_checkable(untracked), label))

    def _stored(self, needs: Needs, label: str) -> dict[Series, list[int]]:
        """The stored batches of the series that a function answers for: those in which it is the last to run."""
        answered = {series: count for series, count in needs.items() if labels_of(series)[-1] == label}
        self.store.verify(answered)
        stored = {series: stored_batches(self.store, series, count) for series, count in answered.items()}
        return {series: batches for series, batches in stored.items() if batches}

    def _first_differing(self, stored: dict[Series, list[int]], seconds_a_trial: float) -> Series | None:
        trials = sum(series.rows * len(batches) for series, batches in stored.items())
        took = trials * seconds_a_trial / max(self.workers or 0, usable_cpus())
        allowed = min(max(STORED_SECONDS * self._share, STORED_SHARE * took), MOST_SECONDS)
        fewest = FEWEST_IF_QUICK if is_quick(next(iter(stored)), seconds_a_trial) else FEWEST
        forget_draws()
        for series in _within(allowed, _varied_first(list(stored)), fewest):
            try:
                if not is_reproduced(self.store, series, stored[series], seconds_a_trial):
                    return series
            except UserCodeError as error:
                if self.workers == 0:
                    raise
                raise RunError(f"Stored trials cannot be checked. {error}{error.where_raised()}") from None
            if isinstance(series, Splitting):
                self._current_splittings.append(series)
        return None

    def record(self) -> None:
        """Note the revisions, so that later runs find them."""
        for note, revisions in self._revisions.items():
            if revisions != self._noted[note]:
                self.store.write_note(note, {"revisions": revisions})
                self._noted[note] = revisions

    def finish(self, has_computed: bool) -> None:
        """Make sure that the code has not changed during the run, and ease the next check of its split series."""
        if not self.samples:
            return
        with threadpool_limits(1):
            forget_draws()
            for sample in self.samples if has_computed else ():
                if _has_changed(sample):
                    self._retire(sample.series)
                    raise RunError(
                        f"{describe_code(sample.series)} answers otherwise than when the run began, so its trials "
                        "may be a mixture. Perhaps a file that it reads has changed. The next run will not reuse them."
                    )
            stored = [series for series in dict.fromkeys(self._current_splittings) if not self.store.missing(series, 1)]
            for series in _within(SCOUT_SECONDS, _varied_first(stored), FEWEST):
                note_scout(self.store, series)

    def _retire(self, series: Series) -> None:
        """Strike the revisions of a series' functions from their notes, so that no run takes them again."""
        handles = [handle_of(function) for function in series.experiment.functions]
        for note, revision, handle, _ in self._claims:
            if handle in handles:
                self._revisions[note] = [other for other in self._revisions[note] if other != revision]
        self.record()


def _has_changed(sample: Sample) -> bool:
    try:
        return not sample.holds()
    except UserCodeError:  # its file may be gone by now, which says nothing against the trials that it gave
        return False


def _checkable(plan: Plan) -> Needs:
    """The plan's series that run a user's code. A timing is left out, since it never comes out the same."""
    needs = needs_of(plan).items()
    return {series: count for series, count in needs if series.experiment.functions and not isinstance(series, Timing)}


def _functions(needs: Needs, label: str) -> list[UserFunction]:
    return [function for series in needs for function in series.experiment.functions if function.label == label]


def _renamed(plan: Plan, needs: Needs, label: str, name: str) -> tuple[Plan, Needs]:
    if plan.fingerprints[label] == name:
        return plan, needs
    plan = replace(plan, fingerprints=plan.fingerprints | {label: name})
    return plan, _checkable(plan)


def _is_unrepeatable(label: str, behaviours: list[Behaviour]) -> bool:
    return any(behaviour.unrepeatable and behaviour.unrepeatable.label == label for behaviour in behaviours)


def _cautions(label: str, behaviours: list[Behaviour]) -> Iterator[str]:
    if _is_unrepeatable(label, behaviours):
        source = "its first argument, `rng`" if label.startswith("scenario.") else "a parameter called `rng`"
        yield (
            f"{config_key(label)} answers differently when it is called twice alike, so the seed does not fix its "
            "results and its trials are never reused. A generator of its own may also repeat its numbers in each "
            f"worker. Take random numbers from {source}, which the seed fixes."
        )
    if any(behaviour.mixes_trials and labels_of(behaviour.sample.series)[-1] == label for behaviour in behaviours):
        yield (
            f"The answer of {config_key(label)} for a trial depends on the rest of its batch, so its thresholds and "
            "rates are not those of single trials. Look for a mean, a maximum or a normalisation over the first axis."
        )


def _keeps_state(label: str) -> str:
    return (
        f"With workers=0, calling {config_key(label)} has changed a global or an object of yours. If it has loaded a "
        "file into it, later runs in this process will use what it holds, even after the file changes. Reset it "
        "before the next run, or load the file in a helper under functools.cache, which each run empties."
    )


def _within(seconds: float, items: Iterable[Item], fewest: int) -> Iterator[Item]:
    """The first `fewest` items, and more until the time is spent."""
    deadline = time.perf_counter() + seconds
    for count, item in enumerate(items, start=1):
        yield item
        if count >= fewest and time.perf_counter() > deadline:
            return


def _varied_first(all_series: Sequence[Kind]) -> Iterator[Kind]:
    """The series in the order that soonest meets every value of every key, since a change may show at only one.

    The first and the last lead. They are a threshold's series, and one with a signal.
    """
    middle = list(all_series[1:-1])
    random.Random(0).shuffle(middle)
    ends = dict.fromkeys([*all_series[:1], *all_series[-1:]])
    met: set[tuple[str, str]] = set()
    rest = []
    for series in [*ends, *middle]:
        values = set(_leaves("", series.definition))
        if series in ends or not values <= met:
            met |= values
            yield series
        else:
            rest.append(series)
    yield from rest


def _leaves(path: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(f"{path}.{name}", item)
    else:
        yield path, str(value)
