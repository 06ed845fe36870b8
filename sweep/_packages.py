"""Our packages have common names. A user's `analysis.py` or `detectors.py` must never be run in their place."""

import contextlib
import importlib.machinery
import importlib.util
import sys
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, ClassVar

OURS = ("analysis", "detectors", "sweep")
HOME = Path(__file__).parents[1]


class _Finder:
    loaded: ClassVar[dict[str, Any]] = {}  # ours, while the user's own go by their names

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> Any:
        return importlib.machinery.PathFinder.find_spec(name, [str(HOME)]) if name in OURS else None


def _is_ours(place: str | None) -> bool:
    return (
        bool(place) and Path(str(place)).resolve().parents[1] == HOME.resolve() and Path(str(place)).stem == "__init__"
    )


def namesakes(name: str, folders: Iterable[str | Path]) -> list[Path]:
    """The user's files that have the name of one of our packages."""
    files = (Path(folder, form).absolute() for folder in folders for form in (f"{name}.py", f"{name}/__init__.py"))
    return [file for file in files if file.is_file() and not _is_ours(str(file))]


def take_modules(names: Collection[str]) -> dict[str, Any]:
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in names}


@contextlib.contextmanager
def own_packages() -> Iterator[None]:
    """Within it these names mean our packages. Afterwards they mean what they did before."""
    imported = {name: getattr(sys.modules[name], "__file__", None) for name in OURS if name in sys.modules}
    taken = [
        name
        for name in OURS
        if (
            not _is_ours(imported[name])
            if name in imported
            else namesakes(name, sys.path) and not _is_ours(getattr(importlib.util.find_spec(name), "origin", None))
        )
    ]
    theirs = take_modules(taken)
    sys.modules.update({name: module for name, module in _Finder.loaded.items() if name.partition(".")[0] in taken})
    sys.meta_path.insert(0, _Finder)
    try:
        yield
    finally:
        sys.meta_path.remove(_Finder)
        _Finder.loaded |= take_modules(taken)
        sys.modules.update(theirs)
