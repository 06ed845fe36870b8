"""The detectors at a grid point, in teams that share their trials."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from detectors.catalogue import Assumptions, Detector, Measure
from detectors.inputs import Array, InputError, Point
from sweep.batches import Experiment, Timing, Trials
from sweep.plan._scene import scene

MAX_SNAPSHOT_SAMPLES = 100_000  # N K, where every secondary snapshot is drawn


@dataclass(frozen=True, eq=False)
class DetectorGroup:
    """Detectors with one measure."""

    measure: Measure
    whole: Measure  # what it would be with a search, where no member needs one
    detectors: tuple[Detector, ...]
    cells: Array  # its members' places along the detectors and their options, flattened
    rows: Array  # which of `detectors` is in each of those


@dataclass(frozen=True)
class Job:
    """A team at a point, with all that cannot matter left out. Points that come to equal jobs share their metrics."""

    group: DetectorGroup
    trials: Trials
    calibration: Experiment

    @property
    def quiet(self) -> "Job":
        """The same without the signal, for the true false-alarm rate."""
        null = replace(self.trials.experiment.scene, signal=None, at_true_angles=False)  # type: ignore
        return replace(self, trials=Trials(Experiment(null, self.calibration.measure)))

    def timings(self) -> list[Timing]:
        """Of what each detector alone would measure."""
        experiment = self.trials.experiment
        measures = (rule.least(experiment.measure) for rule in self.group.detectors)
        on_grid = replace(experiment.scene, at_true_angles=False)  # type: ignore
        return [
            Timing(Experiment(experiment.scene if each == self.group.whole else on_grid, each)) for each in measures
        ]


def groups_of(assumptions: Assumptions, detectors: Sequence[Detector]) -> list[DetectorGroup]:
    """One that does not search joins those who do, if it can. Else it measures order 0 alone."""
    distinct = {rule: rule.measure(assumptions) for rule in dict.fromkeys(detectors)}
    groups: dict[Measure, dict[Detector, int]] = defaultdict(dict)
    for rule, measure in distinct.items():
        groups[measure][rule] = len(groups[measure])
    found = []
    for whole, rows in groups.items():
        measure = max(rows, key=lambda rule: rule.searches).least(whole)
        cells, numbers = np.array([(cell, rows[rule]) for cell, rule in enumerate(detectors) if rule in rows]).T
        found.append(DetectorGroup(measure, whole, tuple(rows), cells, numbers))
    return found


def point_jobs(
    point: Point, assumptions: Assumptions, present: Iterable[DetectorGroup], given: bytes, history: bool
) -> Iterator[Job]:
    measured, nominal = scene(point, assumptions.K, given)
    signal, background = measured.signal, measured.background
    for group in present:
        whole = group.measure.moves_snapshots or background.conditions.spiky or nominal.background.conditions.spiky
        if whole and point.N * (assumptions.K or 0) > MAX_SNAPSHOT_SAMPLES:
            raise InputError(
                f"K={point.K} is over the limit of {MAX_SNAPSHOT_SAMPLES // point.N:,} at N={point.N} for a texture or "
                "TEXTURE-D, which need every snapshot. Use a smaller K."
            )
        searched = group.measure.search == assumptions.search
        exact = bool(searched and signal and signal.delta_theta and point.known in ("angles", "both"))
        kept = history and searched and assumptions.search.method == "cyclic"
        trials = Trials(Experiment(replace(measured, at_true_angles=exact), group.measure), kept)
        yield Job(group, trials, Experiment(nominal, group.measure.scores_only()))
