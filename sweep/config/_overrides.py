"""Turns the `key=value` words of a command line into a layer."""

import re
from collections.abc import Iterable
from typing import Any

from detectors.inputs import InputError
from sweep.config._grammar import BareText, split_at_commas, unquote, unreadable
from sweep.config._layers import Layer, put
from sweep.config._schema import TEXT_KEYS


def split_override(override: str) -> tuple[str, str]:
    """Split `key=value` into the key and the value's text. Hydra's + before a key is dropped."""
    if isinstance(override, str):  # a Python caller may give anything
        name, equals, typed = override.partition("=")
        if equals and name.strip():
            return name.strip().lstrip("+"), typed
    raise InputError(f"{override} is not an override. Use key=value, with no spaces, such as K=32,64.")


def from_overrides(overrides: Iterable[str]) -> Layer:
    """Make the layer of some overrides. A key that is typed twice keeps its last value, but every `zip` counts."""
    layer: Layer = {}
    pairs = [split_override(override) for override in overrides]
    for name, typed in pairs:
        key = name.replace("/", ".") if name.startswith("hydra/") else name
        put(layer, key, _layer_value(name, typed))

    zips = [typed.strip() for name, typed in pairs if name == "zip"]
    if len(zips) > 1:
        groups = [_as_bracketed_groups(typed) for typed in dict.fromkeys(zips)]
        layer["zip"] = BareText(f"[{','.join(groups)}]")
    return layer


def _as_bracketed_groups(typed: str) -> str:
    """Write one `zip=` so that it can be joined to others: "N,K" as "[N,K]", and "[[a,b],[c,d]]" as "[a,b],[c,d]"."""
    is_list_of_groups = re.match(r"\[\s*\[", typed)
    if is_list_of_groups:
        return typed[1:-1]
    if typed == "null":
        return "[]"
    return typed if typed.startswith("[") else f"[{typed}]"


def _layer_value(name: str, typed: str) -> Any:
    """Give an override's value as a layer holds it.

    Only a dictionary such as {step: 2} is taken apart here, because it sets keys. All else stays text until it is
    resolved, when the keys that it may follow are known.
    """
    if name in TEXT_KEYS:
        return None if typed == "null" else unquote(typed)
    braces = re.fullmatch(r"\s*\{(.*)\}\s*", typed, re.DOTALL)
    if not braces or len(split_at_commas(typed)) > 1:
        return BareText(typed)
    group = {}
    for entry in filter(None, split_at_commas(braces[1])):
        key, colon, value = entry.partition(":")
        if not colon:
            raise unreadable(name, typed)
        group[key.strip()] = _layer_value(f"{name}.{key.strip()}", value.strip())
    return group
