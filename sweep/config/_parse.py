"""From resolved plain data, whether composed just now or read from a store, to a checked config."""

import itertools
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

from detectors.catalogue import CATALOGUE, USUAL_DETECTORS, options_of
from detectors.inputs import AXES, OPTIONS, Decisions, InputError, choice, keys_of, suggestion, text
from sweep.config._axes import Axes, alternatives, axis, formula_in, parse_fixed_option, parse_swept_option
from sweep.config._config import Config, Option, SceneFunction
from sweep.config._formulas import Formula
from sweep.config._schema import (
    CALIBRATED_KEYS,
    CHOICES,
    DATA_KEYS,
    DOTTED,
    FIELDS,
    KEYS,
    READS,
    SETTINGS,
    Settings,
    check_key,
    flatten,
)

CLASSICAL_DETECTORS = ("AMF", "ACE", "Kelly")  # the default with a user's scene


def parse(data: Mapping[str, Any], **origin: Any) -> Config:
    """Check a resolved config, whose `scenario` is a list of complete scenarios.

    `origin` are the fields of `Config` that say where it came from, such as `study` and `command`. They are passed on.
    """
    zipped: set[str] = set().union(*data["zip"])
    sweep_keys = {name: value for name, value in data.items() if name not in (*CHOICES, "detectors")}
    flat = dict(flatten(sweep_keys))
    settings = Settings(**{name: key.parse(DOTTED[name], flat[DOTTED[name]]) for name, key in SETTINGS.items()})
    detectors, swept, detector_axes = _detectors(data["detectors"], zipped)
    axes = Axes()
    for dotted, value in flat.items():
        if FIELDS.get(dotted) in AXES:
            axes[FIELDS[dotted]] = _our_axis(FIELDS[dotted], value, zipped)
    scenarios, functions, options = _scenarios(data["scenario"], zipped)
    calibrated, calibration_axes = _calibration(flat, options, zipped)
    config = Config(
        axes=axes | calibration_axes | detector_axes,
        scenarios=scenarios,
        settings=settings,
        labels=_labels(data["detector"], detectors, has_user_scene=bool(functions)),
        detectors=detectors,
        swept=swept,
        zips=(),  # they are checked against the config's axes, below
        scene_functions=functions,
        scene_options=options,
        calibrated=calibrated,
        **origin,
    )
    return replace(config, zips=tuple(_zips(data["zip"], config)))


def _our_axis(name: str, value: Any, zipped: Collection[str], typed_as: str | None = None) -> tuple[Any, ...]:
    """Check the axis of one of our own keys. `typed_as` is its name if that is another, as in `scenario.K`."""
    dotted = typed_as or DOTTED[name]
    return axis(dotted, alternatives(DOTTED[name], value), AXES[name].parse, dotted in zipped)


def _option_axis(dotted: str, value: Any, zipped: Collection[str]) -> tuple[Any, ...]:
    """Check the axis of an option of a user's scene."""
    values = alternatives(dotted, value)
    return axis(dotted, values, parse_swept_option if len(values) > 1 else parse_fixed_option, dotted in zipped)


def _scenarios(
    listed: list[Mapping[str, Any]], zipped: Collection[str]
) -> tuple[dict[str, Axes], dict[str, SceneFunction], dict[str, str]]:
    """Check the scenarios, and give `Config`'s `scenarios`, `scene_functions` and `scene_options`."""
    scenarios: dict[str, Axes] = {}
    functions: dict[str, SceneFunction] = {}
    options: dict[str, str] = {}
    for scenario in listed:
        label = text("scenario.name", scenario["name"])
        axes = Axes()
        function = SceneFunction(scenario["_target_"], tuple(scenario[READS])) if "_target_" in scenario else None
        for name, value in scenario.items():
            dotted = f"scenario.{name}"
            if name == "name" or (function and name in ("_target_", READS)):
                continue
            if dotted in FIELDS or (function and name in DATA_KEYS):
                axes[name] = _our_axis(name, value, zipped, dotted)
            elif function:
                options[f"scenario_{name}"] = name
                axes[f"scenario_{name}"] = _option_axis(dotted, value, zipped)
            else:
                check_key(dotted, value)
        if len(axes["signal"]) > 1 or isinstance(axes["signal"][0], Formula):
            raise InputError("scenario.signal cannot be an axis. Use scenario=noise,target.")
        if label in scenarios and (scenarios[label], functions.get(label)) != (axes, function):
            raise InputError(f"Two different scenarios are named {label}. Give each a name of its own.")
        scenarios[label] = axes
        if function:
            functions[label] = function
    return scenarios, functions, options


