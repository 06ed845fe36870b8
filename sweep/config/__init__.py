"""Overrides, YAML files and Python values become one checked config."""

from sweep.config._compose import compose, split_override
from sweep.config._schema import DOTTED, FIELDS, PLACEMENT, Config, Settings, parse
from sweep.config._values import steps, unquote

__all__ = [
    "DOTTED",
    "FIELDS",
    "PLACEMENT",
    "Config",
    "Settings",
    "compose",
    "parse",
    "split_override",
    "steps",
    "unquote",
]
