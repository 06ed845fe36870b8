"""The steps of `detect`: fit the cells, set a threshold for them, decide, and check each answer against its data."""

import math
from collections.abc import Iterable, MutableMapping
from dataclasses import dataclass
from typing import Any, cast
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike

from detectors.api._calibrate import Progress, Threshold, estimated_columns, find_threshold, typical_root
from detectors.api._cells import Cells, assumptions_of, at_order, search_of
from detectors.api._detection import Detection
from detectors.api._snapshots import recorded_cells
from detectors.api._warnings import Doubts, doubts_of, is_doubtful, warnings_of
from detectors.catalogue import Assumptions, BuiltIn, Eigenvalues, Groups
from detectors.inputs import AXES, Array, InputError, whole_number
from detectors.model import Geometry
from detectors.search import Search

Part = tuple[ArrayLike, ArrayLike | None]  # the primary and secondary snapshots of some cells


@dataclass(frozen=True, kw_only=True)
class Procedure:
    """The arguments of `detect` other than the snapshots. Its docstring describes each field."""

    rule: BuiltIn
    covariance: ArrayLike | None
    noise_power: float | None
    pfa: float
    search: str
    max_order: int | None
    grid: ArrayLike
    target: float
    spacing: float
    positions: ArrayLike | None
    estimator: str
    tolerance_gain_db: float
    tolerance_phase_deg: float
    seed: int
    progress: Progress | None
    calibrations: MutableMapping[str, Any] | None

    def run(self, parts: Iterable[Part], noun: str = "cell") -> Detection:
        """Answer for cells that come in one part or more, of which only one is held at a time.

        The threshold is set for the first part, and serves all. `noun` is what the warnings call the cells of a stack.
        """
        threshold = None
        answers_by_part: list[dict[str, Array]] = []
        doubts: list[Doubts] = []
        for primary, secondary in parts:
            cells = recorded_cells(self.rule, primary, secondary, self.covariance, self.noise_power)
            assumptions = self._assumptions(cells)
            measure = cast(Eigenvalues, self.rule.cheapest_measure(self.rule.measure(assumptions)))
            records = cells.fit(measure)  # which refuses bad data before any time goes into a threshold
            columns = estimated_columns(measure, cells.training)
            if threshold is None:
                threshold = self._threshold(measure, columns)
            answers, amplitudes = _decide(self.rule, measure, records, threshold.value)
            if isinstance(measure, Groups):
                sources = measure.other_sources(cells.primary, cells.training, threshold.value)
                answers["source_angles"] = sources.angles
                answers["source_powers_db"] = sources.powers_db
            doubts += doubts_of(cells, self.rule, assumptions, answers, amplitudes)
            answers_by_part.append(answers)
        assert threshold is not None, "there is at least one part"

        fields = {}
        for name in answers_by_part[0]:
            fields[name] = np.concatenate([answers[name] for answers in answers_by_part])
        fields["doubtful"] = np.array([is_doubtful(doubts_of_cell) for doubts_of_cell in doubts])
        shape = cells.shape if len(answers_by_part) == 1 else (len(doubts),)
        cautions = _cautions(cast(Search, assumptions.search), threshold)
        for caution in cautions:
            warn(caution, stacklevel=3)
        cell_warnings = warnings_of(doubts, fields["detected"], noun if shape else None)
        return _detection(fields, shape, threshold, (*cell_warnings, *cautions))

    def _assumptions(self, cells: Cells) -> Assumptions:
        """Check the array, the search and the estimator against the cells, and give what the detector is told."""
        max_order = self.max_order
        if max_order is None:
            max_order = max(0, min(Search.max_order, cells.N - 2))
        array = Geometry.of(cells.N, self.spacing, self.positions)
        search = search_of(array, self.search, max_order, self.grid, self.target)
        search.check()
        tolerances = self.tolerance_gain_db, self.tolerance_phase_deg
        assumptions = assumptions_of(self.rule, search, cells, self.estimator, *tolerances)
        if assumptions.estimator == "tyler" and "level" not in self.rule.survives:
            raise InputError(
                f"estimator=tyler does not tell the interference's power, on which the threshold of {self.rule.label} "
                "depends. Use it with detector=ACE, GASD or SCALE-D, or use detector=TEXTURE-D."
            )
        return assumptions

    def _threshold(self, measure: Eigenvalues, columns: Array) -> Threshold:
        """Check the calibration's arguments, and find the threshold for cells with these estimated covariances."""
        pfa = AXES["pfa"].parse("pfa", self.pfa)
        seed = whole_number(0, math.inf)("seed", self.seed)
        if self.progress is not None and not callable(self.progress):
            raise InputError(
                f"progress={self.progress} does not work. Use a function of the evaluations done and their total."
            )
        root = typical_root(columns)
        return find_threshold(self.rule, measure.scores_only(), root, pfa, seed, self.progress, self.calibrations)


def _decide(
    rule: BuiltIn, measure: Eigenvalues, records: dict[str, Array], threshold: float
) -> tuple[dict[str, Array], Array]:
    """Give the fields of a `Detection` that have a row for each cell, and the amplitudes of each cell's fit."""
    scores, orders = rule.decide(records, measure)
    angles, amplitudes = at_order(records["angles"], orders), at_order(records["amplitudes"], orders)
    # With a tolerance, the order was chosen by a second fit.
    eigenvalue = records.get("second_eigenvalue", records["eigenvalue"])
    energy = records.get("second_energy", records["energy"])
    with np.errstate(divide="ignore", invalid="ignore"):
        gains = np.where(np.isnan(angles), np.nan, amplitudes[:, 1:] / amplitudes[:, :1])
        powers_db = 20 * np.log10(abs(gains))
    fields = {
        "detected": scores > threshold,
        "order": orders,
        "angles": angles,
        "powers_db": powers_db,
        "phases_deg": np.angle(gains, deg=True),
        "score": scores,
        "eigenvalue": eigenvalue,
        "evidence": rule.penalised(eigenvalue, energy, measure).T,
    }
    return fields, amplitudes


def _cautions(search: Search, threshold: Threshold) -> list[str]:
    """Give the warnings that are about the set-up, whatever the cells hold."""
    ambiguity = search.array.ambiguity([*search.grid, search.target], outside=True)
    return [caution for caution in (ambiguity, threshold.warning) if caution]


def _detection(
    fields: dict[str, Array], shape: tuple[int, ...], threshold: Threshold, warnings: tuple[str, ...]
) -> Detection:
    """Give the rows the caller's own shape. One cell gets plain numbers, and no more padding than it needs."""
    # Indexing by () turns an array without dimensions into a plain number, and leaves any other as it is.
    shaped = {name: rows.reshape(shape + rows.shape[1:])[()] for name, rows in fields.items()}
    is_one_cell = not shape
    if is_one_cell:
        for name in ("angles", "powers_db", "phases_deg"):
            shaped[name] = shaped[name][: shaped["order"]]
    if is_one_cell and "source_angles" in shaped:
        is_listed = np.isfinite(shaped["source_angles"])
        sources, parts = is_listed.any(axis=1).sum(), is_listed.any(axis=0).sum()
        for name in ("source_angles", "source_powers_db"):
            shaped[name] = shaped[name][:sources, :parts]
    return Detection(
        **shaped,
        threshold=threshold.value,
        threshold_low=threshold.low,
        threshold_high=threshold.high,
        warnings=warnings,
    )
