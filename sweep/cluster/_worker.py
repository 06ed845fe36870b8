"""What runs on the nodes."""

import functools
import os
import pickle
import time
import traceback
from collections.abc import Callable, Iterable
from typing import Any

from detectors.catalogue import DetectorError
from detectors.search import compiled
from sweep.store import encode

# Series' keys and batches' numbers. Ray pickles a tuple at once, and would go through a list item by item.
Task = tuple[tuple[str, int], ...]

_series = functools.lru_cache(maxsize=256)(pickle.loads)


def compute(task: Task, pickles: dict[str, bytes]) -> tuple[tuple[bytes | str, float], ...]:
    """For each batch its chunk or why it failed, and the seconds that it took."""
    answers = []
    for key, number in task:
        start = time.perf_counter()
        answers.append((_attempt(pickles[key], number), time.perf_counter() - start))
    return tuple(answers)


def _attempt(series: bytes, number: int) -> bytes | str:
    try:
        return encode(_series(series).compute(number))
    except DetectorError as error:
        frames = traceback.extract_tb(error.__cause__.__traceback__)[-1:] if error.__cause__ else []
        return str(error) + "".join(f" (in {frame.name}, line {frame.lineno})" for frame in frames)
    except Exception as error:  # the driver decides whether to try again
        return f"{type(error).__name__}: {error}"


def get_ready(programs: Iterable[str]) -> dict[str, Any]:
    """Load the compiled code, and say what and where this process is."""
    import importlib.metadata

    import ray
    from threadpoolctl import threadpool_limits

    for program in programs:
        compiled(program)
    threadpool_limits(1)
    versions = {name: importlib.metadata.version(name) for name in ("numpy", "numba")}
    return {"versions": versions, "pid": os.getpid(), "node": ray.get_runtime_context().get_node_id()}


def actor_class() -> type:
    """Defined in a function, so that Ray sends it by value to nodes that lack this package."""

    class Actor:
        ours = ""

        def start(
            self, ours: tuple[str, dict[str, bytes]], theirs: tuple[str, dict[str, bytes]], programs: list[str]
        ) -> Any:
            """Take our code and the user's, each with its name. An actor that is used again has ours already."""
            self._receive(*theirs)
            if self.ours != ours[0]:
                self._receive(*ours)
                self.ours = ours[0]
            from sweep.cluster._worker import get_ready

            return get_ready(programs)

        def _receive(self, name: str, files: dict[str, bytes]) -> None:
            """Unpack once for the node, to be imported before anything else of the same names."""
            import importlib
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
            importlib.invalidate_caches()
            shipped = {path.partition("/")[0].removesuffix(".py") for path in files}
            for module in [module for module in sys.modules if module.partition(".")[0] in shipped]:
                del sys.modules[module]  # Ray may reuse a process that ran the caller's own tasks

        def compute(self, task: Any, pickles: Any) -> Any:
            from sweep.cluster._worker import compute

            return compute(task, pickles)

    return Actor


def pulse_function() -> Callable[[int], bool]:
    """Sent by value, like the actor."""

    def is_working(pid: int) -> bool:
        """Whether a process of this node, or a child of it, uses the CPU."""
        import time

        import psutil

        def used() -> float:
            process = psutil.Process(pid)
            return float(sum(sum(each.cpu_times()[:4]) for each in (process, *process.children(recursive=True))))

        before = used()
        time.sleep(2)
        return used() > before + 0.1

    return is_working
