"""The detectors at a grid point, in teams that share their trials."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from detectors.catalogue import Detector, Measure, Setting
from detectors.inputs import Array, InputError, Point
from sweep.batches import Experiment, Timing, Trials
from sweep.plan._scene import scene

MAX_SNAPSHOT_SAMPLES = 100_000  # N K, where every secondary snapshot is drawn


@dataclass(frozen=True, eq=False)
class Team:
    """Detectors with one measure."""

    measure: Measure
    whole: Measure  # what it would be with a search, where no member needs one
    detectors: tuple[Detector, ...]
    cells: Array  # its members' places along the detectors and their options, flattened
    rows: Array  # which of `detectors` is in each of those


@dataclass(frozen=True)
class Job:
    """A team at a point, with all that cannot matter left out. Points that come to equal jobs share their metrics."""

    team: Team
    trials: Trials
    calibration: Experiment

    @property
    def quiet(self) -> "Job":
        """The same without the signal, for the true false-alarm rate."""
        return replace(self, trials=Trials(Experiment(self.trials.experiment.background, self.calibration.measure)))

    def timings(self) -> list[Timing]:
        """Of what each detector alone would measure."""
        experiment = self.trials.experiment
        measures = (rule.least(experiment.measure) for rule in self.team.detectors)
        exact = experiment.at_true_angles
        return [
            Timing(replace(experiment, measure=each, at_true_angles=exact and each == self.team.whole))
            for each in measures
        ]


def teams(told: Setting, detectors: Sequence[Detector]) -> list[Team]:
    """One that does not search joins those who do, if it can. Else it measures order 0 alone."""
    distinct = {rule: rule.measure(told) for rule in dict.fromkeys(detectors)}
    groups: dict[Measure, dict[Detector, int]] = defaultdict(dict)
    for rule, measure in distinct.items():
        groups[measure][rule] = len(groups[measure])
    found = []
    for whole, rows in groups.items():
        measure = max(rows, key=lambda rule: rule.searches).least(whole)
        cells, numbers = np.array([(cell, rows[rule]) for cell, rule in enumerate(detectors) if rule in rows]).T
        found.append(Team(measure, whole, tuple(rows), cells, numbers))
    return found


def point_jobs(point: Point, told: Setting, present: Iterable[Team], given: bytes, history: bool) -> Iterator[Job]:
    signal, background, nominal = scene(point, told.K, given)
    for team in present:
        whole = team.measure.moves_snapshots or background.conditions.spiky or nominal.conditions.spiky
        if whole and point.N * (told.K or 0) > MAX_SNAPSHOT_SAMPLES:
            raise InputError(
                f"K={point.K} is over the limit of {MAX_SNAPSHOT_SAMPLES // point.N:,} at N={point.N} for a texture or "
                "TEXTURE-D, which need every snapshot. Use a smaller K."
            )
        searched = team.measure.search == told.search
        exact = bool(searched and signal and signal.delta_theta and point.known in ("angles", "both"))
        kept = history and searched and told.search.method == "cyclic"
        trials = Trials(Experiment(background, team.measure, signal, exact), kept)
        yield Job(team, trials, Experiment(nominal, team.measure.scores_only()))
