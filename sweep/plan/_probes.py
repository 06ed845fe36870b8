"""What planning learns by calling the user's functions on a few trials.

The answers are kept in the run's record, so that a later process can find the run's trials without the functions.
"""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from detectors.catalogue import UserMeasure
from detectors.inputs import InputError, UserCodeError, UserFunction
from detectors.scenes import Layout, Scene, SceneCall

DETECTOR_TRIALS = 7  # how many a detector is first called with


class Probes:
    def __init__(self, recorded: Mapping[str, Any] | None = None) -> None:
        """With what was `recorded`, no function is called. An empty record is that of an earlier release."""
        self._is_recorded = recorded is not None
        self._answers: dict[str, Any] = {}
        if recorded:
            self._answers = {key: recorded["answers"][place] for key, place in recorded["places"].items()}
        self._layouts: dict[str, Layout] = {}

    def as_data(self) -> dict[str, Any]:
        """Most questions have the same answer, which is written once."""
        texts = {key: json.dumps(answer) for key, answer in self._answers.items()}
        places = {text: place for place, text in enumerate(dict.fromkeys(texts.values()))}
        return {"answers": list(map(json.loads, places)), "places": {key: places[text] for key, text in texts.items()}}

    def _answer(self, key: str, find_out: Callable[[], Any]) -> Any:
        if key not in self._answers:
            try:
                self._answers[key] = find_out()
            except UserCodeError as error:
                raise InputError(f"{error}{error.where_raised()}") from error.__cause__
        return self._answers[key]

    def layout(self, call: SceneCall) -> Layout:
        """What a scene returns. It is called once for all the SINRs of a curve."""
        key = _key("layout", _without_sinr(call.function))
        if key not in self._layouts:
            self._layouts[key] = Layout.from_data(self._answer(key, lambda: _layout(call).as_data()))
        return self._layouts[key]

    def obstacle_to_splitting(self, call: SceneCall) -> str | None:
        obstacle: str | None = self._answer(_key("splitting", _without_sinr(call.function)), call.obstacle_to_splitting)
        return obstacle

    def fitted(self, measure: UserMeasure, scene: Scene) -> UserMeasure:
        """A user's measure, with what its function asks for and returns on a scene of this form."""
        function = measure.function
        key = _key(
            "detector",
            function.label,
            function.options,
            measure.search.definition(),
            measure.K,
            measure.estimator,
            scene.form,
        )
        if self._is_recorded and key not in self._answers:
            return measure.with_probe({"asks": ["primary", "secondary"], "answer": None})
        trials = min(DETECTOR_TRIALS, scene.block_size)
        return measure.with_probe(self._answer(key, lambda: measure.probe(scene.draw(0, trials))))


def _key(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def _without_sinr(function: UserFunction) -> tuple[str, dict[str, Any]]:
    """A scene's arguments, with only whether there is an SINR in place of its value."""
    options = json.loads(function.options)
    if "sinr_db" in options:
        options["sinr_db"] = options["sinr_db"] > -float("inf")
    return function.label, options


def _layout(call: SceneCall) -> Layout:
    """A scene that returns `sinr_db` has worked that out itself, unless it follows the one that was passed."""
    layout = call.layout()
    options = json.loads(call.function.options)
    if layout.sinr_db is None or "sinr_db" not in options:
        return layout
    louder = SceneCall(replace(call.function, options=json.dumps(options | {"sinr_db": options["sinr_db"] + 1})))
    return layout if louder.layout().sinr_db == layout.sinr_db else replace(layout, sinr_db=None)
