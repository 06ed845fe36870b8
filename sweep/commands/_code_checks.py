"""The tests that a user's code gets in the caller's process, each on one series."""

import hashlib
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from detectors.inputs import Array, InputError, UserCodeError, UserFunction
from detectors.scenes import Block
from sweep.batches import Series, Splitting, Trials, forget_draws
from sweep.cluster import LOOSE, Sample, agree, records_of, values_agree
from sweep.store import Store

FEW = 4  # trials that a slow function is asked for at once
QUICK_SECONDS = 0.02  # a function that takes less for a whole block is asked for whole blocks
HIGHEST = 2  # of a series' scores that are computed again
MOST_SEARCHED = 10**7  # of its trials that are read to find them
SCOUT_POPULATION, SCOUT_EXTRA_LEVELS = 100, 2  # a scout is a small run of splitting, which stands in for a whole one


@dataclass(frozen=True)
class Behaviour:
    """What calling a series' functions a few times has shown."""

    sample: Sample
    seconds: float  # that a trial takes to measure
    unrepeatable: UserFunction | None = None  # the function that answers differently twice
    mixes_trials: bool = False  # whether the answer for a trial depends on the others


def behaviour_of(series: Trials) -> Behaviour:
    """Measure the first trials of a series twice, then some of them alone, and then all from a new draw."""
    scene, detectors = series.experiment.scene, series.experiment.measure.functions
    block = _drawn_anew(series)
    records_of(series, block, slice(2))  # a first call may compile, or load a model
    records, seconds = _timed(series, block, slice(FEW))
    while len(records) < block.trials and 5 * seconds < QUICK_SECONDS:
        records, seconds = _timed(series, block, slice(5 * len(records)))
    rows = slice(len(records))
    behaviour = Behaviour(Sample(series, records), seconds / len(records))
    if detectors and not agree(records, records_of(series, block, rows)):
        return replace(behaviour, unrepeatable=detectors[0])
    if scene.functions and not agree(records, records_of(series, _drawn_anew(series), rows)):
        return replace(behaviour, unrepeatable=scene.functions[0])
    # A detector's `rng` deals its numbers out in the order of the trials, so a part of a block gets others.
    takes_rng = "rng" in getattr(series.experiment.measure, "asks", ())
    if detectors and len(records) >= FEW and not takes_rng:
        half = slice(len(records) // 2, len(records))
        return replace(behaviour, mixes_trials=not agree(records[half], records_of(series, block, half), LOOSE))
    return behaviour


def is_quick(series: Series, seconds_a_trial: float) -> bool:
    return Trials(series.experiment).block_size * seconds_a_trial < QUICK_SECONDS


def _drawn_anew(series: Trials) -> Block:
    if series.experiment.scene.functions:
        forget_draws()
    return series.experiment.scene.draw(0, series.block_size)


def _timed(series: Trials, block: Block, rows: slice) -> tuple[Array, float]:
    start = time.perf_counter()
    return records_of(series, block, rows), time.perf_counter() - start


def stored_batches(store: Store, series: Series, count: int) -> list[int]:
    """Which of the first `count` batches are in the store."""
    missing = set(store.missing(series, count))
    return [number for number in range(count) if number not in missing]


def is_reproduced(store: Store, series: Series, batches: list[int], seconds_a_trial: float) -> bool:
    """Whether the code still gives what is stored in these batches, to judge by a few of their trials."""
    try:
        rows = _telling_rows(store, series, batches)
    except ValueError:  # the stored records have other columns
        return False
    if isinstance(series, Splitting):
        return _is_split_reproduced(store, series, batches[0], rows[0] // series.rows)
    return _are_trials_reproduced(store, cast(Trials, series), rows, seconds_a_trial)


def _are_trials_reproduced(store: Store, series: Trials, rows: list[int], seconds_a_trial: float) -> bool:
    size = series.block_size
    whole_blocks = is_quick(series, seconds_a_trial)
    if whole_blocks:
        rows = [row - row % size for row in rows]
    for row in dict.fromkeys(rows):
        first = row - row % size
        block = series.experiment.scene.draw(first, size)
        stored = _read(store, series, first, first + size)
        even = (row - first) // 2 * 2
        pair = slice(even, even + 2)  # not one trial alone, whose axis a `squeeze` would remove
        if not whole_blocks and agree(stored[pair], records_of(series, block, pair)):
            continue
        # The whole block has the last word, since it was computed so: a part may round otherwise.
        if not agree(stored, records_of(series, block, slice(size))):
            return False
    return True


def _telling_rows(store: Store, series: Series, batches: list[int]) -> list[int]:
    """The records with the highest scores, on which thresholds rest, and then the first and the last."""
    names = series.dtype.names or ()
    column = "score" if "score" in names else names[0]
    highest: list[tuple[float, int]] = []
    for first, records in _stored_records(store, series, batches[: math.ceil(MOST_SEARCHED / series.rows)]):
        scores = np.nan_to_num(records[column].reshape(len(records), -1), nan=-np.inf).max(axis=1, initial=-np.inf)
        top = scores.argpartition(-min(HIGHEST, len(scores)))[-HIGHEST:]
        highest += [(scores[row], first + int(row)) for row in top]
        highest = sorted(highest, reverse=True)[:HIGHEST]
    return [*(row for _, row in highest), batches[0] * series.rows, (batches[-1] + 1) * series.rows - 1]


def _stored_records(store: Store, series: Series, batches: list[int]) -> Iterator[tuple[int, Array]]:
    """The records of some batches, in stretches, each with the number of its first."""
    gaps = np.flatnonzero(np.diff(batches) > 1) + 1
    for unbroken in np.split(batches, gaps):
        first, stop = int(unbroken[0]) * series.rows, int(unbroken[-1] + 1) * series.rows
        for records in store.read(series, first, stop, batches=32):
            yield first, records
            first += len(records)
        if first != stop:
            raise ValueError("the stored records have another size")


def _read(store: Store, series: Series, start: int, stop: int) -> Array:
    return np.concatenate(list(store.read(series, start, stop)))


def _batch(store: Store, series: Series, number: int) -> Array:
    return _read(store, series, number * series.rows, (number + 1) * series.rows)


def _is_split_reproduced(store: Store, series: Splitting, first: int, highest: int) -> bool:
    """Splitting stores scores and not the trials that had them, so only a whole run can be computed again.

    That is an eighth of the series. So where the store has a note of a scout, the scout is run in its place.
    """
    note = store.note(series.key)
    if note.get("batch") == _digest(store, series, first):
        scout = _scout(series)
        return bool(scout) and values_agree(np.array(note["scout"]), np.array(scout))
    return agree(_batch(store, series, highest), series.compute(highest))


def note_scout(store: Store, series: Splitting) -> None:
    """Note what a scout finds, for a series that is known to come from the present code."""
    digest = _digest(store, series, 0)
    if store.note(series.key).get("batch") == digest:
        return
    scout = _scout(series)
    if scout:
        store.write_note(series.key, {"batch": digest, "scout": scout})


def _scout(series: Splitting) -> list[float]:
    """The mean and the highest score at each level of a run with a small population, which climbs a little further."""
    levels = series.levels + SCOUT_EXTRA_LEVELS
    try:
        scores = replace(series, population=SCOUT_POPULATION, levels=levels).compute(0)["score"].reshape(levels, -1)
    except (UserCodeError, InputError):  # the code need not work further out than the sweep goes
        return []
    return np.nan_to_num([*scores.mean(axis=1), *scores.max(axis=1)]).tolist()


def _digest(store: Store, series: Series, number: int) -> str:
    """Ties a note to the stored batch that it speaks for."""
    return hashlib.sha256(_batch(store, series, number).tobytes()).hexdigest()
