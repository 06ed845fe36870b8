"""Pickles of users' functions, which load as independent copies in any process, the caller's included."""

import functools
import inspect
import io
import pickle
import types
import uuid
from collections.abc import Callable, Iterable
from typing import Any

import cloudpickle

from sweep.code._modules import SearchPath, top_level
from sweep.code._naming import goes_by_its_name

_CACHED = type(functools.cache(len))  # the type of a cached function, which has no public name


def pickle_by_value(value: Any, modules: Iterable[types.ModuleType]) -> bytes:
    """Pickle a value together with the code that it takes from `modules`, which nodes cannot import."""
    registered = cloudpickle.list_registry_pickle_by_value()
    added = [module for module in modules if module.__name__ not in registered]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        file = io.BytesIO()
        _Pickler(file).dump(value)
        return file.getvalue()
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


def unpickle_copy(pickled: bytes, as_a_node: bool = False) -> Any:
    """Load a pickle so that it shares no class and no compiled code with the original.

    `as_a_node` refuses what only this process could import.
    """
    unpickler = _NodeUnpickler if as_a_node else _Unpickler
    return unpickler(io.BytesIO(pickled)).load()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Sends caches empty and Numba's functions uncompiled. Left to themselves, they go by name or keep old values."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _CACHED):
            if _is_from_library(value):
                return NotImplemented
            return _rebuild_cached, (value.__wrapped__, dict(value.cache_parameters()))
        if type(value) is functools.cached_property:  # up to Python 3.11 it holds a lock
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        if type(value).__module__.startswith("numba") and hasattr(type(value), "_reduce_states"):
            # This is Numba's own private protocol. Its `__reduce__` would hide these states in a pickle of its own.
            return _rebuild_compiled, (value._reduce_class(), value._reduce_states())
        return super().reducer_override(value)


def _is_from_library(function: Any) -> bool:
    module = function.__module__ or "__main__"
    return module != "__main__" and goes_by_its_name(function) and SearchPath().is_installed(top_level(module))


def _rebuild_cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _rebuild_compiled(kind: Any, states: dict[str, Any]) -> Any:
    if "uuid" in states:  # by which Numba would find the original, with the globals that it froze when it compiled
        states["uuid"] = str(uuid.uuid4())
    return kind._rebuild(**states)


class _Unpickler(pickle.Unpickler):
    """An unpickler that makes each class anew, where cloudpickle would find the original and reuse it."""

    def find_class(self, module: str, name: str) -> Any:
        loaded = super().find_class(module, name)
        is_class_maker = module.startswith("cloudpickle") and name.startswith("_make_")
        return _untracked(loaded) if is_class_maker else loaded


class _NodeUnpickler(_Unpickler):
    """An unpickler that also refuses what a node could not import, so that the caller hears of it at once."""

    def find_class(self, module: str, name: str) -> Any:
        if module == "__main__" or not SearchPath().is_installed(top_level(module)):
            raise pickle.UnpicklingError(f"{module}.{name} can only be sent by its name, which the workers do not know")
        return super().find_class(module, name)


def _untracked(make: Callable[..., Any]) -> Callable[..., Any]:
    """Cloudpickle's private maker of a class, without the id by which it would find the original and overwrite it."""
    signature = inspect.signature(make)
    if "class_tracker_id" not in signature.parameters:
        return make

    def make_new(*arguments: Any) -> Any:
        keywords = signature.bind(*arguments).arguments
        keywords["class_tracker_id"] = None
        return make(**keywords)

    return make_new