def _calibration(
    flat: Mapping[str, Any], options: Mapping[str, str], zipped: Collection[str]
) -> tuple[dict[str, str], Axes]:
    """Check the twins of axes. `calibration.NAME` is the twin of NAME, and gives its value for the thresholds.

    Returns:
        `Config.calibrated`, and the axes of the twins that are no keys of our own. Those that are, such as
        `calibration.cnr_db`, have been checked with the other keys.
    """
    originals = dict(CALIBRATED_KEYS)  # for each twin that may be typed, the axis whose twin it is
    for name, parameter in options.items():
        dotted = f"calibration.{parameter}"
        if dotted not in FIELDS and parameter != "snr_db":  # which is minus infinity for the thresholds
            originals[dotted] = name
    twins, axes = {}, Axes()
    for dotted, value in flat.items():
        if dotted not in originals:
            if dotted.startswith("calibration."):
                check_key(dotted, value, originals)
            continue
        original = originals[dotted]
        twin = f"calibration_{original.removeprefix('scenario_')}"
        twins[original] = twin
        if original in options:
            axes[twin] = _option_axis(dotted, value, zipped)
        elif dotted not in FIELDS:
            axes[twin] = _our_axis(original, value, zipped, dotted)
    return twins, axes


def _detectors(
    listed: Mapping[str, Any], zipped: Collection[str]
) -> tuple[dict[str, dict[str, Any]], dict[str, Option], Axes]:
    """Check the detectors' options, and part those with one value from those that are swept.

    Returns:
        `Config.detectors`, `Config.swept`, and the axes of the swept options.
    """
    fixed: dict[str, dict[str, Any]] = {}
    swept: dict[str, Option] = {}
    axes = Axes()
    for label, options in listed.items():
        _check_detector(label, options)
        is_users = "_target_" in options
        fixed[label] = {"_target_": options["_target_"]} if is_users else {}
        for name, value in options.items():
            option, axis_name = Option(label, name), f"{label}_{name}"
            dotted = str(option)
            # No built-in option takes a list, so there a list is an axis. A user's option may take one.
            values = value if isinstance(value, list) and not is_users else alternatives(dotted, value)
            if len(values) == 1 and not formula_in(dotted, values[0]):
                fixed[label][name] = values[0] if is_users else OPTIONS[name].parse(dotted, values[0])
            elif axis_name in (*KEYS, *swept) or "/" in axis_name:
                raise InputError(f"{option} cannot be an axis named {axis_name}. Use another label.")
            else:
                swept[axis_name] = option
                parse_value = parse_swept_option if is_users else OPTIONS[name].parse
                axes[axis_name] = axis(dotted, values, parse_value, dotted in zipped)
    return fixed, swept, axes


def _check_detector(label: str, options: Mapping[str, Any]) -> None:
    """Refuse a detector that is neither one function of the user's, nor a built-in one with options that it has."""
    if "_target_" in options:
        if label in USUAL_DETECTORS:
            raise InputError(f"detectors.{label} has the label of a built-in detector. Use another.")
        if not isinstance(options["_target_"], str):
            raise InputError(f"detectors.{label} must name one function.")
        return
    if label not in CATALOGUE:
        raise InputError(
            f"detectors.{label} names no function.{suggestion(label, CATALOGUE)} "
            f"For your own, use +detectors.{label}._target_=module.function."
        )
    for name in options:
        if name not in options_of(label):
            known = ", ".join(options_of(label)) or "none"
            raise InputError(f"{Option(label, name)}: {label} has no option {name}. It has {known}.")


