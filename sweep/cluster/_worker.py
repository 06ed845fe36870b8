"""What runs on the nodes."""

import functools
import importlib.metadata
import os
import pickle
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from detectors.inputs import UserCodeError
from detectors.search import compiled
from sweep.batches import Series
from sweep.cluster._samples import Sample, describe_code, labels_of
from sweep.code import Shipment, fingerprint
from sweep.store import encode

# Series' keys and batches' numbers. Ray pickles a tuple at once, and would go through a list item by item.
Task = tuple[tuple[str, int], ...]

SAME_VERSION = ("numpy", "numba")  # libraries whose minor version can change our numbers

_series = functools.lru_cache(maxsize=256)(pickle.loads)
_shipments: list[Shipment] = []  # the last that this actor has taken in
_unmatched: list[Sample] = []  # those that this actor has yet to reproduce


@dataclass(frozen=True)
class ActorSetup:
    """What an actor needs before its first batch."""

    programs: Sequence[str]  # the compiled kernels
    shipment: Shipment
    samples: Sequence[Sample]


class Surroundings(NamedTuple):
    """The caller's folders. The actors of a private Ray take them on, so that a user's code finds the same files."""

    home: str
    current: str


class ActorInfo(NamedTuple):
    """Where an actor runs."""

    node: str
    pid: int
    versions: dict[str, str]


class Disagreement(NamedTuple):
    """A user's code gives other numbers in an actor than in the caller's process."""

    code: str

    def __str__(self) -> str:
        return (
            f"{self.code} gives other numbers in a worker than in this process, so that worker's were not stored. "
            "It may read a file or an environment variable that differs there, draw random numbers as it is imported, "
            "or use a module that this process holds in an older form. Name a file in an option to have it sent, or "
            "compute here with workers=0."
        )


Outcome = bytes | str | Disagreement  # a batch's chunk, or else why there is none


def get_ready(
    setup: ActorSetup,
    surroundings: Surroundings | None,
    pieces: Mapping[Path, Sequence[Any]],
    unpack: Callable[[str, dict[str, bytes]], Path],
) -> ActorInfo:
    """Take in the user's code and files, and load the kernels.

    `pieces` are the files in Ray's object store. `unpack` writes sources to the node's folder of a given name.
    """
    import ray

    shipment = setup.shipment
    if _shipments and _shipments[-1].leaves_traces:  # it was told to end, and Ray has yet to end it
        raise RuntimeError("this actor has run a user's code before")
    _shipments[:] = [shipment]
    if surroundings is None:
        shipment.copy_files(pieces, ray.get, unpack("files", {}))
    elif shipment.leaves_traces:
        os.environ["HOME"] = surroundings.home  # Ray's processes start with one of their own
        os.chdir(surroundings.current)
    shipment.open_code(lambda sources: str(unpack(fingerprint(sources), sources)))
    for program in setup.programs:
        compiled(program)
    threadpool_limits(1)
    _unmatched[:] = setup.samples
    return ActorInfo(ray.get_runtime_context().get_node_id(), os.getpid(), library_versions())


@functools.cache
def library_versions() -> dict[str, str]:
    return {name: importlib.metadata.version(name) for name in SAME_VERSION}


def compute(task: Task, pickles: dict[str, bytes]) -> tuple[tuple[Outcome, float], ...]:
    """For each batch, its outcome and the seconds that it took."""
    answers = []
    for key, number in task:
        start = time.perf_counter()
        outcome = _attempt(pickles[key], number)
        answers.append((outcome, time.perf_counter() - start))
    return tuple(answers)


def _attempt(pickled: bytes, number: int) -> Outcome:
    try:
        series = _series(pickled)
        if _unmatched and not _matches_caller(series):
            return Disagreement(describe_code(series))
        return encode(series.compute(number))
    except UserCodeError as error:
        return f"{error}{error.where_raised()}"
    except Exception as error:  # the driver decides whether to try again
        return f"{type(error).__name__}: {error}"


def _matches_caller(series: Series) -> bool:
    """Before its first batch of a user's code, an actor shows that the code answers here as it does for the caller."""
    labels = labels_of(series)
    for sample in [sample for sample in _unmatched if labels_of(sample.series) == labels]:
        if not sample.holds():
            return False
        _unmatched.remove(sample)
    return True


def actor_class() -> type:
    """The class of the actors.

    It is defined in a function, so that Ray sends it by value to nodes that lack this package.
    """

    class Actor:
        own_name = ""  # of the copy of this project that it has imported

        def start(self, own_code: tuple[str, dict[str, bytes]], pickled_arguments: bytes, pieces: Any) -> Any:
            """Take this project's source with its name, and then get ready. An actor may be started again."""
            import importlib
            import pickle
            import sys

            name, sources = own_code
            if name != self.own_name:
                sys.path.insert(0, str(self.unpack(name, sources)))
                importlib.invalidate_caches()
                packages = {path.partition("/")[0] for path in sources}
                for module in list(sys.modules):
                    if module.partition(".")[0] in packages:  # Ray may reuse a process that ran the caller's own tasks
                        del sys.modules[module]
                self.own_name = name
            from sweep.cluster._worker import get_ready

            setup, surroundings = pickle.loads(pickled_arguments)
            return get_ready(setup, surroundings, pieces, self.unpack)

        def unpack(self, name: str, sources: dict[str, bytes]) -> Any:
            """Write sources to the node's folder of this name, unless they are there, and return its path."""
            import os
            import tempfile
            from pathlib import Path

            root = Path(tempfile.gettempdir(), f"coherent-sweep-{os.getuid()}")
            root.mkdir(mode=0o700, exist_ok=True)
            if root.lstat().st_uid != os.getuid():
                raise PermissionError(f"{root} belongs to another user")
            (root / name).mkdir(exist_ok=True)
            for path, source in sources.items():
                file = root / name / path
                if not file.exists() or file.read_bytes() != source:
                    file.parent.mkdir(parents=True, exist_ok=True)
                    partial = file.with_suffix(f".{os.getpid()}")  # other actors may be reading the file
                    partial.write_bytes(source)
                    partial.replace(file)
            return root / name

        def compute(self, task: Any, pickles: Any) -> Any:
            from sweep.cluster._worker import compute

            return compute(task, pickles)

    return Actor


def pulse_function() -> Callable[[int], bool]:
    """The task that asks a node whether an actor is still working. It is sent by value, like the actor."""

    def is_working(pid: int) -> bool:
        """Whether a process of this node, or a child of it, uses the CPU."""
        import time

        import psutil

        def cpu_seconds() -> float:
            process = psutil.Process(pid)
            family = [process, *process.children(recursive=True)]
            return float(sum(sum(member.cpu_times()[:4]) for member in family))

        before = cpu_seconds()
        time.sleep(2)
        return cpu_seconds() > before + 0.1

    return is_working
