"""Compiling all the kernels of a program into one LLVM module, through Numba's private parts.

Numba's public interface optimises each function again inside every one of its callers. In one module each is
optimised once, and nothing counts references. The grid searches so compile in 10 s and not 70 s, and run twice as
fast. Where a release of Numba changes these parts, `cache` falls back to the public interface.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import compiler, cpu_options
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

from detectors.search._kernels.jit import FAST_MATH, IS_INLINED
from detectors.search._kernels.references import passed

_COMPILED: dict[tuple[Any, ...], Any] = {}  # by the kernel and the types of its arguments


def begin_module() -> None:
    """Get ready to compile a program. A module is closed once it is linked, so each program has its own."""
    _library.cache_clear()
    _COMPILED.clear()
    for function in IS_INLINED:
        _declare(function)


@functools.cache
def _library() -> Any:
    return cpu_target.target_context.codegen().create_library("kernels")


@functools.cache
def _declare(function: Callable[..., Any]) -> None:
    """Teach Numba the type of a call to a kernel, and how to make that call."""

    @type_callable(function)
    def result_type(_: Any) -> Any:
        def typer(*arguments: Any) -> Any:
            return _compiled(function, arguments).signature

        typer.pysig = inspect.signature(function)  # type: ignore[attr-defined]
        return typer

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = _compiled(function, signature.args)
        if context.active_code_library is not _library():  # the caller is the program's entry
            _link(context, result)
        return context.call_internal(builder, result.fndesc, result.signature, values)


def _compiled(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    arguments = tuple(map(passed, arguments))
    if (function, arguments) not in _COMPILED:
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt = False  # kernels never allocate, so nothing counts references
        flags.error_model = "numpy"
        flags.fastmath = cpu_options.FastMathOptions(FAST_MATH)
        flags.forceinline = IS_INLINED[function]
        contexts = cpu_target.typing_context, cpu_target.target_context
        _COMPILED[function, arguments] = compiler.compile_extra(
            *contexts, function, arguments, None, flags, {}, library=_library()
        )
    return _COMPILED[function, arguments]


def _link(context: Any, root: Any) -> None:
    """Move the module, with `root` its only way in, into that of the function being compiled.

    Linking it as a library would optimise it and generate its code twice.
    """
    for result in _COMPILED.values():
        function = _library().get_function(result.fndesc.llvm_func_name)
        # The loops are short, and in vectors already. LLVM's own unrolling and vectorising only slow them.
        function.add_function_attribute("optsize")
        function.add_function_attribute("noimplicitfloat")
        function.linkage = "external" if result is root else "internal"
    context.active_code_library._final_module.link_in(_library()._final_module)
    context.add_linking_libs(_library()._linking_libraries)
