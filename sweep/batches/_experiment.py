"""An experiment: a scene, which draws, and a measure, which looks."""

import functools
from dataclasses import dataclass

from detectors.catalogue import Measure, Records
from detectors.inputs import Definition, UserFunction
from detectors.scenes import Block, Scene, Shapes

TRUE_ANGLES = "truth"  # the column that holds a scene's `true_angles`


@dataclass(frozen=True)
class Experiment:
    scene: Scene
    measure: Measure

    def definition(self) -> Definition:
        return self.scene.definition() | self.measure.definition()

    @functools.cached_property
    def cost(self) -> float:
        """Roughly, seconds a trial."""
        return 1e-6 * (self.scene.cost + self.measure.cost)

    @property
    def functions(self) -> tuple[UserFunction, ...]:
        """The user's code that its trials depend on."""
        return self.scene.functions + self.measure.functions

    @property
    def programs(self) -> set[str]:
        """The compiled code that its trials run."""
        return self.scene.programs | self.measure.programs

    @functools.cached_property
    def _truths(self) -> dict[str, str]:
        """The scene's fields that are stored beside the measure's record, by the name of their column."""
        wanted = {TRUE_ANGLES: "true_angles", "group": "group"}
        wanted |= {f"true_{name}": f"true_{name}" for name in self.measure.outputs()}
        offered = self.scene.truths()
        return {column: name for column, name in wanted.items() if name in offered}

    def columns(self) -> Shapes:
        """The shapes of what is stored for a trial."""
        columns = dict(self.measure.columns())
        if not self.scene.may_have_echoes:
            columns.pop("angles", None)
        shapes = self.scene.truths()
        return columns | {column: shapes[name] for column, name in self._truths.items()}

    def examine(self, block: Block) -> Records:
        """The measure's records of a block, with the truths that they will be judged by."""
        return self.measure(block) | {column: block.field(name) for column, name in self._truths.items()}
