"""The detectors at a grid point, in groups that share their trials."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from detectors.catalogue import Detector, Measure
from detectors.inputs import Array
from sweep.batches import Experiment, Timing, Trials


@dataclass(frozen=True, eq=False)
class DetectorGroup:
    """Detectors that decide from one measure."""

    measure: Measure
    # The measure before its search is dropped, as it is where no member needs one. `precision` takes its batch size
    # from this, so that adding a detector moves no stopping point.
    full_measure: Measure
    detectors: tuple[Detector, ...]
    cells: Array  # its members' places along the detectors and their options, flattened
    rows: Array  # which of `detectors` is in each of those

    @property
    def leader(self) -> Detector:
        """A member that reads all that any member does."""
        return max(self.detectors, key=lambda detector: detector.searches)


@dataclass(frozen=True)
class Job:
    """A group at a point, with all that cannot matter left out. Points that come to equal jobs share their metrics."""

    group: DetectorGroup
    trials: Trials
    calibration: Experiment | None  # sets its thresholds, unless there is no score or they are given
    threshold: float | None = None  # where it is given
    null: Experiment | None = None  # its own scene without the signal, where `pfa_true` is wanted

    @property
    def null_job(self) -> "Job | None":
        """The job that measures its true false-alarm rate."""
        return replace(self, trials=Trials(self.null)) if self.null else None

    def timings(self) -> list[Timing]:
        """For each detector, the timing of what it would measure if it ran alone."""
        scene, timings = self.trials.experiment.scene, []
        for detector in self.group.detectors:
            measure = detector.cheapest_measure(self.trials.experiment.measure)
            timings.append(
                Timing(Experiment(scene if measure == self.group.full_measure else scene.on_grid(), measure))
            )
        return timings


def groups_of(detectors: Sequence[Detector], measure_of: Callable[[Detector], Measure]) -> list[DetectorGroup]:
    """Group detectors by their measure. A group in which none searches measures order 0 alone."""
    members: dict[Measure, list[Detector]] = defaultdict(list)
    for detector in dict.fromkeys(detectors):
        members[measure_of(detector)].append(detector)
    groups = []
    for measure, distinct in members.items():
        row_of = {detector: row for row, detector in enumerate(distinct)}
        cells = [cell for cell, detector in enumerate(detectors) if detector in row_of]
        rows = [row_of[detectors[cell]] for cell in cells]
        group = DetectorGroup(measure, measure, tuple(distinct), np.array(cells), np.array(rows))
        groups.append(replace(group, measure=group.leader.cheapest_measure(measure)))
    return groups
