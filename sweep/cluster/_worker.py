"""What runs on the nodes."""

import pickle
import time
import traceback
from typing import Any

from detectors.catalogue import DetectorError
from sweep.store import encode


def compute(task: bytes) -> list[tuple[bytes | str, float]]:
    """For each batch its chunk or why it failed, and the seconds that it took."""
    answers = []
    for series, number in pickle.loads(task):
        start = time.perf_counter()
        answers.append((_attempt(series, number), time.perf_counter() - start))
    return answers


def _attempt(series: Any, number: int) -> bytes | str:
    try:
        return encode(series.compute(number))
    except DetectorError as error:
        frames = traceback.extract_tb(error.__cause__.__traceback__)[-1:] if error.__cause__ else []
        return str(error) + "".join(f" (in {frame.name}, line {frame.lineno})" for frame in frames)
    except Exception as error:  # the driver decides whether to try again
        return f"{type(error).__name__}: {error}"


def actor_class() -> type:
    """Defined in a function, so that Ray sends it by value to nodes that lack this package."""

    class Actor:
        def start(self, name: str, files: dict[str, bytes]) -> dict[str, str]:
            """Unpack the shipped code once for the node, load the searches, and report versions."""
            import importlib.metadata
            import os
            import sys
            import tempfile
            from pathlib import Path

            root = Path(tempfile.gettempdir(), f"coherent-sweep-{os.getuid()}")
            root.mkdir(mode=0o700, exist_ok=True)
            if root.lstat().st_uid != os.getuid():
                raise PermissionError(f"{root} belongs to another user")
            for path, source in files.items():
                file = root / name / path
                if not file.exists() or file.read_bytes() != source:  # other actors may be reading it
                    file.parent.mkdir(parents=True, exist_ok=True)
                    (partial := file.with_suffix(f".{os.getpid()}")).write_bytes(source)
                    partial.replace(file)
            sys.path.insert(0, str(root / name))
            shipped = {path.partition("/")[0].removesuffix(".py") for path in files}
            for module in [module for module in sys.modules if module.partition(".")[0] in shipped]:
                del sys.modules[module]  # Ray may reuse a process that ran the caller's own tasks
            from threadpoolctl import threadpool_limits

            from detectors.search import compiled

            compiled()
            threadpool_limits(1)
            return {name: importlib.metadata.version(name) for name in ("numpy", "numba")}

        def compute(self, task: bytes) -> Any:
            from sweep.cluster._worker import compute

            return compute(task)

    return Actor
