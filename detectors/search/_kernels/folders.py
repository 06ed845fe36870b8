"""Where the compiled kernels are kept. Asking does not import Numba, which is slow."""

import functools
import hashlib
import importlib.metadata
import os
import sys
import tempfile
from pathlib import Path


def cache_home() -> str:
    return os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")


def _digest(name: str) -> bytes:
    files = sorted((cache_folder() / name).glob("*.nb[ic]"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).digest()


def seal(name: str) -> None:
    (cache_folder() / name / "sha256").write_bytes(_digest(name))


def is_compiled(name: str) -> bool:
    """Whether an entry point's code is there and whole. Damaged code could crash, or give wrong numbers."""
    try:
        return (cache_folder() / name / "sha256").read_bytes() == _digest(name)
    except OSError:
        return False


@functools.cache
def _identity() -> str:
    """The source of every kernel, for Numba's key covers one file only; and the processor, for disks are shared."""
    from llvmlite import binding

    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    processor = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    chosen = [os.environ.get(name) for name in ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX")]
    digest = hashlib.sha256(sources + repr((processor, chosen)).encode()).hexdigest()[:16]
    return f"kernels-{digest}-numba{importlib.metadata.version('numba')}-{sys.implementation.cache_tag}"


def cache_folder() -> Path:
    """A writable folder outside the package."""
    name = _identity()
    for root in (os.environ.get("NUMBA_CACHE_DIR"), os.path.join(cache_home(), "coherent-sweep")):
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
