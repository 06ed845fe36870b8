"""A user's code as one process holds it, and as it travels to another."""

import os
import pkgutil
import sys
import weakref
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from sweep._packages import OURS
from sweep.code._modules import SearchPath, Sources, fingerprint, is_among_libraries, location, top_level
from sweep.code._naming import Namer
from sweep.code._pickling import pickle_by_value, unpickle_copy
from sweep.code._scope import ModuleScope, imported_from

MAX_BYTES = 2**28  # of what a function captures
# The name of a `_target_` in our own packages. It is fixed, so that their stored trials outlive an upgrade.
OUR_NAME = "b727219858d6581bd70c904b901b0b0e"

# The name that each Numba helper had at the last run with `workers=0`. Another name means that a global has changed.
_name_when_compiled: weakref.WeakKeyDictionary[Any, bytes] = weakref.WeakKeyDictionary()


@dataclass(frozen=True)
class Parcel:
    """What another process needs to make a `Bundle`."""

    sources: Sources
    homes: dict[str, str]  # for each of the user's top-level modules, its folder on the caller's machine
    folders: tuple[str, ...]  # where the caller would find any other
    pickled: bytes | None  # the function, if it was given as such


class Bundle:
    """Either a module, whose functions `resolve` finds, or one function that was given as such."""

    def __init__(self, scope: ModuleScope, function: Callable[..., Any] | None = None) -> None:
        self.scope, self.function = scope, function
        self.name = ""  # it changes with anything that we can see the answers depend on
        self.pickled: bytes | None = None
        self.original = function  # the caller's own object, of which `function` may be a copy
        self._name_when_live: bytes | None = None  # of the original, if the run calls it and no copy

    @staticmethod
    def of_module(root: str, search: SearchPath) -> "Bundle":
        """Bundle a top-level module as its files now define it, even if the caller has imported an older form."""
        sources = {} if root in OURS else search.sources([root])
        homes = _homes(sources, search)
        # A module that `import_module` is given by a computed name most likely lies in one of these folders.
        neighbours = imported_from({*homes.values(), *search.folders, os.getcwd()})
        bundle = Bundle(ModuleScope(search, sources, homes, hidden={*homes, *neighbours}))
        bundle.name = OUR_NAME if root in OURS else fingerprint(sources)
        return bundle

    @staticmethod
    def of_function(function: Callable[..., Any], search: SearchPath, live: bool) -> "Bundle":
        """Bundle a function as it is now.

        A `live` function is called itself, as with `workers=0`. Otherwise a copy is called, so that our calls fill none
        of the caller's caches and compile none of its helpers, which would then hold old values in the next run.
        """
        namer = Namer(search)
        name = namer(function)
        sources = search.sources(sorted(namer.imports))
        homes = _homes(sources, search)
        # What it imports as it runs is named by the files, so it must not get the forms that the caller has imported.
        bundle = Bundle(ModuleScope(search, sources, homes, hidden=homes), function)
        bundle.name = fingerprint(sources | {"": name})
        if live:
            _reset_helpers(namer)
            bundle._name_when_live = name
            return bundle
        bundle.pickled = pickle_by_value(function, namer.modules.values())
        if len(bundle.pickled) > MAX_BYTES:
            raise ValueError(f"it captures {len(bundle.pickled):,} bytes, and the limit is {MAX_BYTES:,}")
        bundle.function = unpickle_copy(bundle.pickled, as_a_node=True)
        return bundle

    @staticmethod
    def of_parcel(parcel: Parcel, copy: str) -> "Bundle":
        """Make the bundle on a node, which has the parcel's sources in the folder `copy`.

        Where the node has a module's own folder too, it is imported from there, so it finds the files beside it.
        """
        search = SearchPath(parcel.folders)
        homes = {}
        for root in set(map(top_level, parcel.sources)):
            home = parcel.homes.get(root)
            files = [file for file in parcel.sources if top_level(file) == root]
            if home and all(os.path.isfile(os.path.join(home, file)) for file in files):
                homes[root] = home
            elif home or search.find(root) is None:  # a library that the node has is used as it is
                homes[root] = copy
        scope = ModuleScope(search, parcel.sources, homes, hidden=homes)
        with scope:
            function = unpickle_copy(parcel.pickled) if parcel.pickled else None
        return Bundle(scope, function)

    def has_changed_original(self) -> bool:
        """Whether our calls have changed the caller's own function, or a value that it captures."""
        if self._name_when_live is None:
            return False
        try:
            return Namer(self.scope.search)(self.original) != self._name_when_live
        except Exception:  # it now holds something that cannot be named, which it did not before
            return True

    def resolve(self, target: str) -> Callable[..., Any]:
        """The function that a `_target_` means."""
        if self.function is not None:
            return self.function
        with self.scope:
            return pkgutil.resolve_name(target)

    def sources(self) -> Sources:
        """Give its Python files: those that were found by reading the code, and any others that it has imported."""
        unforeseen = self.scope.roots.keys() - set(map(top_level, self.scope.sources))
        return self.scope.search.sources(sorted(unforeseen)) | self.scope.sources

    def parcel(self) -> Parcel:
        """Pack what another process needs to make this bundle."""
        sources, search = self.sources(), self.scope.search
        folders = dict.fromkeys(map(os.path.abspath, (*search.folders, *sys.path, os.getcwd())))
        own_folders = tuple(folder for folder in folders if not is_among_libraries(folder))
        return Parcel(sources, _homes(sources, search), own_folders, self.pickled)


def _homes(sources: Iterable[str], search: SearchPath) -> dict[str, str]:
    """The folder of each top-level module among the sources, unless it is a library."""
    homes = {}
    for root in sorted(set(map(top_level, sources))):
        spec = search.find(root)
        if spec and not search.is_installed(root):
            homes[root] = os.path.abspath(location(spec).parent)
    return homes


def _reset_helpers(namer: Namer) -> None:
    """Drop what an earlier run left in a live function's helpers, which a new actor would not have."""
    for wrapper in namer.wrappers:
        if hasattr(wrapper, "cache_clear"):
            wrapper.cache_clear()
        elif hasattr(wrapper, "recompile"):  # Numba freezes a function's globals when it compiles
            name = namer(wrapper)
            if _name_when_compiled.get(wrapper, name) != name:
                wrapper.recompile()
            _name_when_compiled[wrapper] = name
