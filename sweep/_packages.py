"""Our packages have common names. A user's `analysis.py` or `detectors.py` must never be run in their place."""

import contextlib
import importlib.machinery
import importlib.util
import sys
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

OURS = ("analysis", "detectors", "sweep")
HOME = Path(__file__).parents[1]  # the folder that holds them

_set_aside: dict[str, ModuleType] = {}  # our modules, while the user's go by their names


class _Finder:
    """Finds our packages before Python looks along `sys.path`."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> Any:
        return importlib.machinery.PathFinder.find_spec(name, [str(HOME)]) if name in OURS else None


def _is_ours(file: str | Path | None) -> bool:
    """Whether a file is the `__init__.py` of one of our packages."""
    if not file:
        return False
    return Path(file).stem == "__init__" and Path(file).resolve().parents[1] == HOME.resolve()


def namesakes(name: str, folders: Iterable[str | Path]) -> list[Path]:
    """The user's files in these folders that have the name of one of our packages."""
    files = []
    for folder in folders:
        files += [Path(folder, f"{name}.py").absolute(), Path(folder, name, "__init__.py").absolute()]
    return [file for file in files if file.is_file() and not _is_ours(file)]


def _is_shadowed(name: str) -> bool:
    """Whether importing one of our names would give a module of the user's."""
    if name in sys.modules:
        return not _is_ours(getattr(sys.modules[name], "__file__", None))
    if not namesakes(name, sys.path):
        return False
    return not _is_ours(getattr(importlib.util.find_spec(name), "origin", None))


def _within(packages: Collection[str], modules: dict[str, ModuleType]) -> dict[str, ModuleType]:
    return {name: module for name, module in list(modules.items()) if name.partition(".")[0] in packages}


def _take_modules(packages: Collection[str]) -> dict[str, ModuleType]:
    """Remove packages and their modules from `sys.modules`, and return them."""
    return {name: sys.modules.pop(name) for name in _within(packages, sys.modules)}


@contextlib.contextmanager
def own_packages() -> Iterator[None]:
    """Within this context, our names mean our packages. Afterwards they mean what they did before."""
    shadowed = [name for name in OURS if _is_shadowed(name)]
    users_modules = _take_modules(shadowed)
    sys.modules.update(_within(shadowed, _set_aside))
    sys.meta_path.insert(0, _Finder)
    try:
        yield
    finally:
        sys.meta_path.remove(_Finder)
        _set_aside.update(_take_modules(shadowed))
        sys.modules.update(users_modules)
