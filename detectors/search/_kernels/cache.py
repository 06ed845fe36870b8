"""Compiling each entry point once for an installation."""

import contextlib
import fcntl
import gc
import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

from detectors.search._kernels.folders import is_sealed, seal
from detectors.search._kernels.jit import begin_module


class _Locator(caching.UserProvidedCacheLocator):
    """Numba's own locators go by the package's path and times, so each shipped copy would compile again."""

    folder = Path()

    def get_cache_path(self) -> str:
        return str(self.folder)

    def get_source_stamp(self) -> int:
        return 0  # the folder is named after the source

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function, file)


@contextlib.contextmanager
def _turn(folder: Path) -> Iterator[None]:
    """One process on a node compiles, and the others wait. Without locks, as on some cluster disks, each compiles."""
    with folder.with_suffix(".lock").open("a") as file:
        with contextlib.suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_EX)
        yield


def compile_once(
    name: str, folder: Path, function: Callable[..., None], example: tuple[Any, ...]
) -> Callable[..., None]:
    """Load `function` for arguments like `example`, after compiling it if the cache lacks it or is damaged."""
    _Locator.folder = folder
    with contextlib.ExitStack() as stack:
        if not is_sealed(folder):
            stack.enter_context(_turn(folder))
        if fresh := not is_sealed(folder):
            print(f"Compiling the {name} for this processor: once only, in seconds.", file=sys.stderr, flush=True)
            shutil.rmtree(folder, ignore_errors=True)
        else:
            stack.close()
        before, numba.config.CACHE_LOCATOR_CLASSES = numba.config.CACHE_LOCATOR_CLASSES, f"{__name__}._Locator"
        try:
            compiled = numba.njit(cache=True, nogil=True, no_cfunc_wrapper=True)(function)
        finally:
            numba.config.CACHE_LOCATOR_CLASSES = before
        begin_module()
        if gc.isenabled():  # it would take a fifth of the time, and find little
            gc.disable()
            stack.callback(gc.enable)
        compiled.compile((numba.typeof(example),))
        if fresh:
            seal(folder)
    compiled.disable_compile()
    return compiled
