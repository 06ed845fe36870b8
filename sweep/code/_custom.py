"""The user's own detector: finding its source, and calling it with its answers checked."""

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
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from detectors.inputs import Array, InputError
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
    if root in OURS:  # only the function's own file, so that a release does not outdate its trials
        path = Path(inspect.getfile(pkgutil.resolve_name(target)))
        return {f"{root}/{path.name}": path.read_bytes()}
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
        signature.bind(None, None, **_arguments(signature, Search(), None) | _own(options))
    except TypeError as error:
        raise InputError(f"{where} cannot be called with (primary, secondary) and its options: {error}.") from None
    return files


def _own(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name not in ("_target_", "_partial_")}


def _arguments(signature: inspect.Signature, search: Search, covariance: Array | None) -> dict[str, Any]:
    """What a detector may ask for by naming it as a parameter."""
    offered = {"grid": np.array(search.grid), "target": search.target, "spacing": search.spacing}
    offered |= {"max_order": search.max_order, "covariance": covariance}
    return {name: value for name, value in offered.items() if name in signature.parameters}


class DetectorError(Exception):
    """A user's detector raised, or gave an answer that cannot be used."""


@dataclass(frozen=True)
class Custom:
    """A user's detector. Its label does not define its trials; its source and options do."""

    options: str  # JSON, with `_target_`
    source: str  # fingerprint
    label: str = field(compare=False)

    @functools.cached_property
    def _options(self) -> dict[str, Any]:
        return dict(json.loads(self.options))

    def __call__(
        self, primary: Array, secondary: Array | None, search: Search, covariance: Array | None
    ) -> tuple[Array, Array, Array]:
        """Scores, orders, and (trials, max_order) angles that are NaN beyond the order."""
        name = f"The detector {self.label} ({self._options['_target_']})"
        function: Callable[..., Any] = pkgutil.resolve_name(self._options["_target_"])
        arguments = _arguments(inspect.signature(function), search, covariance) | _own(self._options)
        try:
            answer = function(primary, secondary, **arguments)
        except Exception as error:
            raise DetectorError(f"{name} raised {type(error).__name__}: {error}") from error
        try:
            return _checked(answer if isinstance(answer, tuple) else (answer,), len(primary), search.max_order)
        except (TypeError, ValueError) as error:
            raise DetectorError(f"{name} gave an unusable answer: {error}") from None


def _checked(answer: tuple[Any, ...], trials: int, max_order: int) -> tuple[Array, Array, Array]:
    if not 1 <= len(answer) <= 3 or any(np.iscomplexobj(part) for part in answer):
        raise ValueError("return real scores, (scores, orders) or (scores, orders, angles)")
    defaults = (None, np.zeros(trials), np.empty((trials, 0)))
    scores, orders, angles = (np.asarray(part, float) for part in (*answer, *defaults[len(answer) :]))
    for name, part in (("scores", scores), ("orders", orders)):
        if part.shape != (trials,):
            raise ValueError(f"its {name} have shape {part.shape}, and must have ({trials},), one for each trial")
        if not np.isfinite(part).all():
            raise ValueError(f"its {name} hold NaN or infinity")
    if not np.isin(orders, np.arange(max_order + 1)).all():
        raise ValueError(f"its orders must be whole numbers from 0 to max_order={max_order}")
    if angles.ndim != 2 or len(angles) != trials or angles.shape[1] > max_order:
        raise ValueError(f"its angles have shape {angles.shape}, and must have ({trials}, at most {max_order})")
    angles = np.pad(angles, ((0, 0), (0, max_order - angles.shape[1])), constant_values=np.nan)
    declared = np.arange(max_order) < orders[:, None]
    if len(answer) == 3 and not np.isfinite(angles[declared]).all():
        raise ValueError("its angles hold NaN where its order declares an echo")
    return scores, orders, np.where(declared, angles, np.nan)
