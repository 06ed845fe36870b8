"""Where the compiled kernels are kept. Asking does not import Numba, which is slow."""

import functools
import hashlib
import importlib.metadata
import os
import re
import sys
import tempfile
from pathlib import Path

KERNELS = "detectors.search._kernels"
ANCHOR = "entry.py"  # an empty file in a program's folder, beside which Numba keeps the machine code


def cache_home() -> str:
    """Return the user's folder for caches."""
    return os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")


def _code_digest(folder: Path) -> bytes:
    files = sorted(folder.rglob("*.nb[ic]"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).digest()


def seal(folder: Path) -> None:
    """Record that a program's machine code is complete."""
    (folder / "sha256").write_bytes(_code_digest(folder))


def is_sealed(folder: Path) -> bool:
    """Tell whether a program's machine code is there and undamaged. Damaged code could give wrong numbers."""
    try:
        return (folder / ANCHOR).exists() and (folder / "sha256").read_bytes() == _code_digest(folder)
    except OSError:
        return False


@functools.cache
def source_digest(module: str) -> str:
    """Return a digest of a file of kernels and of all that it imports from here. Numba's own key covers one file."""
    sources: dict[str, str] = {}
    pending = [module, "cache"]
    while pending:
        name = pending.pop()
        if name not in sources:
            sources[name] = Path(__file__).with_name(f"{name}.py").read_text(encoding="utf-8")
            pending += re.findall(rf"^ *from {KERNELS}\.(\w+) import", sources[name], re.MULTILINE)
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:16]


@functools.cache
def _platform() -> str:
    """Name the compiler and the processor, because machines that differ may share a disk."""
    from llvmlite import binding

    processor = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    chosen = [os.environ.get(name) for name in ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX")]
    digest = hashlib.sha256(repr((processor, chosen)).encode()).hexdigest()[:16]
    return f"kernels-{digest}-numba{importlib.metadata.version('numba')}-{sys.implementation.cache_tag}"


def cache_folder() -> Path:
    """Return a writable folder outside the package, for what is compiled for this processor."""
    name = _platform()
    for root in (os.environ.get("NUMBA_CACHE_DIR"), os.path.join(cache_home(), "coherent-sweep")):
        if root and _writable(Path(root, name)):
            return Path(root, name)
    return private_folder() / name


def private_folder() -> Path:
    """Return a lasting folder under the temporary directory that only this user can write to, so fit to hold code."""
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
