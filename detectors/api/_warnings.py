"""Which checks apply to which cell, and how their findings in many cells become a few warnings."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import cast

import numpy as np

from detectors.api import _fit_checks as checks
from detectors.api._cells import Cells
from detectors.api._fit_checks import FittedCell
from detectors.api._interference import NullRange, is_spiky, null_range, wrong_level
from detectors.catalogue import Assumptions, BuiltIn, estimate
from detectors.inputs import Array
from detectors.model import adjoint
from detectors.search import Search

Doubts = dict[str, str]  # of one cell: the sentence of each check that it fails

# Failing one of these checks makes a cell doubtful. After any other, what was found is still taken for a target.
FAILED_FITS = {"edge", "cancelling", "outside", "faint", "unexplained", "leak"}
LISTED_CELLS = 8  # in one warning

_SPIKY = (
    "The secondary data is spiky: its snapshots differ in power more than Gaussian ones do, so false alarms are "
    "more frequent than asked for. detector=TEXTURE-D holds its rate there."
)


def doubts_of(
    cells: Cells, rule: BuiltIn, assumptions: Assumptions, answers: dict[str, Array], amplitudes: Array
) -> list[Doubts]:
    """Check each cell's answer, given as the fields of a `Detection` and the fit's amplitudes, the target's first."""
    search = cast(Search, assumptions.search)
    columns, K = cells.training.columns, cells.K
    if K is not None and K < cells.N:  # the sample covariance is singular, and a symmetry doubles the snapshots
        columns, K = estimate(assumptions.estimator, cells.training), 2 * K
    whiteners = _whiteners(columns)
    # On Tyler's estimate, a detector that ignores the cell's level ignores the texture of one snapshot too.
    ignores_texture = "texture" in rule.survives or (assumptions.estimator == "tyler" and assumptions.L == 1)
    minds_spikes = K is not None and not ignores_texture
    spiky = [minds_spikes and is_spiky(secondary) for secondary in cells.training.columns]

    doubts = []
    for index, primary in enumerate(cells.primary):
        training_index = index % len(whiteners)  # one set of secondary data may serve all cells
        whitener = whiteners[training_index]
        order = np.isfinite(answers["angles"][index]).sum()
        angles = np.r_[search.target, answers["angles"][index, :order]]
        cell = FittedCell(assumptions, search, whitener, whitener @ primary, angles, amplitudes[index, : order + 1])
        source_count = _count_sources(answers, index)
        null = null_range(cells.N, assumptions.L, K, signals=1 + (source_count or 0))
        skipped = _skipped_checks(source_count)
        source_angles = answers["source_angles"][index] if source_count else np.empty(0)
        source_angles = source_angles[np.isfinite(source_angles)]
        sentences = _check(cell, rule, null, answers["detected"][index], source_angles)
        sentences["spiky"] = _SPIKY if spiky[training_index] else None
        doubts.append({kind: sentence for kind, sentence in sentences.items() if sentence and kind not in skipped})
    return doubts


def _whiteners(columns: Array) -> Array:
    """Give the (cells, N, N) matrices that whiten the mean outer product of each cell's columns."""
    triangles = np.linalg.qr(adjoint(columns), mode="r")
    return math.sqrt(columns.shape[2]) * np.linalg.inv(adjoint(np.asarray(triangles)))


def _count_sources(answers: dict[str, Array], index: int) -> int | None:
    """Count the other sources in a cell, unless the detector does not look for any."""
    if "source_angles" not in answers:
        return None
    return int(np.isfinite(answers["source_angles"][index]).any(axis=1).sum())


def _skipped_checks(sources: int | None) -> set[str]:
    """Name the checks that mean nothing for a detector that tells other sources apart from the target."""
    if sources is None:
        return set()
    skipped = {"faint", "unexplained"}  # the target has earned its place, and what is left is listed
    if sources:
        skipped |= {"outside", "phases"}  # these take the cell's strongest signal for the target's
    return skipped


def _check(cell: FittedCell, rule: BuiltIn, null: NullRange, detected: bool, sources: Array) -> dict[str, str | None]:
    """Run the checks that apply to one cell, and give each one's sentence or None. `sources` are angles."""
    N, L = cell.snapshots.shape
    sentences: dict[str, str | None] = {}

    level = wrong_level(cell.eigenvalues, min(N, L), null)
    if "level" not in rule.survives:
        sentences["level"] = None if level is None else _level_sentence(level, cell.assumptions)
    elif min(N, L) == 1:  # one snapshot tells the level only by what the fit leaves
        level = max(cell.eigenvalues[-1] - cell.explained, 0) / max(N - len(cell.angles), 1)
    if level is None:  # it is as assumed
        level, margin = 1.0, 1.1
    else:
        margin = 1.5  # a level that is estimated has an error of its own
    floor = margin * level * null.strongest  # the most energy that interference gives in any direction

    sentences["outside"] = checks.outside(cell, floor)
    sentences["beyond"] = checks.source_outside(cell, sources, floor)
    if not detected:
        return sentences
    sentences["leak"] = checks.leak(cell, sources)
    sentences["edge"] = checks.at_edge(cell)
    sentences["cancelling"] = checks.cancelling(cell)
    sentences["faint"] = checks.faint(cell)
    if not sentences["outside"]:  # which is cause enough for false echoes
        sentences["split"] = checks.split(cell, level)
        sentences["phases"] = checks.phase_errors(cell)
    sentences["unexplained"] = checks.unexplained(cell, floor)
    sentences["offset"] = checks.constant(cell, level)
    return sentences


def _level_sentence(level: float, assumptions: Assumptions) -> str:
    side = "above" if level > 1 else "below"
    reference = "the secondary data's" if assumptions.K else "the noise_power or covariance given"
    return (
        f"The cell's interference is {abs(10 * math.log10(level)):.1f} dB {side} {reference}, "
        "so the false-alarm rate is not the one asked for. detector=SCALE-D holds it there."
    )


def is_doubtful(doubts: Doubts) -> bool:
    """Tell whether the model fails to describe what was found in a cell, so that it may be no target at all."""
    return not FAILED_FITS.isdisjoint(doubts)


def warnings_of(doubts: Sequence[Doubts], detected: Array, noun: str | None) -> list[str]:
    """Give one sentence for each kind of doubt. `noun` is what the cells of a stack are called, and None for one."""
    cells_by_kind = defaultdict(list)
    for index, doubts_of_cell in enumerate(doubts):
        for kind in doubts_of_cell:
            cells_by_kind[kind].append(index)

    warnings = []
    for kind, cells in cells_by_kind.items():
        # Among many cells without a target, a few fail any check by chance.
        is_common = len(cells) > len(doubts) / 10
        may_hide_a_target = kind in ("outside", "beyond")
        if may_hide_a_target or is_common or detected[cells].any():
            sentence = doubts[cells[0]][kind]
            warnings.append(f"{sentence} ({_list_cells(cells, noun)}.)" if noun else sentence)
    return warnings


def _list_cells(cells: list[int], noun: str) -> str:
    listed = ", ".join(map(str, cells[:LISTED_CELLS]))
    if len(cells) > LISTED_CELLS:
        listed += f" and {len(cells) - LISTED_CELLS} more"
    return f"{noun.title()}s {listed}" if len(cells) > 1 else f"{noun.title()} {listed}"
