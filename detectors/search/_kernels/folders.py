"""Where the compiled kernels are kept. Asking does not import Numba, which is slow."""

import hashlib
import importlib.metadata
import os
import sys
import tempfile
from pathlib import Path


def cache_home() -> str:
    return os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")


def compiled_before() -> bool:
    """For some processor, which is this one unless the folder is shared."""
    return any(cache_folder().glob("*.nbc"))


def cache_folder() -> Path:
    """A writable folder outside the package, named after the source of every kernel.

    Numba's own key covers one file only, and would keep stale code when a callee changes.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    versions = f"numba{importlib.metadata.version('numba')}-{sys.implementation.cache_tag}"
    name = f"kernels-{hashlib.sha256(sources).hexdigest()[:16]}-{versions}"
    for root in (os.environ.get("NUMBA_CACHE_DIR"), os.path.join(cache_home(), "coherent-sweep")):
        if root and _writable(Path(root, name)):
            return Path(root, name)
    return _private_folder() / name


def _private_folder() -> Path:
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
