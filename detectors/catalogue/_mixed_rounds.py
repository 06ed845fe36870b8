"""One round of MIXED-D: is the strongest coherent group in a cell the target's, or another source's?

A round compares three fits: the target alone, the target with echoes, and the best one without the target.
docs/detectors.md gives the rule and its reasons.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from detectors.catalogue._built_in import log_remainder
from detectors.catalogue._eigenvalues import FitArrays
from detectors.catalogue._estimators import pooled
from detectors.catalogue._surprise import beta_surprise, gamma_surprise
from detectors.inputs import Array
from detectors.model import adjoint
from detectors.search import Search, fit_sources, run_search

# These three are surprises: -log of a tail probability. They were chosen by trial, and stored scores depend on them.
GROUP_DISCOUNT = 2.0  # off a group's, so that the echoes' chances of a false alarm take little from a lone target
PART_DISCOUNT = 1.0  # off that of the target's part in a group, so that a source adds few false alarms
SURE = 4.0  # above which a fit is looked into. Noise passes it about once in ten trials

CLEAR = 2 * SURE  # above which a fit stands by itself. Stored orders and angles depend on it
STAND_IN_PRICE = 1 / 3  # as a share of an echo's, for the source that takes the place of the target's column
STAND_IN_START = 1e-3  # degrees from the look direction. It picks the side, and the search moves it out of the guard
MAX_ROUNDS = 3
NULL_DEPTH = 1e8  # the power, over the interference, of the jammer that stands in for a removed source


@dataclass(frozen=True)
class Remainder:
    """What is left of some trials once `removed` groups have been taken out of each."""

    primary: Array  # (trials, N, any)
    columns: Array  # (trials or 1, N, any), of the covariance with a null at each group that was removed
    original_columns: Array  # the same without those nulls
    removed: int

    @staticmethod
    def whole_cell(primary: Array, columns: Array) -> "Remainder":
        """Return the remainder before the first round, from which nothing has been removed."""
        return Remainder(primary, columns, columns, 0)

    def select(self, rows: Array) -> "Remainder":
        """Return some of the trials. Columns that all trials share stay shared."""
        columns = _rows_unless_shared(self.columns, rows)
        original_columns = _rows_unless_shared(self.original_columns, rows)
        return Remainder(self.primary[rows], columns, original_columns, self.removed)

    def matched_filter(self, signature: Array) -> Array:
        """Return the (trials, any, N) matched filters for (trials, N, any) signatures.

        The primary snapshots have nothing left along the nulls, so the better-conditioned covariance serves.
        """
        columns = self.original_columns
        covariance = columns @ adjoint(columns) / columns.shape[2]
        return adjoint(np.linalg.solve(covariance, signature))

    def gram(self, signatures: Array) -> Array:
        """Return the whitened products of (trials, N, any) signatures. One of zeros counts as of length 1."""
        is_absent = np.count_nonzero(signatures, axis=1) == 0
        return self.matched_filter(signatures) @ signatures + is_absent[:, None] * np.eye(signatures.shape[2])

    def waveforms(self, signatures: Array) -> Array:
        """Return the least-squares waveform of each of some (trials, N, any) signatures. One of zeros gets zeros."""
        return np.linalg.solve(self.gram(signatures), self.matched_filter(signatures) @ self.primary)

    def with_nulls(self, signatures: Array) -> "Remainder":
        """Return a whole cell with nulls at (trials, N, any) signatures of any length. One of zeros changes nothing.

        No waveform is taken out, since that of a weak group would be mostly a stronger source's.
        """
        lengths = np.sqrt(self.gram(signatures).diagonal(axis1=1, axis2=2).real)
        primary = self.primary - signatures @ self.waveforms(signatures)
        columns = self._columns_with_null(signatures / lengths[:, None])
        return Remainder(primary, columns, self.original_columns, self.removed)

    def _columns_with_null(self, unit_signature: Array) -> Array:
        return pooled(self.columns, 1 / self.columns.shape[2], unit_signature, NULL_DEPTH)

    def without(self, rows: Array, signature: Array) -> "Remainder":
        """Return some of the trials, each without the group that has this signature, of whitened length 1.

        Taking its waveform out of the snapshots removes all of it, also where the signature is a little wrong.
        The null takes the signature out of the steering vectors too, which later fits would else spend an echo on.
        """
        kept = self.select(rows)
        waveform = kept.matched_filter(signature) @ kept.primary
        waveform /= np.linalg.norm(waveform, axis=2, keepdims=True)
        primary = kept.primary - kept.primary @ adjoint(waveform) @ waveform
        return Remainder(primary, kept._columns_with_null(signature), kept.original_columns, self.removed + 1)


def _rows_unless_shared(columns: Array, rows: Array) -> Array:
    return columns if len(columns) == 1 else columns[rows]


class SourceFit(NamedTuple):
    """The best fit of each trial without the target's column."""

    evidence: Array  # less the price of its parts; -inf where no fit was made
    rival_evidence: Array  # the same, or that of a group with a stand-in for the target where that is higher
    angles: Array
    amplitudes: Array


