"""Which keys a sweep reads. A user's scene gets dimensions for those alone, and setting any other earns a warning."""

from collections.abc import Iterable, Iterator

from detectors.catalogue import BuiltIn, Detector, Measure, UserMeasure
from detectors.inputs import AXES, show
from detectors.scenes import Scene, UserScene
from sweep.config import DATA_KEYS, Config, default_axes, keys_behind
from sweep.plan._grid import Grid

_SEARCH_KEYS = {
    "cyclic": ("cyclic_cycles", "cyclic_tolerance"),
    "refined": ("refined_levels", "refined_step", "refined_guard"),
    "gridless": ("gridless_separation",),
}
_GRID_KEYS = ("grid_start", "grid_stop", "grid_step")
_ECHO_KEYS = ("gains_db", "phases_deg", "coherence", "delta_theta")
_SIGNAL_KEYS = ("sinr_db", "angles", "target_offset", "swerling", *_ECHO_KEYS)


def keys_read(grid: Grid, place: int, scene: Scene, measures: Iterable[tuple[Detector, Measure]]) -> set[str]:
    """The keys that one scenario and the detectors on it read. `scene` is that scenario at its first point."""
    data = scene_keys_read(grid, place, scene)
    on_user_scene = isinstance(scene, UserScene)
    # These can matter to the paper's thresholds even where they do not to its points.
    calibrated = data if on_user_scene else (data | {"cnr_db", "rho_c", "jnr_db", "sources_db"}) - {*_SIGNAL_KEYS}
    read = {"seed", "known", "signal", *grid.config.swept, *data}
    for detector, measure in measures:
        read |= _detector_keys(grid, detector, measure, on_user_scene)
        if measure.has_score:
            read.add("calibration_threshold")
        if measure.has_score and None in grid.values("calibration_threshold"):
            read |= {"pfa", *(twin for name, twin in grid.config.calibrated.items() if name in calibrated)}
    return read


def scene_keys_read(grid: Grid, place: int, scene: Scene) -> set[str]:
    """The keys that one scenario reads."""
    if not isinstance(scene, UserScene):
        return _paper_keys(grid, place, scene.has_signal)
    config, label = grid.config, grid.scenario({"scenario": place})
    keys = keys_behind(config.scene_functions[label].reads) | (config.scenarios[label].keys() & config.scene_options)
    if scene.layout.sinr_db is not None or not scene.has_signal:
        keys.discard("sinr_db")
    return keys


def _values(grid: Grid, name: str, place: int) -> list[object]:
    """A key's values in one scenario."""
    others = [dimension for dimension in grid.along(name) if dimension != "scenario"]
    return [grid.value(name, at | {"scenario": place}) for at in grid.places(others)]


def _paper_keys(grid: Grid, place: int, has_signal: bool) -> set[str]:
    """The keys of the data that matter to the paper's scene, given the others."""

    def values(name: str) -> list[object]:
        return _values(grid, name, place)

    idle: set[str] = set()
    if not has_signal:
        idle |= {*_SIGNAL_KEYS}
    if not any(values("angles")):
        idle |= {*_ECHO_KEYS}
    if None not in values("covariance"):
        idle |= {"cnr_db", "rho_c"}
    if not any(values("jammers")):
        idle.add("jnr_db")
    if not any(values("sources")):
        idle.add("sources_db")
    if set(values("texture_shape")) | set(values("calibration_texture_shape")) <= {float("inf"), None}:
        idle.add("texture_per")
    if set(values("known")) <= {"covariance", "both"}:
        idle.add("K")
    return set(DATA_KEYS) - idle - {*_GRID_KEYS}


def _detector_keys(grid: Grid, detector: Detector, measure: Measure, on_user_scene: bool) -> set[str]:
    if isinstance(measure, UserMeasure):
        keys = keys_behind(measure.asks) - {"covariance"}
        keys &= {"target", "spacing", "N", "array_positions", *_GRID_KEYS}
        if measure.counts_echoes:
            keys.add("max_order")
        if measure.needs_estimate:
            keys.add("estimator")
        return keys
    assert isinstance(detector, BuiltIn)
    keys = {"rho"} & vars(detector).keys()
    if not detector.has_own_estimator:
        keys.add("estimator")
    if detector.searches:
        keys |= {"search", "max_order"}
        for method in grid.values("search"):
            keys |= {*_SEARCH_KEYS.get(method, ())}
        if not on_user_scene:
            keys |= {*_GRID_KEYS, "tolerance_gain_db", "tolerance_phase_deg"}
    return keys


def unread_warnings(config: Config, grid: Grid, read: set[str]) -> Iterator[str]:
    """A warning for each key that was set, and that changes no result."""
    leaders = {dimension for name in read for dimension in grid.along(name)}
    followed = {grid.names.get(key) for name in read for key in config.formula_keys(name)}
    defaults = default_axes()
    for name in config.names:
        if name in read or name in leaders or name in followed or name in config.scene_options:
            continue
        layers = [config.axes | axes for axes in config.scenarios.values()]
        values = max((axes[name] for axes in layers), key=lambda values: (values != defaults.get(name), len(values)))
        if _was_set(config, name, values, is_default=values == defaults.get(name)):
            yield _warning(config, grid, name, values)


def _was_set(config: Config, name: str, values: tuple[object, ...], is_default: bool) -> bool:
    """Whether a user chose these values for this sweep, and would expect them to matter."""
    is_typed = config.dotted(name) in config.typed
    if values == (None,):
        return False
    if is_default:
        return is_typed and not config.has_paper_scene
    # One value from a scenario's file, or from a study whose other keys were changed, may well be left over.
    return is_typed or len(values) > 1 or (name in config.axes and config.study is None and not config.scene_functions)


def _warning(config: Config, grid: Grid, name: str, values: tuple[object, ...]) -> str:
    typed = f"{config.dotted(name)}={','.join(map(show, values))}"
    typed = typed if len(typed) <= 60 else f"{typed[:59]}…"
    if name in grid.dimensions and len(grid.dimensions[name]) > 1:
        outcome = "so the results are the same for each value"
    else:
        outcome = "so it changes nothing"
    return f"{typed} is set, but nothing reads it, {outcome}. {_reason(config, name)}"


def _reason(config: Config, name: str) -> str:
    if name == "pfa":
        return "No threshold is set from a false-alarm rate."
    if name in AXES and name not in DATA_KEYS and not name.startswith("calibration_"):
        return "None of the detectors uses it, with the search that they run."
    if not config.has_paper_scene:
        return "A scene gets only the keys that it names as parameters and uses."
    reasons = {
        "K": "The covariance is known.",
        "jnr_db": "There are no scenario.jammers.",
        "sources_db": "There are no scenario.sources.",
        "texture_per": "There is no texture_shape.",
    }
    reasons |= dict.fromkeys(_SIGNAL_KEYS, "The scene has no target.")
    reasons |= dict.fromkeys(_ECHO_KEYS, "The scene has no echoes.")
    reasons |= dict.fromkeys(("cnr_db", "rho_c"), "scenario.covariance takes the place of noise and clutter.")
    reasons |= dict.fromkeys(_GRID_KEYS, "None of the detectors searches a grid.")
    return reasons.get(name, "It has no part in setting the thresholds.")
