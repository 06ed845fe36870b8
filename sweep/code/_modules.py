"""Where a user's modules are found, and their source as it is on disk now."""

import ast
import functools
import hashlib
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from sweep._packages import HOME, OURS

Sources = dict[str, bytes]  # the content of Python files, by the path that they are imported from: "package/module.py"

IMPORT_CALLS = ("import_module", "__import__")


def top_level(name: str) -> str:
    """The top-level module of `package.module`, `module:function` or `package/module.py`."""
    return name.replace(":", ".").replace("/", ".").partition(".")[0]


def fingerprint(files: dict[str, bytes]) -> str:
    """A name that changes with any of the files. Stored trials go by it, so its recipe must stay as it is."""
    return hashlib.sha256(repr(sorted(files.items())).encode()).hexdigest()[:32]


def location(spec: ModuleSpec) -> Path:
    """The file of a module, or the folder of a package."""
    package_folders = list(spec.submodule_search_locations or [])
    if package_folders:
        return Path(package_folders[0])
    return Path(spec.origin or "")


def is_library(spec: ModuleSpec) -> bool:
    return is_among_libraries(location(spec))


def is_among_libraries(place: str | Path) -> bool:
    """Whether a file or folder lies where libraries are installed."""
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(Path(place).parts)
    return in_packages or Path(place).is_relative_to(sysconfig.get_path("stdlib"))


@dataclass(frozen=True)
class SearchPath:
    """The order in which a module is sought: among libraries, in `folders`, on `sys.path`, in the current folder."""

    folders: tuple[str, ...] = ()

    def find(self, name: str) -> ModuleSpec | None:
        """Where a top-level module is now, whatever was imported under that name before."""
        usual = _usual_spec(name)
        if usual and is_library(usual):
            return usual
        in_folders = PathFinder.find_spec(name, self.folders)
        in_current_folder = PathFinder.find_spec(name, [str(Path.cwd())])
        specs = [spec for spec in (in_folders, usual, in_current_folder) if spec]
        specs.sort(key=lambda spec: spec.origin is None)  # any folder counts as a package, so those come last
        return specs[0] if specs else getattr(sys.modules.get(name), "__spec__", None)

    def is_installed(self, name: str) -> bool:
        """Whether a top-level module is ours or a library, which the nodes have, and not the user's own."""
        if name in sys.stdlib_module_names or name in (*OURS, "__main__"):
            return True
        spec = self.find(name)
        return spec is None or is_library(spec)

    def sources(self, modules: Iterable[str]) -> Sources:
        """Read the packages that hold these modules, and the user's modules that they import, however indirectly."""
        sources: Sources = {}
        pending = list(dict.fromkeys(map(top_level, modules)))
        for name in pending:  # which grows as further imports are found
            for key, path in self._paths(name).items():
                sources[key] = path.read_bytes()
                for imported in map(top_level, _imports(sources[key])):
                    if imported not in pending and not self.is_installed(imported):
                        pending.append(imported)
        return sources

    def _paths(self, name: str) -> dict[str, Path]:
        """Give the Python files of a top-level module or package, by the path that each is imported from."""
        spec = None if name == "__main__" else self.find(name)
        if spec is None:
            return {}
        if spec.submodule_search_locations is not None:
            return _package_paths(name, spec.submodule_search_locations)
        return {f"{name}.py": location(spec)} if location(spec).suffix == ".py" else {}


def _usual_spec(name: str) -> ModuleSpec | None:
    """What a plain import would find. A `ModuleScope` is passed over, since it is the one that asks."""
    for finder in sys.meta_path:
        if hasattr(finder, "find_spec") and not getattr(finder, "is_module_scope", False):
            spec = finder.find_spec(name, None)
            if spec:
                return spec
    return None


def _package_paths(name: str, folders: Iterable[str | Path]) -> dict[str, Path]:
    """Give the Python files in a package's folders, but for hidden ones such as a notebook's checkpoints."""
    paths = {}
    for folder in folders:
        for path in sorted(Path(folder).rglob("*.py")):
            relative = path.relative_to(folder)
            if not any(part.startswith(".") for part in relative.parts):
                paths[f"{name}/{relative.as_posix()}"] = path
    return paths


def _imports(source: bytes) -> Iterator[str]:
    """The modules that a file imports by their full names, with a statement or with `import_module("name")`."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # it cannot be imported either, so it imports nothing
        return
    for node in ast.walk(tree):
        match node:
            case ast.Import(names=aliases):
                yield from (alias.name for alias in aliases)
            case ast.ImportFrom(module=str(module), level=0):
                yield module
            case ast.Call(func=ast.Name(id=called) | ast.Attribute(attr=called), args=[ast.Constant(str(module)), *_]):
                if called in IMPORT_CALLS and top_level(module):
                    yield module


@functools.cache
def own_source() -> Sources:
    """The Python files of this project, which are sent to nodes that lack it."""
    paths: dict[str, Path] = {}
    for name in OURS:
        paths |= _package_paths(name, [HOME / name])
    return {key: path.read_bytes() for key, path in paths.items()}
