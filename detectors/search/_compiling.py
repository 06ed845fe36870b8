"""Compiled programs, known by name. Each is compiled on an installation's first use of it, and loaded after that."""

import functools
import importlib
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from detectors.inputs import Array
from detectors.search._kernels.folders import KERNELS, cache_folder, is_sealed, source_digest


@dataclass(frozen=True)
class _Program:
    module: str
    example: Callable[[], tuple[Any, ...]]


_PROGRAMS: dict[str, _Program] = {}
_COMPILING = threading.Lock()


def define_program(name: str, module: str, example: Callable[[], tuple[Any, ...]]) -> str:
    """Make a program known under `name`, which users read while it compiles, and return that name.

    `module` is a file of `_kernels` with a function `entry(arguments)` that passes its tuple to one kernel.
    `example` returns such a tuple, and every later one must have the same types. Neither is touched
    before the program is needed, because Numba is slow to import.
    """
    _PROGRAMS[name] = _Program(module, example)
    return name


def read_only(array: Array, dtype: type) -> Array:
    """Return an input in the one layout that programs are compiled for."""
    view = np.require(array, dtype, ["C", "A"]).view(np.ndarray)
    view.flags.writeable = False
    return view


def program_folder(name: str) -> Path:
    """Return the folder of a program's machine code. It changes with the kernels that the program uses."""
    return cache_folder() / f"{name}-{source_digest(_PROGRAMS[name].module)}"


def is_compiled(name: str) -> bool:
    """Tell whether a program would load without compiling."""
    return is_sealed(program_folder(name))


def compiled(name: str) -> Callable[[tuple[Any, ...]], None]:
    """Return a program's entry point, after compiling it if need be."""
    with _COMPILING:
        return _load(name)


@functools.cache
def _load(name: str) -> Callable[[tuple[Any, ...]], None]:
    from detectors.search._kernels.cache import compile_once

    program = _PROGRAMS[name]
    entry = importlib.import_module(f"{KERNELS}.{program.module}").entry
    return compile_once(name, program_folder(name), entry, program.example())
