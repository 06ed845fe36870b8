"""Sorting the directions that MIXED-D's rounds found into coherent groups.

A round fits one waveform, so its group takes in a little of every other source, and one source may turn up in several
rounds. Here each direction has a waveform of its own, and directions belong together where their waveforms agree.
The score does not depend on any of this.
"""

import itertools
from typing import NamedTuple

import numpy as np

from detectors.catalogue._mixed_rounds import CLEAR, MAX_ROUNDS, SURE, Remainder, RoundRule
from detectors.inputs import Array
from detectors.model import adjoint
from detectors.search import fit_sources

PASSES = 3  # over a cell's directions before one is judged, since each one's best angle depends on the others'
SAME_DIRECTION = 0.98  # the correlation of two steering vectors, which are then an eighth of a beamwidth apart
NEARLY_COHERENT = 0.9  # the squared correlation from which two waveforms are one, even if their difference shows


class OtherSources(NamedTuple):
    """The coherent groups of each cell that the target is no part of, the strongest first.

    Both arrays are (cells, groups, parts), and NaN where a cell has fewer groups, or a group fewer parts.
    """

    angles: Array  # degrees, ascending within a group
    powers_db: Array  # of each part in an element, over the interference's mean power in an element


def sort_directions(rule: RoundRule, cells: Remainder, is_declared: Array, starts: Array) -> OtherSources:
    """List the groups among the (cells, any) `starts`, which may repeat or be NaN. The target's group is left out."""
    look = np.where(is_declared, rule.search.target, np.nan)
    angles = _settle(rule, cells, np.column_stack([look, starts]))
    steering = rule.steering(angles)
    waveforms = cells.waveforms(steering)
    is_coherent = _coherent_pairs(rule, cells, steering, waveforms)
    interference = (abs(cells.columns) ** 2).mean(axis=(1, 2))
    powers = (abs(waveforms) ** 2).sum(axis=2) / rule.L / interference[:, None]

    max_parts = max(rule.search.max_order, 1)
    shape = (len(angles), MAX_ROUNDS, max_parts)
    sources = OtherSources(angles=np.full(shape, np.nan), powers_db=np.full(shape, np.nan))
    for cell in np.flatnonzero(np.isfinite(angles[:, 1:]).any(axis=1)):
        groups = _other_groups(rule, angles[cell], is_coherent[cell], powers[cell])
        for number, group in enumerate(groups[:MAX_ROUNDS]):
            parts = sorted(group[:max_parts], key=angles[cell].__getitem__)
            sources.angles[cell, number, : len(parts)] = angles[cell, parts]
            sources.powers_db[cell, number, : len(parts)] = 10 * np.log10(powers[cell, parts])
    return sources


def _settle(rule: RoundRule, cells: Remainder, angles: Array) -> Array:
    """Move the directions to their best angles, and drop the least sure one until all are sure.

    The first of each cell's `angles` is the target's, and stays as it is.
    """
    angles = _distinct(rule, angles)
    rows = np.flatnonzero(np.isfinite(angles[:, 1:]).any(axis=1))
    while len(rows):
        for _ in range(PASSES):
            angles[rows], surprises = _move_each(rule, cells.select(rows), angles[rows])
        has_unsure = surprises.min(axis=1) <= SURE
        rows = rows[has_unsure]
        angles[rows, surprises[has_unsure].argmin(axis=1)] = np.nan
    return angles


def _distinct(rule: RoundRule, angles: Array) -> Array:
    """Put NaN for each direction that repeats an earlier one, or is more than the array can tell apart."""
    steering = rule.steering(angles)
    is_near = abs(adjoint(steering) @ steering) > SAME_DIRECTION * rule.search.N
    repeats_earlier = np.tril(is_near, -1).any(axis=2)
    is_new = np.isfinite(angles) & ~repeats_earlier
    has_room = is_new.cumsum(axis=1) < rule.search.N  # N elements tell at most N - 1 directions apart
    return np.where(is_new & has_room, angles, np.nan)


