"""Overrides, YAML files and Python values become one checked config.

The way is straight, and `compose` walks it:

1. Read. `_overrides`, `_python_values` and `_files` each make a *layer* of nested keys, as `_layers` describes.
2. Choose. `_studies` finds the studies that are asked for, and `_scenes` the scenarios of each.
3. Resolve. `_resolve` works out every range, formula and interpolation, which leaves plain data.
4. Parse. `_parse` checks that data and makes a `Config`. A config that a store has recorded enters here.
"""

from sweep.config._compose import compose, default_axes
from sweep.config._config import Config, SceneFunction
from sweep.config._formulas import Formula
from sweep.config._grammar import decimal_range, read_value, unquote
from sweep.config._overrides import split_override
from sweep.config._recorded import parse_recorded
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
    "decimal_range",
    "default_axes",
    "keys_behind",
    "parse_recorded",
    "read_value",
    "split_override",
    "unquote",
]
