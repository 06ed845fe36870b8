"""Compiling the entry point once for an installation."""

import sys
from collections.abc import Callable
from typing import Any

import numba
from filelock import FileLock
from numba.core import caching, event

from detectors.search._kernels.folders import cache_folder


class _Notice(event.Listener):
    """Tells the user once that compilation has begun; silent when the cache answers."""

    told = False

    def on_start(self, _: event.Event) -> None:
        if not self.told:
            message = "Compiling the searches for this processor: once only, in about half a minute."
            print(message, file=sys.stderr, flush=True)
        self.told = True

    def on_end(self, _: event.Event) -> None:
        pass


class _Locator(caching.UserProvidedCacheLocator):
    """Numba's own locators go by the package's path, so each shipped copy would compile again."""

    def get_cache_path(self) -> str:
        return str(cache_folder())

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function, file)


def compile_once(function: Callable[..., None], example: tuple[Any, ...]) -> Callable[..., None]:
    """Compile `function` for arguments like `example`, or load it from the cache."""
    before, numba.config.CACHE_LOCATOR_CLASSES = numba.config.CACHE_LOCATOR_CLASSES, f"{__name__}._Locator"
    try:
        compiled = numba.njit(cache=True, nogil=True)(function)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = before
    # Under the lock one process on a node compiles, and the others load its result.
    with FileLock(cache_folder() / "lock"), event.install_listener("numba:compile", _Notice()):
        compiled.compile(tuple(numba.typeof(value) for value in example))
    compiled.disable_compile()
    return compiled
