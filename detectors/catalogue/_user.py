"""A user's function: a measure whose decision is itself, called with its answers checked."""

import functools
import inspect
import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from detectors.catalogue._interface import Assumptions, Detector, Measure, Records
from detectors.inputs import Array, Definition, UserCodeError, UserFunction
from detectors.model import Geometry
from detectors.scenes import Block

DetectorError = UserCodeError


def _checked(answer: tuple[Any, ...], trials: int, max_order: int) -> tuple[Array, Array, Array]:
    if not 1 <= len(answer) <= 3 or any(np.iscomplexobj(part) for part in answer):
        raise ValueError("return real scores, (scores, orders) or (scores, orders, angles)")
    defaults = (None, np.zeros(trials), np.empty((trials, 0)))
    scores, orders, angles = (np.asarray(part, float) for part in (*answer, *defaults[len(answer) :]))
    for name, part in (("scores", scores), ("orders", orders)):
        if part.shape != (trials,):
            raise ValueError(f"its {name} have shape {part.shape}, and must have ({trials},), one for each trial")
        if not np.isfinite(part).all():
            raise ValueError(f"its {name} hold NaN or infinity")
    if not np.isin(orders, np.arange(max_order + 1)).all():
        raise ValueError(f"its orders must be whole numbers from 0 to max_order={max_order}")
    if angles.ndim != 2 or len(angles) != trials or angles.shape[1] > max_order:
        raise ValueError(f"its angles have shape {angles.shape}, and must have ({trials}, at most {max_order})")
    angles = np.pad(angles, ((0, 0), (0, max_order - angles.shape[1])), constant_values=np.nan)
    declared = np.arange(max_order) < orders[:, None]
    if len(answer) == 3 and not np.isfinite(angles[declared]).all():
        raise ValueError("its angles hold NaN where its order declares an echo")
    return scores, orders, np.where(declared, angles, np.nan)


@dataclass(frozen=True)
class UserMeasure(Measure):
    custom: UserFunction
    K: int | None

    def definition(self) -> Definition:
        return {"search": self.search.definition(), "custom": self.custom.definition()}

    @property
    def functions(self) -> tuple[UserFunction, ...]:
        return (self.custom,)

    def arguments(self, covariance: Array | None) -> dict[str, Any]:
        """Its options, and what it asks for by naming it as a parameter."""
        search = self.search
        offered = {
            "grid": np.array(search.grid),
            "target": search.target,
            "spacing": search.array.spacing or Geometry.spacing,
        }
        offered |= {"max_order": search.max_order, "covariance": covariance}
        parameters = inspect.signature(function := self.custom.load()).parameters
        if "positions" in parameters and (
            search.array.positions or parameters["positions"].default is inspect.Parameter.empty
        ):
            offered["positions"] = search.array.places
        bound = function.keywords if isinstance(function, functools.partial) else {}
        asked = {name: offered[name] for name in parameters if name in offered and name not in bound}
        own = json.loads(self.custom.options)
        return asked | {name: value for name, value in own.items() if name not in ("_target_", "_partial_")}

    def __call__(self, block: Block) -> Records:
        primary, training = block.primary, block.training
        secondary, known = (
            (training.snapshots().copy(), None) if training.known is None else (None, training.known.copy())
        )
        try:
            answer = self.custom.load()(primary.copy(), secondary, **self.arguments(known))
        except Exception as error:
            lists = [name for name, value in json.loads(self.custom.options).items() if isinstance(value, list)]
            hint = "".join(
                f" [{name} got a list; to sweep it, give its values without brackets, as 1,2]" for name in lists
            )
            raise DetectorError(f"The detector {self.custom} raised {type(error).__name__}: {error}{hint}") from error
        try:
            parts = _checked(answer if isinstance(answer, tuple) else (answer,), len(primary), self.search.max_order)
        except (TypeError, ValueError) as error:
            raise DetectorError(f"The detector {self.custom} gave an unusable answer: {error}") from None
        return dict(zip(self.columns(), parts, strict=True))

    def columns(self) -> dict[str, tuple[int, ...]]:
        return {"score": (), "order": (), "angles": (self.search.max_order,)}

    def sets(self, records: Records) -> list[Array]:
        return [records["angles"]] * (self.search.max_order + 1)

    @property
    def cost(self) -> float:
        return self.search.cost + self.search.N**2 * (self.K or 0) / 20


@dataclass(frozen=True)
class UserDetector(Detector):
    function: UserFunction

    def measure(self, assumptions: Assumptions) -> UserMeasure:
        """It is told the sector, whatever the search and the known angles."""
        assumptions.sector.check()
        return UserMeasure(replace(assumptions.sector, cycles=0, tolerance=0), self.function, assumptions.K)

    def decide(self, records: Records, measure: UserMeasure) -> tuple[Array, Array]:
        return records["score"], records["order"].astype(np.intp)

    def definition(self) -> Definition:
        """Its measure names it."""
        return {}

    def __str__(self) -> str:
        return self.function.label
