"""The user's own detector: finding its source."""

import ast
import functools
import hashlib
import importlib
import importlib.util
import inspect
import json
import pkgutil
import sys
import sysconfig
from pathlib import Path
from typing import Any

from detectors.catalogue import Function, Own
from detectors.inputs import InputError
from detectors.model import Geometry
from detectors.search import Search

OURS = ("analysis", "detectors", "sweep")


def package_files(name: str) -> dict[str, bytes]:
    """The Python source of a top-level module or package, by the path that it is imported from."""
    spec = None if name == "__main__" else importlib.util.find_spec(name)
    if spec is None:
        return {}
    if spec.submodule_search_locations is None:
        return {f"{name}.py": Path(str(spec.origin)).read_bytes()} if str(spec.origin).endswith(".py") else {}
    return {
        f"{name}/{path.relative_to(folder).as_posix()}": path.read_bytes()
        for folder in spec.submodule_search_locations
        for path in sorted(Path(folder).rglob("*.py"))
        if not any(part.startswith(".") for part in path.relative_to(folder).parts)
    }


def own_source() -> dict[str, bytes]:
    return {path: source for name in OURS for path, source in package_files(name).items()}


def _installed(name: str) -> bool:
    """Whether a module is a dependency, which nodes have, and not the user's own."""
    if name in sys.stdlib_module_names or name in (*OURS, "__main__"):
        return True
    spec = importlib.util.find_spec(name)
    place = Path(next(iter(spec.submodule_search_locations or [spec.origin or ""]), "")) if spec else None
    return (
        place is None
        or bool({"site-packages", "dist-packages"} & set(place.parts))
        or place.is_relative_to(sysconfig.get_path("stdlib"))
    )


def sources(target: str) -> dict[str, bytes]:
    """The package that holds `target`, and the user's own modules that it imports, however indirectly."""
    root = target.replace(":", ".").partition(".")[0]
    files: dict[str, bytes] = {}
    pending = [root]
    for name in pending:
        files |= (own := package_files(name))
        for node in (node for code in own.values() for node in ast.walk(_syntax(code))):
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            modules += [node.module] if isinstance(node, ast.ImportFrom) and node.module and not node.level else []
            for top in (module.partition(".")[0] for module in modules):
                if top not in pending and not _installed(top):
                    pending.append(top)
    return files


def _syntax(code: bytes) -> ast.AST:
    try:
        return ast.parse(code)
    except (SyntaxError, ValueError):  # it cannot be imported either, so it imports nothing
        return ast.Module([], [])


def fingerprint(files: dict[str, bytes]) -> str:
    return hashlib.sha256(repr(sorted(files.items())).encode()).hexdigest()[:32]


def inspect_detector(label: str, options: dict[str, Any], known_covariance: bool) -> dict[str, bytes]:
    """Check that a configured detector can be called, and return its source."""
    target, where = options["_target_"], f"detectors.{label}._target_={options['_target_']}"
    importlib.invalidate_caches()
    try:
        function, files = pkgutil.resolve_name(target), sources(target)
        signature = inspect.signature(function)
    except Exception as error:  # importing runs the user's code
        raise InputError(
            f"{where} cannot be imported: {type(error).__name__}: {error}. Use module.function, with the "
            "module installed, in the current folder or in --config-dir."
        ) from None
    if not files:
        raise InputError(f"{where} has no source file for the workers to import. Move it to a .py file.")
    if known_covariance and "covariance" not in signature.parameters:
        raise InputError(f"{where} takes no `covariance` argument. Add one, or use known=none.")
    try:
        arguments = own_detector(label, options, "").function.arguments(Search(array=Geometry(1)), None)
        signature.bind(None, None, **arguments)
    except TypeError as error:
        raise InputError(f"{where} cannot be called with (primary, secondary) and its options: {error}.") from None
    return files


def own_detector(label: str, options: dict[str, Any], source: str) -> Own:
    load = functools.partial(pkgutil.resolve_name, options["_target_"])
    return Own(Function(json.dumps(options, sort_keys=True), source, label, load))


def source_name(files: dict[str, bytes]) -> str:
    """Our own functions keep the name that they were released with, whatever happens to their file."""
    return "b727219858d6581bd70c904b901b0b0e" if "detectors/__init__.py" in files else fingerprint(files)
