"""The `kernel` decorator, which marks a plain Python function as part of the compiled programs.

Kernels call each other freely, and never allocate memory. `linker` compiles them, or else `publicly_compiled`.
"""

import functools
import types
from collections.abc import Callable
from typing import Any, TypeVar

from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

IS_INLINED: dict[Callable[..., Any], bool] = {}  # has every kernel that is imported
FAST_MATH = {"contract"}  # fused multiply-adds. Any further licence would break the comparisons with NaN


def kernel(function: Function) -> Function:
    """Make `function` callable from other kernels, or as the only call of a program's `entry`."""
    IS_INLINED[function] = False
    return function


def inlined(function: Function) -> Function:
    """Make a kernel of a function so short that calling it would cost more than running it."""
    IS_INLINED[function] = True
    return function


def publicly_compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return a copy of `function` that calls copies of the kernels, which Numba's public interface compiles.

    They are copies so that nothing remains on them of an attempt by `linker`.
    """
    names = dict(function.__globals__)
    for name in function.__code__.co_names:
        if isinstance(names.get(name), types.FunctionType) and names[name] in IS_INLINED:
            names[name] = _public_kernel(names[name])
    return types.FunctionType(function.__code__, names)


@functools.cache
def _public_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    register = register_jitable(error_model="numpy", fastmath=FAST_MATH, forceinline=IS_INLINED[function])
    return register(publicly_compiled(function))
