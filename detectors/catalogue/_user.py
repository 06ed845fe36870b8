"""A user's detector: a measure that calls their function, and a rule that takes its answer as it is."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from detectors.catalogue._estimators import check_estimate
from detectors.catalogue._interface import Assumptions, Detector, Measure, Records
from detectors.catalogue._user_answer import VERDICT, columns_of
from detectors.catalogue._user_call import ESTIMATES, Call, plan_call
from detectors.catalogue._whitening import sample_covariance, whitened_primary, whitened_steering, whitening_programs
from detectors.inputs import Array, Definition, InputError, UserCodeError, UserFunction, without_empty
from detectors.model import Geometry
from detectors.scenes import Block, Shapes, check_snapshots
from detectors.search import ROTATION, DictionarySearch, Search

ARRAY_SETTINGS = frozenset({"grid", "target", "spacing", "positions"})


@dataclass(frozen=True)
class UserMeasure(Measure):
    """The measure that calls a user's detector, and checks its answer.

    What the function asks for and what it returns are learnt from one small call: see `probe` and `fitted`.
    Until then it is taken for a function of the snapshots that returns scores, orders and angles.
    """

    search: Search
    function: UserFunction
    K: int | None
    on_paper_scene: bool = True
    estimator: str = "sample"
    asks: tuple[str, ...] = ("primary", "secondary")  # the values that the function gets, besides its options
    answer: tuple[tuple[str, tuple[int, ...]], ...] | None = None  # each name with its shape; None is the usual three
    cautions: tuple[str, ...] = ()  # what the user should be told about its parameters

    def definition(self) -> Definition:
        definition = {"search": self.search.definition(), "custom": self.function.definition()}
        estimator = None if self.estimator == "sample" else self.estimator
        return definition | without_empty(answer=self.answer, estimator=estimator)

    def columns(self) -> Shapes:
        if self.answer is None:
            return {"score": (), "order": (), "angles": (self.search.max_order,)}
        return dict(self.answer)

    def outputs(self) -> Shapes:
        return {name: shape for name, shape in self.columns().items() if name not in VERDICT}

    @property
    def has_score(self) -> bool:
        return "score" in self.columns()

    @property
    def functions(self) -> tuple[UserFunction, ...]:
        return (self.function,)

    @property
    def needs_estimate(self) -> bool:
        """Whether the function asks for the estimated covariance, or for something that is whitened by it."""
        return not set(self.asks).isdisjoint(ESTIMATES)

    @property
    def programs(self) -> set[str]:
        programs = whitening_programs(self.estimator) if self.needs_estimate else set()
        if self.on_paper_scene and self.K and self._takes_snapshots:
            programs.add(ROTATION)
        return programs

    @property
    def _takes_snapshots(self) -> bool:
        return self.moves_snapshots or "secondary" in self.asks

    @property
    def takes_single_blocks(self) -> bool:
        return self._takes_snapshots or "rng" in self.asks

    @property
    def moves_snapshots(self) -> bool:
        return self.estimator == "tyler"

    @property
    def cost(self) -> float:
        if self.on_paper_scene and "secondary" in self.asks:
            return self.search.cost + self.search.N**2 * (self.K or 0) / 20
        return 1.0

    def angles_by_order(self, records: Records) -> list[Array]:
        angles = records["angles"] if "angles" in self.columns() else np.empty((len(records), 0))
        return [angles] * (self.search.max_order + 1)

    def __call__(self, block: Block) -> Records:
        columns = self._columns_of(block)
        if self.answer is None and columns.keys() <= set(VERDICT) and "score" in columns:
            unlocated = np.full((block.trials, self.search.max_order), np.nan)
            return {"order": np.zeros(block.trials), "angles": unlocated} | columns
        shapes = {name: values.shape[1:] for name, values in columns.items()}
        if shapes != self.columns():
            raise UserCodeError(
                f"The detector {self.function} returned {shapes} for a trial, but {self.columns()} when it was first "
                "called. Return the same names and shapes every time, with NaN for an estimate that is missing."
            )
        return columns

    def probe(self, block: Block) -> dict[str, Any]:
        """Call the function on a few trials, and report as plain data what it asks for and what it returns."""
        call = self._plan_call(block)
        self._check_supply(call, block)
        asks = [*call.by_position, *call.by_name]
        report: dict[str, Any] = {"asks": asks, "answer": None, "cautions": list(call.cautions)}
        has_usual_form = self.on_paper_scene and call.by_position == ("primary", "secondary")
        try:
            answer = self._answer(call, block)
        except UserCodeError:
            if has_usual_form:  # it may work on the nodes alone, and the actors report it if it does not
                return report
            raise
        if has_usual_form and not isinstance(answer, Mapping):
            return report
        columns = self._checked(answer, block.trials)
        shapes = [[name, list(columns[name].shape[1:])] for name in sorted(columns)]
        return report | {"answer": shapes}

    def with_probe(self, report: Mapping[str, Any]) -> "UserMeasure":
        """Return the measure with what `probe` found out, and without the settings that the function never sees."""
        answer = None
        if report["answer"] is not None:
            answer = tuple((name, tuple(shape)) for name, shape in report["answer"])
        cautions = tuple(report.get("cautions", ()))
        measure = replace(self, asks=tuple(report["asks"]), answer=answer, cautions=cautions)
        if not measure.needs_estimate or self.K is None:
            measure = replace(measure, estimator="sample")
        if self.on_paper_scene:
            return measure
        search = self.search if measure.counts_echoes else replace(self.search, max_order=0)
        if ARRAY_SETTINGS.isdisjoint(measure.asks):
            search = replace(search, grid=(), target=0.0, array=Geometry(1))
        return replace(measure, search=search)

    @property
    def counts_echoes(self) -> bool:
        """Whether `max_order` matters to it."""
        return "max_order" in self.asks or "order" in self.columns()

    def _plan_call(self, block: Block) -> Call:
        has_positions = bool(self.search.array.positions)
        return plan_call(self.function, tuple(block.names), self.on_paper_scene, has_positions)

    def _check_supply(self, call: Call, block: Block) -> None:
        """Refuse a function that would go without what it asks for, or without what the sweep means it to know."""
        asks = {*call.by_position, *call.by_name}
        if block.knows_covariance and "secondary" in asks and asks.isdisjoint({"covariance", "true_covariance"}):
            raise InputError(f"detectors.{self.function} takes no `covariance` argument. Add one, or use known=none.")
        needed = _fields_needed(asks, block.knows_covariance)
        lacking = sorted(needed - set(block.names))
        if lacking:
            raise InputError(
                f"detectors.{self.function} needs `{lacking[0]}`, which the scene does not return. It returns "
                f"{', '.join(block.names)}. Use those names for the detector's parameters."
            )
        if not asks.isdisjoint(ESTIMATES):
            self._check_estimate(block, needed)

    def _check_estimate(self, block: Block, needed: set[str]) -> None:
        """Refuse a block from which the estimate that the function asks for cannot be made."""
        search: Search | DictionarySearch = self.search
        if not self.on_paper_scene:
            shapes = {name: block.stacked(name).shape[1:] for name in block.names}
            training = "true_covariance" if block.knows_covariance else "secondary"
            try:
                check_snapshots(shapes, {*needed, training})
            except ValueError as error:
                raise InputError(f"The scene {error}, for what detectors.{self.function} asks for.") from None
            N = shapes[training][0]
            search = DictionarySearch("exhaustive", 0, N, 1, 0)  # it only tells the check N, and that there is no array
        if self.K is not None:
            check_estimate(self.estimator, search, self.K)

    def _columns_of(self, block: Block) -> dict[str, Array]:
        """Call the function on a block, and return its checked answer by name."""
        call = self._plan_call(block)
        if "covariance" in call.by_name and block.knows_covariance and not block.is_shared("true_covariance"):
            # `covariance` is one matrix, so trials that each have their own are handed over one at a time.
            singles = [self._answer(call, block.part(slice(row, row + 1))) for row in range(block.trials)]
            checked = [self._checked(answer, 1) for answer in singles]
            return {name: np.concatenate([columns[name] for columns in checked]) for name in checked[0]}
        return self._checked(self._answer(call, block), block.trials)

    def _answer(self, call: Call, block: Block) -> Any:
        """Call the function on a block, and return its answer as it is."""
        by_position = [self._value(name, block) for name in call.by_position]
        by_name = {name: self._value(name, block) for name in call.by_name}
        try:
            return self.function.load()(*by_position, **by_name, **self.function.keywords())
        except Exception as error:
            raise self.function.failure("detector", error) from error

    def _checked(self, answer: Any, trials: int) -> dict[str, Array]:
        try:
            return columns_of(answer, trials, self.search.max_order)
        except (TypeError, ValueError) as error:
            raise UserCodeError(f"The detector {self.function} gave an unusable answer: {error}") from None

    def _value(self, name: str, block: Block) -> Any:
        """Return what the parameter of this name gets. Arrays are copies, since the function may write to them."""
        if name == "secondary" and block.knows_covariance:
            return None
        if name in block.names:
            return block.field(name).copy()
        match name:
            case "sample_covariance":
                return sample_covariance(block, self.estimator).copy()
            case "whitened_primary":
                return whitened_primary(block, self.estimator).copy()
            case "whitened_steering":
                whitened = whitened_steering(block, self.estimator).copy()
                return whitened[..., 0] if block.stacked("steering").ndim == 2 else whitened
            case "covariance":
                return block.stacked("true_covariance")[0].copy() if block.knows_covariance else None
            case "rng":
                return block.detector_rng()
            case "grid":
                return np.array(self.search.grid)
            case "target":
                return self.search.target
            case "spacing":
                return self.search.array.spacing or Geometry.spacing
            case "positions":
                return self.search.array.places
            case "max_order":
                return self.search.max_order
        raise KeyError(name)


def _fields_needed(asks: set[str], knows_covariance: bool) -> set[str]:
    """Return the fields that a scene must have, for a function that asks for these values."""
    needed = set()
    if "primary" in asks or "whitened_primary" in asks:
        needed.add("primary")
    if "whitened_steering" in asks:
        needed.add("steering")
    uses_secondary = "secondary" in asks or not asks.isdisjoint(ESTIMATES)
    if uses_secondary and not knows_covariance:
        needed.add("secondary")
    return needed


@dataclass(frozen=True)
class UserDetector(Detector):
    """A user's function as a detector. Its measure does all the work, so deciding only reads the records."""

    function: UserFunction

    def measure(self, assumptions: Assumptions) -> UserMeasure:
        """Return the measure that calls the function. It gets the sector's grid, whatever the search and `known`."""
        sector = replace(assumptions.sector, cycles=0, tolerance=0)
        on_paper_scene = isinstance(assumptions.search, Search)
        return UserMeasure(sector, self.function, assumptions.K, on_paper_scene, assumptions.estimator)

    def decide(self, records: Records, measure: UserMeasure) -> tuple[Array, Array]:
        columns = measure.columns()
        any_column = next(iter(columns))
        trials = len(records[any_column])
        scores = records["score"] if "score" in columns else np.full(trials, np.nan)
        orders = records["order"].astype(np.intp) if "order" in columns else np.zeros(trials, np.intp)
        return scores, orders

    def definition(self) -> Definition:
        """Return an empty definition, since its measure already names the function."""
        return {}

    def __str__(self) -> str:
        return self.function.label
