"""Overrides, YAML files and Python values become one checked config."""

from sweep.config._compose import compose, recorded
from sweep.config._config import Config
from sweep.config._formulas import Formula
from sweep.config._grammar import read, steps, unquote
from sweep.config._layers import split_override
from sweep.config._schema import DOTTED, FIELDS, PLACEMENT, Settings
from sweep.config._yaml import as_yaml

__all__ = [
    "DOTTED",
    "FIELDS",
    "PLACEMENT",
    "Config",
    "Formula",
    "Settings",
    "as_yaml",
    "compose",
    "read",
    "recorded",
    "split_override",
    "steps",
    "unquote",
]
