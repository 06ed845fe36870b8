"""Layers of keys, and laying one over another.

A layer is what one file, one command line or one Python call sets, as nested dictionaries whose values are not yet
read. `grid.step=2 K=32,64` is the layer {"grid": {"step": "2"}, "K": "32,64"}.
"""

from collections.abc import Sequence
from typing import Any

from detectors.inputs import InputError
from sweep.config._axes import CHOICE
from sweep.config._grammar import Sweep
from sweep.config._schema import GROUPS

Layer = dict[str, Any]

# `scenario=a,b` chooses scenes, and `scenario.angles=10` changes them. A layer may hold both, so it keeps the choice
# under this key, and the changes under `scenario`.
SCENARIOS = "_scenarios_"


def put(layer: Layer, key: str, value: Any, *, file: str | None = None) -> None:
    """Set a dotted key, and the dotted keys within its value. In a `file`, no key may be set twice."""
    _put(layer, key.split("."), value, file, ())


def _put(layer: Layer, path: Sequence[str], value: Any, file: str | None, above: tuple[str, ...]) -> None:
    """Set the key at `path` within `layer`, which is itself the group at `above`."""
    here = (*above, path[0])
    if len(path) > 1:
        _put(_group(layer, here), path[1:], value, file, here)
        return
    if value is None and len(here) == 1 and here[0] in (*GROUPS, "detectors"):
        return  # a group with nothing under it
    if isinstance(value, dict) and value.keys() == {CHOICE} and isinstance(value[CHOICE], list):
        value = Sweep(value[CHOICE])
    is_detector = here[0] == "detectors" and len(here) == 2
    if is_detector and not isinstance(value, dict):  # detectors.mine=f is short for detectors.mine._target_=f
        value = {} if value is None else {"_target_": value}
    if isinstance(value, dict):
        group = _group(layer, here)
        for name, item in value.items():
            _put(group, _path_of(name, item, here), item, file, here)
        return
    name = SCENARIOS if here == ("scenario",) else path[0]
    if file and name in layer:
        raise InputError(f"{file} sets {'.'.join(here)} twice. Keep one.")
    layer[name] = value


def _path_of(name: Any, value: Any, group: tuple[str, ...]) -> list[Any]:
    """Split a name within a group at its dots. A detector's label and its options keep theirs."""
    if group[0] != "detectors":
        return str(name).split(".")
    if len(group) > 2:
        return [name]  # a key of an option's own dictionary, which need not be text
    is_label = isinstance(value, dict) and "_target_" in value
    return [str(name)] if len(group) == 2 or is_label else str(name).split(".")


def _group(layer: Layer, here: tuple[str, ...]) -> Layer:
    """Give the dictionary of the group at `here`, whose parent is `layer`. It is added if it is missing."""
    group = layer.setdefault(here[-1], {})
    if not isinstance(group, dict):
        raise InputError(f"{'.'.join(here)} is given both a value and keys of its own. Use one.")
    return group


def laid_over(below: Layer, above: Layer) -> Layer:
    """Merge two layers into a new one, group by group. Where both set a key, `above` wins."""
    merged = below | above
    for name, value in above.items():
        if isinstance(value, dict) and isinstance(below.get(name), dict):
            merged[name] = laid_over(below[name], value)
    return merged
