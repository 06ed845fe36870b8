"""The checks on all that comes from outside: config values, arrays and users' functions."""

from detectors.inputs._checks import (
    MAX_CONDITION,
    Array,
    covariance_root,
    finite,
    matrices,
    secondary_snapshots,
    singular,
)
from detectors.inputs._definitions import Definition, without_empty
from detectors.inputs._errors import InputError, suggestion
from detectors.inputs._functions import POSITIONAL_KINDS, VARIADIC_KINDS, UserCodeError, UserFunction, open_parameters
from detectors.inputs._keys import (
    ANGLE,
    AXES,
    ESTIMATORS,
    GAIN_ERROR,
    OPTIONS,
    PHASE_ERROR,
    SEARCHES,
    Decisions,
    Point,
    key,
    keys_of,
)
from detectors.inputs._values import Parser, choice, each, flag, number, optional, plain_minus, show, text, whole

__all__ = [
    "ANGLE",
    "AXES",
    "ESTIMATORS",
    "GAIN_ERROR",
    "MAX_CONDITION",
    "OPTIONS",
    "PHASE_ERROR",
    "POSITIONAL_KINDS",
    "SEARCHES",
    "VARIADIC_KINDS",
    "Array",
    "Decisions",
    "Definition",
    "InputError",
    "Parser",
    "Point",
    "UserCodeError",
    "UserFunction",
    "choice",
    "covariance_root",
    "each",
    "finite",
    "flag",
    "key",
    "keys_of",
    "matrices",
    "number",
    "open_parameters",
    "optional",
    "plain_minus",
    "secondary_snapshots",
    "show",
    "singular",
    "suggestion",
    "text",
    "whole",
    "without_empty",
]
