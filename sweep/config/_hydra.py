"""Hydra's own keys: each is obeyed, changes nothing here, or is refused with the key of ours that does its job."""

from collections.abc import Iterable, Iterator
from typing import Any

from detectors.inputs import InputError, show
from sweep.config._layers import Layer, from_overrides, laid_over

_HARMLESS = (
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
_DEFAULTS = {
    "launcher": "basic",
    "sweeper": "basic",
    "job.chdir": "false",
    "output": "default",
    "run.dir": ".",
    "sweep.dir": ".",
}
_OURS = {
    "run": "out",
    "sweep": "out",
    "job.chdir": "out",
    "job.name": "name",
    "launcher": "workers or address",
    "searchpath": "--config-dir",
}


def in_our_keys(layer: Layer) -> Layer:
    """A layer without the keys that are other spellings of ours."""
    layer = _without_hydra(layer)
    detectors = layer.get("detectors")
    options = detectors.get("GIC-D", {}) if isinstance(detectors, dict) else {}
    if "rho" in options:
        if "rho" in layer:
            raise InputError("rho and detectors.GIC-D.rho are the same key. Use one.")
        layer["rho"] = options.pop("rho")
    return layer


def _without_hydra(layer: Layer) -> Layer:
    """A layer with `hydra.sweeper.params` as the overrides that they are, and with no other key of Hydra's."""
    overrides = []
    for key, value in _leaves(layer.get("hydra", {})):
        typed = show(value).strip()
        if key.startswith("sweeper.params."):
            overrides.append(f"{key.removeprefix('sweeper.params.')}={typed}")
        elif value is not None and typed.lower() != _DEFAULTS.get(key) and not _under(key, _HARMLESS):
            advice = next((f"Use {name}." for group, name in _OURS.items() if _under(key, [group])), "Leave it out.")
            raise InputError(
                f"hydra.{key}={typed} would have no effect, for a sweep is one job that runs itself. {advice}"
            )
    return laid_over({name: value for name, value in layer.items() if name != "hydra"}, from_overrides(overrides))


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if not isinstance(value, dict):
        yield key, value
        return
    for name, item in value.items():
        yield from _leaves(item, f"{key}.{name}".lstrip("."))


def _under(key: str, groups: Iterable[str]) -> bool:
    return any(key == group or key.startswith(f"{group}.") for group in groups)
