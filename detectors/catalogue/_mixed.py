"""MIXED-D, which asks whether the target itself is there, whatever other sources the cell holds."""

import math
from dataclasses import dataclass

import numpy as np

from detectors.catalogue._eigenvalues import Eigenvalues, FitArrays
from detectors.catalogue._estimators import estimate
from detectors.catalogue._interface import Assumptions, Records
from detectors.catalogue._joint import GLRT
from detectors.catalogue._mixed_directions import OtherSources, sort_directions
from detectors.catalogue._mixed_rounds import MAX_ROUNDS, SURE, Remainder, RoundRule
from detectors.inputs import Array, Definition, InputError
from detectors.model import Training
from detectors.scenes import Block, Shapes
from detectors.search import SOURCE_SEARCH, Search, half_beamwidth

USUAL_SPREAD = 12.0  # of Λ under noise, up to which `penalty` is an echo's price as it stands


@dataclass(frozen=True, kw_only=True)
class Groups(Eigenvalues):
    """The measure of MIXED-D: its score, and GLRT-D's fit of the target's own group.

    That fit is made on what is left of the cell once the other sources have been removed. What is removed
    depends on `price` and `guard`, so each value of these needs trials of its own.
    """

    search: Search
    price: float  # the evidence that an echo must earn
    guard: float  # degrees

    def definition(self) -> Definition:
        return super().definition() | {"groups": {"price": self.price, "guard": self.guard}}

    def columns(self) -> Shapes:
        return super().columns() | {"score": ()}

    @property
    def programs(self) -> set[str]:
        return super().programs | {SOURCE_SEARCH}

    @property
    def cost(self) -> float:
        return 2 * super().cost

    @property
    def _rule(self) -> RoundRule:
        return RoundRule(self.search, self.L, self.degrees or None, self.price, self.guard)

    def fit_block(self, block: Block) -> FitArrays:
        """Return `fit` of a sweep's trials, but with an estimated covariance as the rounds leave it.

        Few echoes are false there, and sorting the directions would triple the cost of a curve in spiky clutter.
        """
        if self.K is None:
            return self.fit(block.primary, block.training)
        fit = self._fit_remainder(Remainder.whole_cell(block.primary, estimate(self.estimator, block.training)))
        del fit["may_mix"]
        return fit

    def fit(self, primary: Array, training: Training, candidates: Array | None = None) -> FitArrays:
        """Return what `Eigenvalues.fit` does, for the target's own group, and the `score` of each trial."""
        cells = Remainder.whole_cell(primary, estimate(self.estimator, training))
        fit = self._fit_remainder(cells)
        rows = np.flatnonzero(fit.pop("may_mix"))
        if len(rows) == 0:
            return fit

        # A source that the rounds left in the cell passes for an echo, as far as the two waveforms agree by chance.
        fit_of_rows = {name: values[rows] for name, values in fit.items()}
        sources = self._list_sources(cells.select(rows), fit_of_rows, SURE)
        angles = sources.angles.reshape(len(rows), -1)
        has_source = np.isfinite(angles).any(axis=1)
        rows, angles = rows[has_source], angles[has_source]
        if len(rows):
            without_sources = cells.select(rows).with_nulls(self._rule.steering(angles))
            for name, values in self._plain_fit(without_sources).items():
                fit[name][rows] = values
        return fit

    def _fit_remainder(self, remainder: Remainder) -> FitArrays:
        """Run a round, and further ones on the trials in which a weaker group could score higher."""
        this_round = self._rule.examine(remainder)
        fit = this_round.target_fit | {"score": this_round.score, "may_mix": this_round.may_mix}
        if self.tolerance:  # room for the second fit
            fit |= {"second_eigenvalue": fit["eigenvalue"].copy(), "second_energy": fit["energy"].copy()}
        target_is_here = np.ones(len(this_round.score), bool)

        open_rows = np.flatnonzero(this_round.is_open)
        if len(open_rows) and not this_round.is_last:
            # `later`, `scores` and `is_later` have a row for each open trial.
            without_source = remainder.without(open_rows, this_round.source_signature[open_rows])
            later = self._fit_remainder(without_source)
            scores = this_round.score[open_rows]
            is_beaten = ~(scores >= later["score"])  # unlike `<`, this also holds where a score is NaN
            is_later = is_beaten | (scores <= SURE)  # whether the target's fit is taken from a later round
            later_rows = open_rows[is_later]
            for name, values in later.items():
                fit[name][later_rows] = values[is_later]
            fit["score"][open_rows] = np.maximum(scores, later["score"])
            target_is_here[later_rows] = False

        if self.tolerance and target_is_here.any():
            with_target = remainder.select(np.flatnonzero(target_is_here))
            for name, values in self._plain_fit(with_target).items():
                fit[name][target_is_here] = values
        return fit

    def _plain_fit(self, remainder: Remainder) -> FitArrays:
        """Return GLRT-D's fit of what is left, and with a tolerance the second fit that allows for it."""
        plain = Eigenvalues(self.search, self.L, self._rule.K, form=self.form, tolerance=self.tolerance)
        return plain.fit(remainder.primary, Training.of_snapshots(remainder.columns))

    def other_sources(self, primary: Array, training: Training, threshold: float = SURE) -> OtherSources:
        """List the sources that MIXED-D is sure of, once the target's group is nulled where it passes `threshold`.

        Unlike `fit`, this goes on to sources that are weaker than the target, which cannot change the score.
        """
        cells = Remainder.whole_cell(primary, estimate(self.estimator, training))
        return self._list_sources(cells, self._fit_remainder(cells), threshold)

    def _list_sources(self, cells: Remainder, fit: FitArrays, threshold: float) -> OtherSources:
        """Gather the directions of the target's echoes and of each round's source, and sort them into groups."""
        rule, is_declared = self._rule, fit["score"] > threshold
        group_angles, amplitudes = rule.target_group(fit)
        group_angles[~is_declared] = np.nan
        remainder = cells.with_nulls(rule.signature(group_angles, amplitudes))

        starts = [group_angles[:, 1:]]  # the target's echoes, and then the parts of each round's source
        rows = np.arange(len(is_declared))  # the cells that are still in the remainder
        for _ in range(MAX_ROUNDS):
            this_round = rule.examine(remainder, list_sources=True)
            listed = np.flatnonzero(this_round.has_source)
            rows = rows[listed]
            source_angles = np.full(group_angles.shape, np.nan)
            source_angles[rows] = this_round.source_angles[listed]
            starts.append(source_angles)
            if len(rows) == 0 or this_round.is_last:
                break
            remainder = remainder.without(listed, this_round.source_signature[listed])
        return sort_directions(rule, cells, is_declared, np.hstack(starts))


