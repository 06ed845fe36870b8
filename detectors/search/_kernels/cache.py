"""Compiling each program once for an installation, and loading it after that."""

import contextlib
import fcntl
import gc
import shutil
import sys
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba

from detectors.search._kernels.folders import ANCHOR, is_sealed, seal
from detectors.search._kernels.jit import publicly_compiled

Entry = Callable[[tuple[Any, ...]], None]


def compile_once(name: str, folder: Path, entry: Entry, example: tuple[Any, ...]) -> Entry:
    """Load `entry` for arguments like `example`, after compiling it if `folder` lacks it or is damaged."""
    if not is_sealed(folder):
        with _locked(folder):
            if not is_sealed(folder):  # another process may have compiled it meanwhile
                return _compile(name, folder, entry, example)
    return _dispatcher(folder, entry, example)


def _compile(name: str, folder: Path, entry: Entry, example: tuple[Any, ...]) -> Entry:
    _say(f"Compiling the {name} for this processor: once only, in seconds.")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(exist_ok=True)
    (folder / ANCHOR).touch()
    program = _dispatcher(folder, entry, example)
    seal(folder)
    return program


def _dispatcher(folder: Path, entry: Entry, example: tuple[Any, ...]) -> Entry:
    """Return the program from Numba's cache, or else compiled in the quickest way that this Numba allows."""
    try:
        from detectors.search._kernels.linker import begin_module

        begin_module()
        return _njit(folder, entry, example)
    except Exception as error:  # a private part can differ in any way. A kernel's own fault is raised again below
        if not is_sealed(folder):
            _say(
                f"Numba {numba.__version__} does not allow the quick way of compiling ({type(error).__name__}). "
                "The results will be the same, but compiling may take minutes, and the code is slower."
            )
        return _njit(folder, publicly_compiled(entry), example)


def _njit(folder: Path, entry: Entry, example: tuple[Any, ...]) -> Entry:
    """Compile or load `entry` as if its source were in `folder`.

    Numba caches by a function's file. With the package's own, each copy shipped to a node would compile again.
    """
    anchored = types.FunctionType(entry.__code__.replace(co_filename=str(folder / ANCHOR)), entry.__globals__)
    cache_dir, numba.config.CACHE_DIR = numba.config.CACHE_DIR, ""  # `folder` is within NUMBA_CACHE_DIR already
    try:
        program = numba.njit(cache=True, nogil=True, no_cfunc_wrapper=True)(anchored)
    finally:
        numba.config.CACHE_DIR = cache_dir
    with _without_garbage_collection():
        program.compile((numba.typeof(example),))
    program.disable_compile()
    return program


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Let one process on a node compile while the others wait. On a disk without locks, each compiles."""
    with folder.with_suffix(".lock").open("a") as file:
        with contextlib.suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_EX)
        yield


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause the collector, which would take a fifth of the time of compiling, and find little."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
