"""The name of a function that is given as such: a hash of its code and of every value that it captures.

Stored trials go by these names, so a value that was named rightly must keep its name in every later release.
"""

import copyreg
import dis
import functools
import hashlib
import inspect
import operator
import random
import sys
import types
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from sweep.code._modules import IMPORT_CALLS, SearchPath, top_level

RandomGenerator = np.random.Generator | np.random.RandomState | random.Random

_NAMED_BY_REPR = (type(None), bool, int, float, complex, str, type(...))
# The flags of a code object that change how it is called. The others tell only where and how it was compiled.
_CALLING_FLAGS = (
    inspect.CO_VARARGS
    | inspect.CO_VARKEYWORDS
    | inspect.CO_GENERATOR
    | inspect.CO_COROUTINE
    | inspect.CO_ASYNC_GENERATOR
)
_CLASS_FACTORIES = ("types", "abc")  # a class that they make, as for `make_dataclass`, claims to be theirs
# These attributes of a class do not change what it does, and some differ between processes.
_ADDED_BY_PYTHON = {
    "__annotate_func__",
    "__annotations__",
    "__annotations_cache__",
    "__dataclass_fields__",
    "__dataclass_params__",
    "__dict__",
    "__doc__",
    "__firstlineno__",
    "__module__",
    "__orig_bases__",
    "__parameters__",
    "__slotnames__",
    "__weakref__",
    "_abc_impl",
}


