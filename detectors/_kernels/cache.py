"""Compiling the entry point once for an installation."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core import caching, event


def cache_folder() -> Path:
    """A writable folder outside the package, named after the source of every kernel.

    Numba's own key covers one file only, and would keep stale code when a callee changes.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    name = f"kernels-{hashlib.sha256(sources).hexdigest()[:16]}-numba{numba.__version__}"
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in (os.environ.get("NUMBA_CACHE_DIR"), os.path.join(home, "coherent-sweep")):
        if root and _writable(Path(root, name)):
            return Path(root, name)
    return private_folder() / name


def private_folder() -> Path:
    """This user's own lasting folder under the temporary directory, fit to hold code."""
    folder = Path(tempfile.gettempdir(), f"coherent-sweep-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != os.getuid():
        raise PermissionError(f"{folder} belongs to another user. Set NUMBA_CACHE_DIR.")
    return folder


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


class _Notice(event.Listener):
    """Tells the user once that compilation has begun; silent when the cache answers."""

    told = False

    def on_start(self, _: event.Event) -> None:
        if not self.told:
            message = "Compiling the searches for this processor: once only, in about half a minute."
            print(message, file=sys.stderr, flush=True)
        self.told = True

    def on_end(self, _: event.Event) -> None:
        pass


class _Locator(caching.UserProvidedCacheLocator):
    """Numba's own locators go by the package's path, so each shipped copy would compile again."""

    def get_cache_path(self) -> str:
        return str(cache_folder())

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function, file)


def compile_once(function: Callable[..., None], example: tuple[Any, ...]) -> Callable[..., None]:
    """Compile `function` for arguments like `example`, or load it from the cache."""
    before, numba.config.CACHE_LOCATOR_CLASSES = numba.config.CACHE_LOCATOR_CLASSES, f"{__name__}._Locator"
    try:
        compiled = numba.njit(cache=True, nogil=True)(function)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = before
    # Under the lock one process on a node compiles, and the others load its result.
    with FileLock(cache_folder() / "lock"), event.install_listener("numba:compile", _Notice()):
        compiled.compile(tuple(numba.typeof(value) for value in example))
    compiled.disable_compile()
    return compiled