def _move_each(rule: RoundRule, cells: Remainder, angles: Array) -> tuple[Array, Array]:
    """Fit each direction in turn, with nulls at the others. Return the angles, and how sure each direction is."""
    angles, surprises = angles.copy(), np.full(angles.shape, np.inf)
    for index in range(1, angles.shape[1]):
        rows = np.flatnonzero(np.isfinite(angles[:, index]))
        if len(rows) == 0:
            continue
        other_angles = np.delete(angles[rows], index, axis=1)
        rest = cells.select(rows).with_nulls(rule.steering(other_angles))
        start = angles[rows, index, None, None]
        fits = fit_sources(rule.search, rule.search.separation, rest.primary, rest.columns, start, rule.K)
        _, from_start = fits.eigenvalue.T  # the first is the scan's fit
        angles[rows, index] = fits.angles[:, -1, 0]
        angles[rows] = _distinct(rule, angles[rows])
        surprises[rows, index] = rule.surprise(rule.evidence(from_start) - rule.price, removed=0)
    return angles, surprises


def _coherent_pairs(rule: RoundRule, cells: Remainder, steering: Array, waveforms: Array) -> Array:
    """Tell for each (cells, directions, directions) pair whether the two share a waveform.

    They do where each is sure along the other's waveform, and one waveform leaves no more of the two than noise would.
    """
    snapshots = waveforms.shape[2]
    weighted = adjoint(waveforms)
    if rule.K:  # as in Kelly's test, what the directions leave unexplained shows the errors of the estimate
        rest = cells.primary - steering @ waveforms
        weighted = np.linalg.solve(np.eye(snapshots) + cells.matched_filter(rest) @ rest / rule.K, weighted)
    signal = waveforms @ weighted  # the products of the directions' waveforms
    noise = np.linalg.inv(cells.gram(steering))  # the covariance of their errors in one snapshot

    is_coherent = np.zeros(signal.shape, bool)
    is_present = np.count_nonzero(steering, axis=1) > 0
    for first, second in itertools.combinations(range(steering.shape[2]), 2):
        rows = np.flatnonzero(is_present[:, first] & is_present[:, second])
        both = np.array([first, second])
        pair = np.ix_(rows, both, both)
        energies = signal[pair].diagonal(axis1=1, axis2=2).real
        variances = noise[pair].diagonal(axis1=1, axis2=2).real
        correlation = abs(signal[rows, first, second]) ** 2 / energies.prod(axis=1)
        shared = correlation * (energies / variances).min(axis=1)
        is_shared = _evidence(rule, shared) / rule.evidence_per_surprise(0) > SURE  # its surprise in one snapshot
        is_one = correlation > NEARLY_COHERENT
        if rule.L > 1:
            left_over = np.linalg.eigvals(np.linalg.solve(noise[pair], signal[pair])).real.min(axis=1)
            is_one |= rule.surprise(_evidence(rule, left_over), removed=1) <= CLEAR
        is_coherent[rows, first, second] = is_coherent[rows, second, first] = is_shared & is_one
    return is_coherent


def _evidence(rule: RoundRule, energy: Array) -> Array:
    """Return Λ for a waveform's energy over its noise. GLRT-D's form of λ counts that energy as interference too."""
    return rule.evidence(energy / (1 + energy / rule.K) if rule.K else energy)


def _other_groups(rule: RoundRule, angles: Array, is_coherent: Array, powers: Array) -> list[list[int]]:
    """Group one cell's directions, and leave out the target's echoes. Groups and parts come strongest first."""
    ungrouped = [int(index) for index in np.argsort(-powers) if index > 0 and np.isfinite(angles[index])]
    groups = []
    while ungrouped:
        strongest = ungrouped[0]
        group = [index for index in ungrouped if index == strongest or is_coherent[strongest, index]]
        groups.append(group)
        ungrouped = [index for index in ungrouped if index not in group]

    sector = [*rule.search.grid, rule.search.target]
    for group in groups:
        if is_coherent[0, group].any():  # direction 0 is the target's, so these are its echoes
            # A part outside the sector stays listed, since it cannot be given as an echo.
            group[:] = [index for index in group if not min(sector) <= angles[index] <= max(sector)]
            break
    return [group for group in groups if group]
