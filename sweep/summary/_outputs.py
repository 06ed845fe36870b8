"""The named values of a user's detector: their means, and against a truth their bias and RMSE."""

import numpy as np

from detectors.inputs import Array
from sweep.summary._intervals import GroupSums, mean, moments, root_mean, with_limits


class _Sums:
    """The moments of one value, with NaN left out."""

    def __init__(self, shape: tuple[int, ...], centred: bool = True) -> None:
        """`centred` sums are taken about the first value, or a small spread would be lost beside a large mean."""
        self.moments = np.zeros((3, *shape))
        self.centre = np.full(shape, np.nan if centred else 0.0)
        self.group_sums = GroupSums()

    def add(self, values: Array, groups: Array | None) -> None:
        present = ~np.isnan(values)
        if np.isnan(self.centre).any():
            first = np.take_along_axis(values, present.argmax(axis=0)[None], axis=0)[0]
            self.centre = np.where(np.isnan(self.centre), first, self.centre)
        deviations = values - self.centre
        self.moments += moments(deviations, present, axis=0)
        if groups is not None:
            self.group_sums.add(groups, deviations)

    def mean(self) -> Array:
        return self.centre + mean(self.moments, self.group_sums.inflation())

    def root_mean(self) -> Array:
        return root_mean(self.moments, self.group_sums.inflation())


class OutputTally:
    """The sums of one named value at one grid point."""

    def __init__(self, name: str, shape: tuple[int, ...], has_truth: bool) -> None:
        self.name = name
        self.has_truth = has_truth
        self.trials = 0
        self.values, self.errors, self.squared_errors = _Sums(shape), _Sums(shape), _Sums(shape, centred=False)

    def add(self, records: Array, groups: Array | None) -> None:
        self.trials += len(records)
        self.values.add(records[self.name], groups)
        if self.has_truth:
            errors = records[self.name] - records[f"true_{self.name}"]
            self.errors.add(errors, groups)
            self.squared_errors.add(errors**2, groups)

    def metrics(self) -> dict[str, Array]:
        metrics = with_limits(self.name, self.values.mean())
        metrics[f"{self.name}_missing"] = self.trials - self.values.moments[0]
        if self.has_truth:
            metrics |= with_limits(f"{self.name}_bias", self.errors.mean())
            metrics |= with_limits(f"{self.name}_rmse", self.squared_errors.root_mean())
        return metrics
