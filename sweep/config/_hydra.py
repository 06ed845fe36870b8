"""Hydra's own keys: each is obeyed, changes nothing here, or is refused with the key of ours that does its job."""

from collections.abc import Iterable, Iterator
from typing import Any

from detectors.inputs import InputError, show
from sweep.config._layers import Layer, laid_over
from sweep.config._overrides import from_overrides

# All names below lie under `hydra`. These are accepted with any value, and ignored.
_HARMLESS_GROUPS = (
    "mode",
    "verbose",
    "output_subdir",
    "job_logging",
    "hydra_logging",
    "help",
    "hydra_help",
    "job.config",
    "sweeper.max_batch_size",
)
# These are accepted with the one value that asks for what happens anyway.
_HARMLESS_VALUES = {
    "launcher": "basic",
    "sweeper": "basic",
    "job.chdir": "false",
    "output": "default",
    "run.dir": ".",
    "sweep.dir": ".",
}
# Any other is refused. For these groups, the message says what to use instead.
_OUR_KEY_FOR = {
    "run": "out",
    "sweep": "out",
    "job.chdir": "out",
    "job.name": "name",
    "launcher": "workers or address",
    "searchpath": "--config-dir",
}


def in_our_keys(layer: Layer) -> Layer:
    """Replace the keys in a layer that are other spellings of ours.

    Those are Hydra's own keys, and `detectors.GIC-D.rho`, which is the key `rho`.
    """
    layer = _without_hydra(layer)
    detectors = layer.get("detectors")
    options = detectors.get("GIC-D", {}) if isinstance(detectors, dict) else {}
    if "rho" in options:
        if "rho" in layer:
            raise InputError("rho and detectors.GIC-D.rho are the same key. Use one.")
        layer["rho"] = options.pop("rho")
    return layer


def _without_hydra(layer: Layer) -> Layer:
    """Remove a layer's group `hydra`, and apply its `sweeper.params` as the overrides that they are."""
    overrides = []
    for key, value in _leaves(layer.get("hydra", {})):
        typed = show(value).strip()
        if key.startswith("sweeper.params."):
            overrides.append(f"{key.removeprefix('sweeper.params.')}={typed}")
        elif value is not None:
            _refuse_unless_harmless(key, typed)
    other_keys = {name: value for name, value in layer.items() if name != "hydra"}
    return laid_over(other_keys, from_overrides(overrides))


def _refuse_unless_harmless(key: str, typed: str) -> None:
    if _is_under(key, _HARMLESS_GROUPS) or typed.lower() == _HARMLESS_VALUES.get(key):
        return
    our_keys = [name for group, name in _OUR_KEY_FOR.items() if _is_under(key, [group])]
    advice = f"Use {our_keys[0]}." if our_keys else "Leave it out."
    raise InputError(f"hydra.{key}={typed} would have no effect, for a sweep is one job that runs itself. {advice}")


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Give each value within nested dictionaries, with its dotted key."""
    if not isinstance(value, dict):
        yield key, value
        return
    for name, item in value.items():
        yield from _leaves(item, f"{key}.{name}".lstrip("."))


def _is_under(key: str, groups: Iterable[str]) -> bool:
    return any(key == group or key.startswith(f"{group}.") for group in groups)
