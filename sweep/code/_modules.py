"""The source files behind a user's detector, as they are on disk now."""

import ast
import contextlib
import functools
import hashlib
import importlib
import importlib.util
import os
import sys
import sysconfig
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

from sweep._packages import HOME, OURS, take_modules


def _spec(name: str) -> Any:
    """Where an import would find a top-level module now, whatever was imported under that name before."""
    found = (finder.find_spec(name, None) for finder in sys.meta_path if hasattr(finder, "find_spec"))
    return next(filter(None, found), getattr(sys.modules.get(name), "__spec__", None))


def _paths(name: str, folders: Iterable[str | Path]) -> dict[str, Path]:
    return {
        f"{name}/{path.relative_to(folder).as_posix()}": path
        for folder in folders
        for path in sorted(Path(folder).rglob("*.py"))
        if not any(part.startswith(".") for part in path.relative_to(folder).parts)
    }


def package_paths(name: str) -> dict[str, Path]:
    """The Python files of a top-level module or package, by the path that they are imported from."""
    if name == "__main__" or (spec := _spec(name)) is None:
        return {}
    if spec.submodule_search_locations is None:
        return {f"{name}.py": Path(spec.origin)} if str(spec.origin).endswith(".py") else {}
    return _paths(name, spec.submodule_search_locations)


@functools.cache
def own_source() -> dict[str, bytes]:
    return {key: path.read_bytes() for name in OURS for key, path in _paths(name, [HOME / name]).items()}


def installed(name: str) -> bool:
    """Whether a top-level module is ours or a dependency, which nodes have, and not the user's own."""
    if name in sys.stdlib_module_names or name in (*OURS, "__main__"):
        return True
    spec = _spec(name)
    place = Path(next(iter(spec.submodule_search_locations or [spec.origin or ""]), "")) if spec else None
    return (
        place is None
        or bool({"site-packages", "dist-packages"} & set(place.parts))
        or place.is_relative_to(sysconfig.get_path("stdlib"))
    )


@contextlib.contextmanager
def importable(folders: Iterable[Path]) -> Iterator[None]:
    """With these folders and the current one searched after what is installed."""
    added = [path for path in dict.fromkeys(map(str, (*folders, Path.cwd()))) if path not in sys.path]
    sys.path.extend(added)
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path[:] = [path for path in sys.path if path not in added]


@contextlib.contextmanager
def imported_anew(names: Collection[str]) -> Iterator[None]:
    """These top-level modules are read from disk again, and the caller keeps those that it had."""
    before = take_modules(names)
    for path in (path for name in names for path in package_paths(name).values()):
        with contextlib.suppress(OSError):  # bytecode goes by size and whole seconds, so it can hide an edit
            os.unlink(importlib.util.cache_from_source(str(path)))
    try:
        yield
    finally:
        take_modules(names)
        sys.modules.update(before)


def sources(target: str) -> dict[str, bytes]:
    """The package that holds `target`, and the user's own modules that it imports, however indirectly."""
    root = target.replace(":", ".").partition(".")[0]
    files: dict[str, bytes] = {}
    pending = [root]
    for name in pending:
        files |= (own := {key: path.read_bytes() for key, path in package_paths(name).items()})
        for node in (node for code in own.values() for node in ast.walk(_syntax(code))):
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            modules += [node.module] if isinstance(node, ast.ImportFrom) and node.module and not node.level else []
            for top in (module.partition(".")[0] for module in modules):
                if top not in pending and not installed(top):
                    pending.append(top)
    return files


def _syntax(code: bytes) -> ast.AST:
    try:
        return ast.parse(code)
    except (SyntaxError, ValueError):  # it cannot be imported either, so it imports nothing
        return ast.Module([], [])


def fingerprint(files: dict[str, bytes]) -> str:
    return hashlib.sha256(repr(sorted(files.items())).encode()).hexdigest()[:32]