class Namer:
    """Hashes what a value does, and not where it lies in memory or in a file, so that a new process agrees."""

    def __init__(self, search: SearchPath) -> None:
        self.modules: dict[str, types.ModuleType] = {}  # the user's that were met, which nodes lack
        self.imports: set[str] = set()  # the user's modules that a function imports as it runs
        self.wrappers: list[Any] = []  # the cached and the compiled functions, each after those that it calls
        self._seen: dict[int, tuple[Any, bytes]] = {}  # holding a value keeps another from getting its id
        self._is_installed = functools.cache(search.is_installed)

    def __call__(self, value: Any) -> bytes:
        """Give a value's name, which is the hash of the names of its parts."""
        if type(value) in _NAMED_BY_REPR:
            return hashlib.sha256(repr(value).encode()).digest()
        if type(value) is bytes:
            return hashlib.sha256(b"b" + value).digest()
        if id(value) not in self._seen:
            self._seen[id(value)] = value, b"itself"  # for a value that holds itself
            names = b"".join(map(self, self._parts(value)))
            self._seen[id(value)] = value, hashlib.sha256(names).digest()
            if _is_wrapper(value):
                self.wrappers.append(value)
        return self._seen[id(value)][1]

    def _is_users(self, module: str | None) -> bool:
        """Tell whether a module is the user's, and if so note it in `modules`. For a library, its name says enough."""
        if module in (None, "__main__") or module not in sys.modules:
            return True
        if self._is_installed(top_level(module)):
            return False
        self.modules[module] = sys.modules[module]
        return True

    def _parts(self, value: Any) -> Iterable[Any]:
        """The simpler values whose names make up a value's name."""
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, *value]
        if kind is dict:
            return ["dict", *value.items()]
        if kind in (set, frozenset):
            return ["set", *sorted(map(self, value))]
        if kind is np.ndarray and not value.dtype.hasobject:
            return [str(value.dtype.descr), value.shape, value.tobytes()]
        if _is_wrapper(value):
            return [kind, value.__wrapped__, *_fixed_types(value)]
        match value:
            case types.CodeType():
                return _code_parts(value)
            case types.ModuleType():
                return self._module_parts(value)
            case types.FunctionType():
                return self._function_parts(value)
            case type():
                return self._class_parts(value)
            case property() | functools.cached_property():
                return [getattr(value, name, None) for name in ("fget", "fset", "func")]
            case types.MethodType():
                return [value.__func__, value.__self__]
            case types.MappingProxyType():
                return [dict(value)]
            case types.MemberDescriptorType():
                return [value.__name__]
        return _object_parts(value)

    def _module_parts(self, module: types.ModuleType) -> list[Any]:
        members = vars(module) if self._is_users(module.__name__) else {}
        defined = [(name, value) for name, value in members.items() if not name.startswith("__")]
        return [module.__name__, *sorted(defined)]

    def _class_parts(self, kind: type) -> list[Any]:
        is_from_factory = kind.__module__ in _CLASS_FACTORIES and not goes_by_its_name(kind)
        if not (self._is_users(kind.__module__) or is_from_factory):
            return [kind.__module__, kind.__qualname__]
        defined = [(name, value) for name, value in vars(kind).items() if name not in _ADDED_BY_PYTHON]
        return [kind.__bases__, *sorted(defined)]

    def _function_parts(self, function: types.FunctionType) -> list[Any]:
        if not self._is_users(function.__module__) and goes_by_its_name(function):
            return [function.__module__, function.__qualname__]
        self._note_imports(function)
        scope = function.__globals__
        used_globals = []
        if self._is_users(scope.get("__name__")):  # in a library's closure, only what it holds can differ
            steps = _instructions(function.__code__)
            names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
            used_globals = [(name, scope[name]) for name in sorted(names) if name in scope]
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        return [function.__code__, function.__defaults__, function.__kwdefaults__, vars(function), cells, used_globals]

    def _note_imports(self, function: types.FunctionType) -> None:
        """Add to `imports` the user's modules that a function imports as it runs, by statement or by `import_module`.

        They are read from its bytecode, because a function from a notebook or a prompt may have no source.
        """
        steps = [step for step in _instructions(function.__code__) if step.opname not in ("PUSH_NULL", "EXTENDED_ARG")]
        for place, step in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                leading_dots = steps[place - 2].argval  # Python loads their number, then the names, and then imports
                module = function.__module__ if leading_dots > 0 else step.argval
            elif step.opname == "LOAD_CONST" and steps[place - 1].argval in IMPORT_CALLS:
                module = step.argval
            else:
                continue
            root = top_level(str(module))
            if root and not self._is_installed(root):
                self.imports.add(root)


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    """The instructions of some code, and of the functions and comprehensions within it."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)


def _code_parts(code: types.CodeType) -> list[Any]:
    calling = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags & _CALLING_FLAGS
    names = code.co_names, code.co_varnames, code.co_freevars
    return ["code", code.co_code, code.co_exceptiontable, code.co_consts, *names, calling]


def _object_parts(value: Any) -> list[Any]:
    """Any other object is named by what a pickle would keep of it, with three exceptions."""
    if isinstance(value, RandomGenerator):
        # SciPy's distributions and fitted models hold one that they may never use. The check finds those that do.
        return ["a random generator"]
    torch = sys.modules.get("torch")
    if torch and isinstance(value, torch.Tensor) and value.layout == torch.strided and not value.is_quantized:
        numbers = value.detach().cpu().resolve_conj().contiguous().reshape(-1)  # its pickle holds an address
        return [str(value.dtype), tuple(value.shape), numbers.view(torch.uint8).numpy()]
    reducer = copyreg.dispatch_table.get(type(value))
    reduced: Any = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return [getattr(value, "__module__", None), reduced]
    if type(value).__module__ in ("sklearn.neighbors._kd_tree", "sklearn.neighbors._ball_tree"):
        reduced = *reduced[:2], _before_any_query(value, reduced[2])
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _before_any_query(tree: Any, state: tuple[Any, ...]) -> tuple[Any, ...]:
    """The pickled state of a scikit-learn search tree, with its four counts of work as they are when it is built.

    Each query changes them, and would rename the model. Their places in the state are private to scikit-learn.
    """
    points, levels = len(state[0]), state[5]  # the counts are state[7:11], and the last of them is of distances
    counts_building = type(tree)([[0.0]]).get_n_calls() > 0  # as a ball tree does, up to scikit-learn 1.9
    distances = points * levels if counts_building else 0
    return *state[:7], 0, 0, 0, distances, *state[11:]


def _is_wrapper(value: Any) -> bool:
    """Whether it only passes its arguments on: a static method, or a function that is cached or compiled."""
    if isinstance(value, types.FunctionType | types.MethodType | types.ModuleType | type | functools.partial):
        return False
    return type(value).__module__.startswith(("builtins", "functools", "numba")) and hasattr(value, "__wrapped__")


def _fixed_types(wrapper: Any) -> list[str]:
    """The types to which Numba was told to convert a function's values. Those that it inferred change nothing.

    Numba tells the two apart only in private attributes. Without them, the check of stored trials is the only guard.
    """
    fixed = [f"{name}: {kind}" for name, kind in sorted(getattr(wrapper, "locals", {}).items())]
    if not getattr(wrapper, "_can_compile", True):
        fixed += map(str, wrapper.nopython_signatures)
    if getattr(wrapper, "_frozen", False):
        fixed += wrapper.types
    return fixed


def goes_by_its_name(value: Any) -> bool:
    """Whether its module has it under its name. A closure is not there, nor a wrapper that took another's name."""
    try:
        return operator.attrgetter(value.__qualname__)(sys.modules[value.__module__]) is value
    except (AttributeError, KeyError):
        return False
