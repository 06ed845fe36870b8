"""A user's scene or detector, as the engine holds it."""

import inspect
import json
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from detectors.inputs._definitions import Definition
from detectors.inputs._keys import AXES

POSITIONAL_KINDS = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC_KINDS = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)  # *args and **kwargs


class UserCodeError(Exception):
    """A user's scene or detector raised, or returned something that cannot be used."""

    def where_raised(self) -> str:
        """Return " (in FUNCTION, line N)" to add to the message, or "" if the user's code raised nothing."""
        frames = traceback.extract_tb(self.__cause__.__traceback__) if self.__cause__ else []
        return f" (in {frames[-1].name}, line {frames[-1].lineno})" if frames else ""


@dataclass(frozen=True)
class UserFunction:
    """A function with its options. Its source and its options define its trials, and its label does not."""

    options: str  # JSON, with `_target_`
    source: str  # a hash of its code
    label: str = field(compare=False)
    load: Callable[[], Callable[..., Any]] = field(compare=False)

    def definition(self) -> Definition:
        return {"options": self.options, "source": self.source}

    def keywords(self) -> dict[str, Any]:
        """Return its options as keyword arguments. They are new objects, which the function is free to change."""
        options = json.loads(self.options)
        return {name: value for name, value in options.items() if name not in ("_target_", "_partial_")}

    def failure(self, what: str, error: Exception) -> UserCodeError:
        """Return the error to report when the function raised. `what` is "scene" or "detector"."""
        message = f"The {what} {self} raised {type(error).__name__}: {error}"
        for name, value in self.keywords().items():
            if isinstance(value, list) and value and name not in (*AXES, "grid", "positions"):
                message += f" [{name} got a list; to sweep it, give its values without brackets, as 1,2]"
        return UserCodeError(message)

    def __str__(self) -> str:
        return f"{self.label.removeprefix('scenario.')} ({json.loads(self.options)['_target_']})"


def open_parameters(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    """Return the parameters of a function, without those that `functools.partial` has bound."""
    bound = getattr(function, "keywords", {})
    parameters = inspect.signature(function).parameters
    return {name: parameter for name, parameter in parameters.items() if name not in bound}
