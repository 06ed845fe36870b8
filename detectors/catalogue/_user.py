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
    """Calls a user's detector, and checks its answer.

    What the function asks for and what it returns are learnt from one small call: see `probe` and `fitted`.
    Until then it is taken for a function of the snapshots that returns scores, orders and angles.
    """

    search: Search
    function: UserFunction
    K: int | None
    on_paper_scene: bool = True
    estimator: str = "sample"
    asks: tuple[str, ...] = ("primary", "secondary")
    answer: tuple[tuple[str, tuple[int, ...]], ...] | None = None  # each name with its shape; None is the usual three
    cautions: tuple[str, ...] = ()  # what the user should be told about its parameters

    def definition(self) -> Definition:
        about = {"search": self.search.definition(), "custom": self.function.definition()}
        estimator = None if self.estimator == "sample" else self.estimator
        return about | without_empty(answer=self.answer, estimator=estimator)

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
        return not set(self.asks).isdisjoint(ESTIMATES)

    @property
    def programs(self) -> set[str]:
        programs = whitening_programs(self.estimator) if self.needs_estimate else set()
        if self.on_paper_scene and self.K and self.takes_snapshots:
            programs.add(ROTATION)
        return programs

    @property
    def takes_snapshots(self) -> bool:
        return self.moves_snapshots or "secondary" in self.asks

    @property
    def moves_snapshots(self) -> bool:
        return self.estimator == "tyler"

    @property
    def cost(self) -> float:
        if self.on_paper_scene and "secondary" in self.asks:
            return self.search.cost + self.search.N**2 * (self.K or 0) / 20
        return 1.0

    def sets(self, records: Records) -> list[Array]:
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
        call = self._call(block)
        self._check_supply(call, block)
        report: dict[str, Any] = {"asks": [*call.by_position, *call.by_name], "answer": None}
        report["cautions"] = list(call.cautions)
        is_usual = self.on_paper_scene and call.by_position == ("primary", "secondary")
        try:
            answer = self._answer(call, block)
        except UserCodeError:
            if is_usual:  # it may work on the nodes alone, and the actors report it if it does not
                return report
            raise
        if is_usual and not isinstance(answer, Mapping):
            return report
        columns = self._checked(answer, block.trials)
        return report | {"answer": [[name, list(columns[name].shape[1:])] for name in sorted(columns)]}

    def fitted(self, report: Mapping[str, Any]) -> "UserMeasure":
        """The measure with what `probe` found out, and without the settings that the function never sees."""
        answer = report["answer"] and tuple((name, tuple(shape)) for name, shape in report["answer"])
        measure = replace(self, asks=tuple(report["asks"]), answer=answer, cautions=tuple(report.get("cautions", ())))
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

    def _call(self, block: Block) -> Call:
        return plan_call(self.function, tuple(block.names), self.on_paper_scene, bool(self.search.array.positions))

    def _check_supply(self, call: Call, block: Block) -> None:
        """Refuse a function that would go without what it asks for, or without what the sweep means it to know."""
        asks = {*call.by_position, *call.by_name}
        if block.knows_covariance and "secondary" in asks and asks.isdisjoint({"covariance", "true_covariance"}):
            raise InputError(f"detectors.{self.function} takes no `covariance` argument. Add one, or use known=none.")
        needed = asks & {"primary", "secondary"}
        if not asks.isdisjoint(ESTIMATES):
            needed |= {"secondary"}
        needed |= {name.removeprefix("whitened_") for name in asks & {"whitened_primary", "whitened_steering"}}
        if block.knows_covariance:
            needed -= {"secondary"}
        if lacking := sorted(needed - set(block.names)):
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
            search = DictionarySearch("exhaustive", 0, shapes[training][0], 1, 0)
        if self.K is not None:
            check_estimate(self.estimator, search, self.K)

    def _columns_of(self, block: Block) -> dict[str, Array]:
        call = self._call(block)
        if "covariance" in call.by_name and block.knows_covariance and not block.is_shared("true_covariance"):
            # `covariance` is one matrix, so trials that each have their own are handed over one at a time.
            singles = [self._answer(call, block.part(slice(row, row + 1))) for row in range(block.trials)]
            checked = [self._checked(answer, 1) for answer in singles]
            return {name: np.concatenate([columns[name] for columns in checked]) for name in checked[0]}
        return self._checked(self._answer(call, block), block.trials)

    def _answer(self, call: Call, block: Block) -> Any:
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
        """What a parameter gets. Arrays are copies, since the function may write to them."""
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


@dataclass(frozen=True)
class UserDetector(Detector):
    function: UserFunction

    def measure(self, assumptions: Assumptions) -> UserMeasure:
        """It is told the sector, whatever the search and the known angles."""
        sector = replace(assumptions.sector, cycles=0, tolerance=0)
        on_paper_scene = isinstance(assumptions.search, Search)
        return UserMeasure(sector, self.function, assumptions.K, on_paper_scene, assumptions.estimator)

    def decide(self, records: Records, measure: UserMeasure) -> tuple[Array, Array]:
        columns = measure.columns()
        trials = len(records[next(iter(columns))])
        scores = records["score"] if "score" in columns else np.full(trials, np.nan)
        orders = records["order"].astype(np.intp) if "order" in columns else np.zeros(trials, np.intp)
        return scores, orders

    def definition(self) -> Definition:
        """Nothing, for its measure names it."""
        return {}

    def __str__(self) -> str:
        return self.function.label
