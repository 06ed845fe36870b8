"""Overrides, YAML files and Python values become one checked config."""

from sweep.config._compose import compose, split_override
from sweep.config._schema import ANGLE, FIELDS, PFA, PLACEMENT, RHO, SPACING, Config, Point, Settings, parse
from sweep.config._values import Parser, choice, flag, number, optional, show, steps, text, unquote, whole

__all__ = [
    "ANGLE",
    "FIELDS",
    "PFA",
    "PLACEMENT",
    "RHO",
    "SPACING",
    "Config",
    "Parser",
    "Point",
    "Settings",
    "choice",
    "compose",
    "flag",
    "number",
    "optional",
    "parse",
    "show",
    "split_override",
    "steps",
    "text",
    "unquote",
    "whole",
]