def _labels(chosen: Any, detectors: Mapping[str, Any], has_user_scene: bool) -> tuple[str, ...]:
    """Give the labels of the detectors that run: those that `detector` has `chosen`, or else the default ones."""
    if chosen is None:
        usual: tuple[str, ...] = USUAL_DETECTORS
        if has_user_scene:
            has_user_detector = any("_target_" in options for options in detectors.values())
            usual = () if has_user_detector else CLASSICAL_DETECTORS
        return tuple(dict.fromkeys([*usual, *detectors]))
    known = list(dict.fromkeys([*detectors, *CATALOGUE]))
    if not chosen:
        raise InputError(f"detector=[] is empty. Use some of {', '.join(known)}.")
    parse_label = choice(known)
    labels = [label if label in known else parse_label("detector", label) for label in chosen]
    return tuple(dict.fromkeys(labels))


def _zips(groups: list[list[str]], config: Config) -> Iterator[tuple[str, ...]]:
    """Check each group of zipped keys, and give the names of its axes. The one that labels their dimension is first."""
    names = {config.dotted(name): name for name in config.names} | {"scenario": "scenario"}
    mentions = Counter(itertools.chain.from_iterable(groups))
    for group in filter(None, groups):
        typed = f"zip={','.join(group)}"
        if len(group) < 2 or any(mentions[key] > 1 for key in group):
            raise InputError(f"{typed} does not work. Use two or more keys, each in one zip only.")
        for key in group:
            if key not in names:
                raise InputError(f"{typed}: {key} is not an axis.{suggestion(key, names)} Give it several values.")

        axes_by_key = {key: _distinct_axes(config, names[key]) for key in group}
        _check_equal_lengths(typed, axes_by_key)
        candidates = [names[key] for key in group if _can_label(axes_by_key[key])]
        if not candidates:
            raise InputError(
                f"{typed}: every key repeats a value, so none can label the dimension. Use distinct values for one."
            )
        leader = _leader(candidates, config)
        yield leader, *(names[key] for key in group if names[key] != leader)


def _check_equal_lengths(typed: str, axes_by_key: Mapping[str, set[tuple[Any, ...]]]) -> None:
    lengths = {key: sorted(set(map(len, axes))) for key, axes in axes_by_key.items()}
    if len(set().union(*lengths.values())) > 1:
        sizes = ", ".join(f"{key} has {' or '.join(map(str, counts))}" for key, counts in lengths.items())
        raise InputError(f"{typed} needs as many values for each key, but {sizes}.")


def _leader(candidates: list[str], config: Config) -> str:
    """Choose the axis that labels a zip: the scenario if it can, and else the first that needs trials of its own."""
    if "scenario" in candidates:
        return "scenario"
    need_no_trials = (*keys_of(Decisions), *config.swept)
    return next((name for name in candidates if name not in need_no_trials), candidates[0])


def _distinct_axes(config: Config, name: str) -> set[tuple[Any, ...]]:
    """Give the different axes that the scenarios have for a key. Mostly they all have the same one."""
    if name == "scenario":
        return {tuple(config.scenarios)}
    layers = [config.axes | axes for axes in config.scenarios.values()]
    return {axes[name] for axes in layers if name in axes}


def _can_label(distinct_axes: set[tuple[Any, ...]]) -> bool:
    """Tell whether a key can label a dimension: all scenarios have the same values of it, and none repeats."""
    values = next(iter(distinct_axes))
    return len(distinct_axes) == 1 and len(set(values)) == len(values)
