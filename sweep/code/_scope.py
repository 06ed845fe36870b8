"""A private set of modules for each user's function.

Python imports a module once for a process. That would run an edited file in its old form, and could not hold two
files called `det.py`. So each function imports the user's modules anew, and has them in `sys.modules` while it runs.
"""

import os
import sys
from collections.abc import Collection, Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType, ModuleType
from typing import Any

from sweep._packages import OURS
from sweep.code._modules import SearchPath, Sources, is_library, top_level


class _SourceLoader(SourceFileLoader):
    """Compiles a module from its source. Cached bytecode goes by size and whole seconds, so it can hide an edit."""

    source: bytes | None = None  # the text that was named, which is run even if the file has changed since

    def get_code(self, fullname: str) -> CodeType:
        source = self.get_data(self.path) if self.source is None else self.source
        return compile(source, self.path, "exec", dont_inherit=True)


class ModuleScope:
    """Within `with scope:`, the user's modules are this scope's own. Afterwards the caller has its own again."""

    is_module_scope = True  # by which `_modules`, which cannot import this class, tells it among Python's finders

    def __init__(self, search: SearchPath, sources: Sources, homes: Mapping[str, str], hidden: Collection[str]) -> None:
        """Begin with no modules.

        Args:
            search: finds the modules that have no home.
            sources: what is run in place of the files' present content.
            homes: for top-level modules, the folder to import each from.
            hidden: the top-level modules that are imported anew even where the caller has imported them.
        """
        self.search, self.sources, self.homes = search, sources, homes
        self.roots: dict[str, ModuleSpec] = {}  # the top-level modules that it has found
        self._names = {name for name in list(sys.modules) if top_level(name) in hidden}  # those that it swaps
        self._inside: dict[str, ModuleType] = {}
        self._outside: dict[str, ModuleType] = {}

    def __enter__(self) -> None:
        self._outside = self._swap_in(self._inside)
        sys.meta_path.insert(0, self)

    def __exit__(self, *_: object) -> None:
        sys.meta_path.remove(self)
        self._inside = self._swap_in(self._outside)

    def _swap_in(self, modules: dict[str, ModuleType]) -> dict[str, ModuleType]:
        """Put `modules` into `sys.modules`, and return those of this scope's names that were there before."""
        removed = {name: sys.modules.pop(name) for name in self._names if name in sys.modules}
        sys.modules.update(modules)
        return removed

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: Any = None) -> ModuleSpec | None:
        """Python's import calls this. None leaves a library to the usual finders."""
        if path is None:
            spec = self._find_root(name)
        elif top_level(name) in self.roots:
            spec = PathFinder.find_spec(name, path)
        else:
            spec = None
        if spec is None:
            return None
        self._names.add(name)
        if type(spec.loader) is SourceFileLoader:
            stem = name.replace(".", "/")
            loader = _SourceLoader(name, spec.loader.path)
            loader.source = self.sources.get(f"{stem}/__init__.py" if loader.is_package(name) else f"{stem}.py")
            spec.loader = loader
        return spec

    def _find_root(self, name: str) -> ModuleSpec | None:
        if name in sys.stdlib_module_names or name in OURS:
            return None
        spec = PathFinder.find_spec(name, [self.homes[name]]) if name in self.homes else None
        spec = spec or self.search.find(name)
        if spec is None or is_library(spec):
            return None
        self.roots[name] = spec
        return spec


def imported_from(folders: Collection[str]) -> set[str]:
    """The top-level modules that this process has imported from these folders."""
    names = set()
    for name, module in list(sys.modules.items()):
        if "." in name or name in (*OURS, "__main__") or not isinstance(module, ModuleType):
            continue
        file = vars(module).get("__file__") or ""
        if file.endswith(".py") and os.path.dirname(file.removesuffix("/__init__.py")) in folders:
            names.add(name)
    return names
