"""How a series reaches a user's function: directly in the caller's process, and through its parcel on a node."""

import functools
import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from detectors.inputs import UserFunction
from sweep.code._bundles import Bundle
from sweep.code._files import DataFile, with_paths
from sweep.code._scope import ModuleScope


class ScopedFunction:
    """A user's function that is called among its own modules, and with this machine's paths for its files."""

    def __init__(self, function: Callable[..., Any], scope: ModuleScope, paths: Mapping[str, str]) -> None:
        self.__wrapped__ = function
        self.keywords = function.keywords if isinstance(function, functools.partial) else {}
        self._scope, self._paths = scope, paths

    @functools.cached_property
    def __signature__(self) -> inspect.Signature:
        function = self.__wrapped__
        if isinstance(function, functools.partial):  # after `update_wrapper` it would pass for what it wraps
            function = functools.partial(function.func, *function.args, **function.keywords)
        return inspect.signature(function)

    @functools.cached_property
    def _files_by_default(self) -> dict[str, str]:
        """The parameters whose defaults name files.

        A scene's option is not passed where it equals its default, and yet a node must get its own path for it.
        """
        defaults = {name: parameter.default for name, parameter in self.__signature__.parameters.items()}
        return {name: value for name, value in defaults.items() if isinstance(value, str) and value in self._paths}

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if self._paths:
            keywords = with_paths(self._files_by_default | keywords, self._paths)
        with self._scope:
            return self.__wrapped__(*arguments, **keywords)


@dataclass
class Received:
    """What an actor has been sent."""

    bundles: dict[str, Callable[[], Bundle]]  # by handle; each is opened when it is first needed
    copies: dict[str, Path]  # by its digest, the folder of each file that had to be copied


received = Received({}, {})


class Loader:
    """The `load` of a `UserFunction`. Its pickle leaves the code out, which is sent to each actor only once."""

    def __init__(self, target: str, files: dict[str, DataFile], handle: str, bundle: Bundle | None = None) -> None:
        """Keep what is needed to load the function when it is first called for.

        Args:
            target: its `_target_`, such as module.function.
            files: the files that its options name, each by the text that names it.
            handle: what tells its bundle from the others of the run.
            bundle: its code. An actor has none here, and finds it by the handle among those that it has received.
        """
        self.target, self.files, self.handle, self._bundle = target, files, handle, bundle
        self._function: ScopedFunction | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Loader, (self.target, self.files, self.handle)

    @property
    def bundle(self) -> Bundle:
        return self._bundle or received.bundles[self.handle]()

    def __call__(self) -> ScopedFunction:
        if self._function is None:
            paths = {text: _path_here(text, file) for text, file in self.files.items()}
            self._function = ScopedFunction(self.bundle.resolve(self.target), self.bundle.scope, paths)
        return self._function


def handle_of(function: UserFunction) -> str:
    """What tells a function's code apart from other code in the run, even from equal code in another folder."""
    return cast(Loader, function.load).handle


def _path_here(text: str, file: DataFile) -> str:
    """Give the path that a function gets for a text that names a file. It is the text itself, if that leads there."""
    if file.digest in received.copies:
        return str(received.copies[file.digest] / file.path.name)
    return text if Path(os.getcwd(), text) == file.path else str(file.path)
