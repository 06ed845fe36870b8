"""A function that is given as such, named by its code and by every value that it captures."""

import copyreg
import dis
import functools
import hashlib
import io
import operator
import pickle
import random
import sys
import types
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import cloudpickle
import numpy as np

from detectors.inputs import InputError
from sweep.code._modules import fingerprint, installed, sources

MAX_BYTES = 2**28
_ADDED_BY_PYTHON = {
    "__dict__",
    "__weakref__",
    "__module__",
    "__doc__",
    "_abc_impl",
    "__dataclass_fields__",
    "__dataclass_params__",
    "__annotations__",
    "__orig_bases__",
    "__parameters__",
    "__firstlineno__",
    "__slotnames__",
}


class _Namer:
    """Hashes what a value does, and not where it lies in memory or in a file, so that a new process agrees."""

    def __init__(self) -> None:
        self.seen: dict[int, tuple[Any, bytes]] = {}  # holding the value keeps its id its own
        self.modules: dict[str, types.ModuleType] = {}  # the user's, which nodes lack
        self.imports: set[str] = set()  # the user's modules that are imported within a function
        self.installed = functools.cache(installed)

    def __call__(self, value: Any) -> bytes:
        if value is None or type(value) in (bool, int, float, complex, str, bytes, type(...)):
            return hashlib.sha256(repr(value).encode() if not isinstance(value, bytes) else b"b" + value).digest()
        if id(value) not in self.seen:
            self.seen[id(value)] = value, b"itself"
            self.seen[id(value)] = value, hashlib.sha256(b"".join(map(self, self._parts(value)))).digest()
        return self.seen[id(value)][1]

    def _own(self, module: str | None) -> bool:
        """Whether a module is the user's. Of a library, the name is enough."""
        if module in (None, "__main__") or module not in sys.modules:
            return True
        if own := not self.installed(module.partition(".")[0]):
            self.modules[module] = sys.modules[module]
        return own

    def _parts(self, value: Any) -> Iterable[Any]:
        kind = type(value)
        if isinstance(value, np.random.Generator | np.random.RandomState | random.Random):
            raise InputError(
                "it captures a random generator, so its answers would depend on the order of the batches. "
                "Make one inside it, seeded from its arguments"
            )
        if kind in (list, tuple, dict):
            return [kind.__name__, *(value.items() if kind is dict else value)]
        if kind in (set, frozenset):
            return ["set", *sorted(map(self, value))]
        if isinstance(value, types.CodeType):
            counts = value.co_argcount, value.co_posonlyargcount, value.co_kwonlyargcount, value.co_flags & 0x2AC
            return [
                "code",
                value.co_code,
                value.co_exceptiontable,
                value.co_consts,
                value.co_names,
                value.co_varnames,
                value.co_freevars,
                counts,
            ]
        if isinstance(value, types.ModuleType):
            own = self._own(value.__name__) and vars(value).items()
            return [value.__name__, *sorted(item for item in own or () if not item[0].startswith("__"))]
        if isinstance(value, types.FunctionType | type):
            if not self._own(value.__module__) and (isinstance(value, type) or _goes_by_its_name(value)):
                return [value.__module__, value.__qualname__]
            if isinstance(value, type):
                return [
                    value.__bases__,
                    *sorted(item for item in vars(value).items() if item[0] not in _ADDED_BY_PYTHON),
                ]
            return self._function(value)
        if isinstance(value, property | functools.cached_property):
            return [getattr(value, name, None) for name in ("fget", "fset", "func")]
        if isinstance(value, types.MethodType):
            return [value.__func__, value.__self__]
        if hasattr(value, "__wrapped__") and kind.__module__.startswith(("builtins", "functools", "numba")):
            return [kind, value.__wrapped__]  # a static method, cached or compiled
        if isinstance(value, np.ndarray) and not value.dtype.hasobject and kind is np.ndarray:
            return [str(value.dtype.descr), value.shape, value.tobytes()]
        if isinstance(value, types.MappingProxyType | types.MemberDescriptorType):
            return [dict(value) if isinstance(value, Mapping) else value.__name__]
        reduced = copyreg.dispatch_table.get(kind, lambda each: each.__reduce_ex__(4))(value)
        if isinstance(reduced, str):
            return [getattr(value, "__module__", None), reduced]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _function(self, function: types.FunctionType) -> list[Any]:
        names, codes = set(), [function.__code__]
        for code in codes:
            codes += [constant for constant in code.co_consts if isinstance(constant, types.CodeType)]
            for step in dis.get_instructions(code):
                if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                    names.add(step.argval)
                elif step.opname == "IMPORT_NAME" and not (
                    step.argval and self.installed(step.argval.partition(".")[0])
                ):
                    self.imports.add(step.argval or function.__module__)
        if not self._own(function.__globals__.get("__name__")):  # a library's closure: only what it holds can differ
            names = set()
        used = [(name, function.__globals__[name]) for name in sorted(names) if name in function.__globals__]
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        return [function.__code__, function.__defaults__, function.__kwdefaults__, vars(function), cells, used]


def _goes_by_its_name(function: types.FunctionType) -> bool:
    """A closure does not, and neither does a wrapper that took the name of what it wraps."""
    try:
        return operator.attrgetter(function.__qualname__)(sys.modules[function.__module__]) is function
    except AttributeError:
        return False


class _Node(pickle.Unpickler):
    """Loads as a node would, which has neither the caller's `__main__` nor the user's modules."""

    def find_class(self, module: str, name: str) -> Any:
        if module == "__main__" or not installed(module.partition(".")[0]):
            raise pickle.UnpicklingError(f"{module}.{name} can only be sent by its name, which the workers do not know")
        return super().find_class(module, name)


def pack(function: Callable[..., Any]) -> tuple[str, bytes, dict[str, bytes]]:
    """Its name, its pickle as it is now, and the source of the user's modules that it imports as it runs."""
    namer = _Namer()
    name = namer(function)
    files = {path: source for module in sorted(namer.imports) for path, source in sources(module).items()}
    added = [
        module for name, module in namer.modules.items() if name not in cloudpickle.list_registry_pickle_by_value()
    ]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        packed = bytes(cloudpickle.dumps(function))
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
    if len(packed) > MAX_BYTES:
        raise InputError(f"it captures {len(packed):,} bytes, and the limit is {MAX_BYTES:,}")
    _Node(io.BytesIO(packed)).load()
    return fingerprint(files | {"": name}), packed, files