@dataclass(frozen=True)
class Mixed(GLRT):
    """MIXED-D. It counts and locates the target's echoes as GLRT-D does, but the target must earn its own place.

    `guard` is the least angle between the look direction and anything that may count as another source. By
    default it is half of the array's beamwidth there.
    """

    label = "MIXED-D"
    guard: float | None = None

    def measure(self, assumptions: Assumptions) -> Groups:
        search = _checked_search(assumptions)
        plain = super().measure(assumptions)
        guard = half_beamwidth(search.array, search.target) if self.guard is None else self.guard
        return Groups(**vars(plain), price=self.price(plain), guard=float(guard))

    def price(self, measure: Eigenvalues) -> float:
        """Return the penalty, raised where noise alone spreads Λ widely, as it does with L far above K.

        Noise would else buy echoes freely there, and the threshold would rise to the cost of a lone target.
        """
        variance = float(measure.L)
        if measure.K is not None:
            variance *= 1 + measure.L / (measure.degrees - measure.search.N + 1)
        factor = max(1.0, math.sqrt(variance) / USUAL_SPREAD)
        return round(self.penalty * factor, 6)  # it is part of stored names, which rounding errors must not change

    def decide(self, records: Records, measure: Eigenvalues) -> tuple[Array, Array]:
        _, orders = super().decide(records, measure)
        return records["score"], orders


def _checked_search(assumptions: Assumptions) -> Search:
    """Return the search, after refusing all that has no meaning for MIXED-D."""
    search = assumptions.search
    if not isinstance(search, Search):
        raise InputError(
            "MIXED-D moves other sources to their own best angles, so it needs an array and cannot work from a "
            "scene's `steering` and `candidates`. Use GLRT-D or Kelly there, or a built-in scene with scenario.sources."
        )
    if search.grid != assumptions.sector.grid:
        raise InputError(
            "known=angles and known=both have no meaning for MIXED-D, which must look for other sources "
            "at angles that nobody knows. Use known=none or known=covariance."
        )
    if search.method == "cyclic":
        raise InputError(
            "search=cyclic has no meaning for MIXED-D, which compares two maxima that this search may stop short of. "
            "Use search=gridless, exhaustive or refined."
        )
    if assumptions.K is not None and assumptions.estimator not in ("sample", "persymmetric"):
        raise InputError(
            f"estimator={assumptions.estimator} has no meaning for MIXED-D, whose score rests on the law of a sample "
            "covariance. Use estimator=sample or persymmetric."
        )
    return search