@dataclass(frozen=True)
class Round:
    """What one round finds. Each array has a row for each trial of the remainder."""

    rule: "RoundRule"
    remainder: Remainder
    score: Array
    is_open: Array  # whether a weaker group could still beat the score
    has_source: Array  # whether the best fit without the target is sure
    may_mix: Array  # whether the fit has echoes, although the target and a source each stand by themselves
    target_fit: FitArrays  # of every order, as `Eigenvalues.fit` gives it
    source_angles: Array  # (trials, parts) of the best fit without the target, NaN beyond the last
    source_amplitudes: Array

    @property
    def is_last(self) -> bool:
        return self.rule.is_last(self.remainder)

    @property
    def source_signature(self) -> Array:
        return self.rule.signature(self.source_angles, self.source_amplitudes)


@dataclass(frozen=True)
class RoundRule:
    """MIXED-D's rule for one round, at given sizes and options."""

    search: Search
    L: int
    K: int | None  # the snapshots that the estimate counts as, or None for a known covariance
    price: float  # the evidence that an echo, or a part of a source, must earn
    guard: float  # degrees

    def is_last(self, remainder: Remainder) -> bool:
        """Tell whether no round follows. Each removal uses up a snapshot and an element."""
        return remainder.removed + 1 >= min(MAX_ROUNDS, self.L, self.search.N)

    def examine(self, remainder: Remainder, *, list_sources: bool = False) -> Round:
        """Score the strongest group that is left in each trial. A trial that is singular or not finite gets NaN.

        `list_sources` fits a source also where that cannot change the score, as for one far outside the sector.
        """
        removed = remainder.removed
        form = "joint" if self.K else "plain"
        fit = run_search(self.search, remainder.primary, remainder.columns, None, form, self.L, self.K)._asdict()
        evidence = self._penalised(fit["eigenvalue"])
        evidence_alone = evidence[:, 0]
        evidence_with_echoes = evidence.max(axis=1)
        order = evidence.argmax(axis=1)
        kelly_surprise, group_surprise = self.surprise(np.stack([evidence_alone, evidence_with_echoes]), removed)

        is_sure = group_surprise > SURE
        echoes = fit["angles"][np.arange(len(order)), order]
        rows = np.flatnonzero(is_sure | list_sources)
        source = self._fit_without_target(remainder, rows, echoes)
        source_surprise, rival_surprise = self.surprise(np.stack([source.evidence, source.rival_evidence]), removed)

        # Where a source explains more than the target alone, Kelly's test waits until that source has been removed.
        # In the last round it cannot wait. With an estimated covariance it then puts a null on the source by itself.
        kelly_waits = is_sure & (source.evidence > evidence_alone)
        if self.K and self.is_last(remainder):
            kelly_waits[:] = False
        kelly_score = np.where(kelly_waits, 0, kelly_surprise)

        # A group counts only as far as the target's own part in it does, which is its lead over the best rival.
        target_part = self.evidence_per_surprise(removed) * (group_surprise - rival_surprise)
        group_score = np.minimum(group_surprise - GROUP_DISCOUNT, target_part - PART_DISCOUNT)
        group_score = np.where(is_sure & (order > 0), group_score, 0)

        score = np.maximum(kelly_score, group_score)
        return Round(
            rule=self,
            remainder=remainder,
            score=score,
            is_open=is_sure & (score < group_surprise - GROUP_DISCOUNT),
            has_source=source_surprise > SURE,
            may_mix=(order > 0) & (np.minimum(kelly_surprise, source_surprise) > CLEAR),
            target_fit=fit,
            source_angles=source.angles,
            source_amplitudes=source.amplitudes,
        )

    def _fit_without_target(self, remainder: Remainder, rows: Array, echoes: Array) -> SourceFit:
        """Fit some `rows` by a lone source, and by a group that starts at the (trials, max_order) `echoes`."""
        trials, max_parts = len(echoes), self.search.max_order + 1
        best = SourceFit(
            evidence=np.full(trials, -np.inf),
            rival_evidence=np.full(trials, -np.inf),
            angles=np.full((trials, max_parts), np.nan),
            amplitudes=np.zeros((trials, max_parts), complex),
        )
        if len(rows) == 0:
            return best
        chosen = remainder.select(rows)
        fits = fit_sources(self.search, self.guard, chosen.primary, chosen.columns, self._starts(echoes[rows]), self.K)
        parts = np.isfinite(fits.angles).sum(axis=2)
        evidence = np.where(parts > 0, self.evidence(fits.eigenvalue) - self.price * parts, -np.inf)
        lone_source, echoes_alone, with_stand_in = evidence.T  # the scan's fit, and then those of the two starts
        with_stand_in = with_stand_in + self.price * (1 - STAND_IN_PRICE)  # it was charged as a whole part
        better = np.arange(len(rows)), np.argmax([lone_source, echoes_alone], axis=0)
        best.evidence[rows] = evidence[better]
        best.rival_evidence[rows] = np.maximum(evidence[better], with_stand_in)
        best.angles[rows] = fits.angles[better]
        best.amplitudes[rows] = fits.amplitudes[better]
        return best

    def _starts(self, echoes: Array) -> Array:
        """Return (trials, 2, max_order + 1) angles: the echoes alone, and with a stand-in for the target.

        Two close sources look like one broad one, which the target's column helps to fit. A stand-in does that as
        well from outside the guard. It starts on the side of the nearest echo.
        """
        alone = np.pad(echoes, ((0, 0), (0, 1)), constant_values=np.nan)
        offsets = alone - self.search.target
        distances = np.nan_to_num(abs(offsets), nan=np.inf)
        nearest_offset = offsets[np.arange(len(offsets)), distances.argmin(axis=1)]
        stand_in = self.search.target + STAND_IN_START * np.sign(nearest_offset)
        with_stand_in = np.column_stack([echoes, stand_in])
        return np.stack([alone, np.sort(with_stand_in, axis=1)], axis=1)

    def steering(self, angles: Array) -> Array:
        """Return the (trials, N, any) steering vectors of (trials, any) angles, and zeros for an angle of NaN."""
        vectors = self.search.array.steering(np.nan_to_num(angles))
        return np.where(np.isnan(angles)[:, None], 0, vectors)

    def signature(self, angles: Array, amplitudes: Array) -> Array:
        """Return the (trials, N, 1) sums of steering vectors. A part that is not there has an amplitude of 0."""
        return self.steering(angles) @ amplitudes[..., None]

    def target_group(self, fit: FitArrays) -> tuple[Array, Array]:
        """Return the angles and the amplitudes of the target and then its echoes, at the best order of a fit."""
        eigenvalue = fit.get("second_eigenvalue", fit["eigenvalue"])  # with a tolerance, the second fit counts
        orders = self._penalised(eigenvalue).argmax(axis=1)
        best = np.arange(len(orders)), orders
        angles = np.insert(fit["angles"][best], 0, self.search.target, axis=1)
        return angles, fit["amplitudes"][best]

    def _penalised(self, eigenvalue: Array) -> Array:
        """Return (trials, orders) evidence, less the price of the echoes."""
        return self.evidence(eigenvalue) - self.price * np.arange(self.search.max_order + 1)

    def evidence(self, eigenvalue: Array) -> Array:
        """Return GLRT-D's Λ, or for a known covariance its limit as K grows, which is λ itself."""
        if self.K is None:
            return eigenvalue
        return (self.K + self.L - self.search.N) * log_remainder(eigenvalue / self.K)

    def evidence_per_surprise(self, removed: int) -> float:
        """Return how many times faster Λ grows than its surprise, for a strong signal."""
        if self.K is None:
            return 1.0
        return (self.K + self.L - self.search.N) / (self.K - self.search.N + 1 + removed)

    def surprise(self, evidence: Array, removed: int) -> Array:
        """Return -log of the probability that noise gives a fixed signature more evidence than this."""
        evidence, snapshots = np.maximum(evidence, 0), self.L - removed
        if self.K is None:
            return gamma_surprise(evidence, snapshots)
        unexplained = np.exp(-evidence / (self.K + self.L - self.search.N))
        return beta_surprise(unexplained, self.K - self.search.N + 1 + removed, snapshots)
