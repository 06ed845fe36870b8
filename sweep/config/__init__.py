"""Overrides, YAML files and Python values become one checked config."""

from sweep.config._compose import compose, default_axes, recorded
from sweep.config._config import Config, SceneFunction
from sweep.config._formulas import Formula
from sweep.config._grammar import read, steps, unquote
from sweep.config._layers import split_override
from sweep.config._schema import DATA_KEYS, DOTTED, FIELDS, PLACEMENT, Settings
from sweep.config._user_scenes import keys_behind
from sweep.config._yaml import as_yaml

__all__ = [
    "DATA_KEYS",
    "DOTTED",
    "FIELDS",
    "PLACEMENT",
    "Config",
    "Formula",
    "SceneFunction",
    "Settings",
    "as_yaml",
    "compose",
    "default_axes",
    "keys_behind",
    "read",
    "recorded",
    "split_override",
    "steps",
    "unquote",
]
