"""The `kernel` decorator: plain Python functions that compile into one shared module.

With `numba.njit`, each function is optimised again inside every one of its callers, which takes
over a minute here. In one module each is optimised once.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.core import compiler, cpu_options
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

from detectors.search._kernels.references import passed

Function = TypeVar("Function", bound=Callable[..., Any])

_COMPILED: dict[tuple[Any, ...], Any] = {}


@functools.cache
def _library() -> Any:
    return cpu_target.target_context.codegen().create_library("kernels")


def begin_module() -> None:
    """A module is closed once it is linked, so each entry point has its own."""
    _library.cache_clear()
    _COMPILED.clear()


def _compiled(function: Callable[..., Any], arguments: tuple[Any, ...], inline: bool) -> Any:
    arguments = tuple(map(passed, arguments))
    if (function, arguments) not in _COMPILED:
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt = False  # kernels never allocate, so nothing counts references
        flags.error_model = "numpy"
        flags.fastmath = cpu_options.FastMathOptions({"contract"})  # any more would break tests on NaN
        flags.forceinline = inline
        contexts = cpu_target.typing_context, cpu_target.target_context
        _COMPILED[function, arguments] = compiler.compile_extra(
            *contexts, function, arguments, None, flags, {}, library=_library()
        )
    return _COMPILED[function, arguments]


def _link(context: Any, root: Any) -> None:
    """Move the module, with `root` its only way in, into that of the function being compiled.

    Linking it as a library would optimise it and generate its code twice.
    """
    library = context.active_code_library
    for result in _COMPILED.values():
        function = _library().get_function(result.fndesc.llvm_func_name)
        # The loops are short, and in vectors already. LLVM's own unrolling and vectorising only slow them.
        function.add_function_attribute("optsize")
        function.add_function_attribute("noimplicitfloat")
        function.linkage = "external" if result is root else "internal"
    library._final_module.link_in(_library()._final_module)
    context.add_linking_libs(_library()._linking_libraries)


def kernel(function: Function, inline: bool = False) -> Function:
    """Make `function` callable from other kernels, or as the only call of a `numba.njit` function."""

    @type_callable(function)
    def result_type(_: Any) -> Any:
        def typer(*arguments: Any) -> Any:
            return _compiled(function, arguments, inline).signature

        typer.pysig = inspect.signature(function)  # type: ignore[attr-defined]
        return typer

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = _compiled(function, signature.args, inline)
        if context.active_code_library is not _library():
            _link(context, result)
        return context.call_internal(builder, result.fndesc, result.signature, values)

    return function


def inlined(function: Function) -> Function:
    """A kernel so short that calling it would cost more than running it."""
    return kernel(function, inline=True)
