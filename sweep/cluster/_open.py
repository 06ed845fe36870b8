"""A pool on the Ray that is meant: the caller's, the one at an address, or else a private one."""

import contextlib
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from detectors.search import is_compiled, usable_cpus
from sweep._packages import HOME
from sweep._progress import say
from sweep.cluster._joining import cluster_address, joined
from sweep.cluster._pool import Pool
from sweep.cluster._private import private_ray
from sweep.cluster._ray import caller_started_ray
from sweep.cluster._worker import ActorSetup

if TYPE_CHECKING:
    from sweep.config import Settings  # the actors start without Hydra


_COMPILE = "import sys; sys.path.insert(0, sys.argv[1]); from detectors.search import compiled; compiled(sys.argv[2])"


@contextlib.contextmanager
def _compiling(programs: Iterable[str]) -> Iterator[None]:
    """Compile the missing kernels in processes of their own while Ray starts. The actors wait, and then load them."""
    with contextlib.ExitStack() as stack:
        for program in programs:
            if not is_compiled(program):
                command = [sys.executable, "-P", "-c", _COMPILE, str(HOME), program]
                compiler = stack.enter_context(subprocess.Popen(command, start_new_session=True))
                stack.callback(compiler.kill)
        yield


def has_cluster(address: str | None) -> bool:
    """Whether a Ray of the user's is meant: one at an address, or one that the caller has started."""
    return bool(cluster_address(address)) or caller_started_ray()


@contextlib.contextmanager
def open_pool(settings: "Settings", setup: ActorSetup, meanwhile: Callable[[], object]) -> Iterator[Pool]:
    """Connect to Ray for as long as the context lasts. `meanwhile` is called while a private Ray starts."""
    address, size = cluster_address(settings.address), settings.workers
    is_private = not has_cluster(settings.address)
    with contextlib.ExitStack() as stack:
        if is_private:
            size = size or usable_cpus()
            stack.enter_context(_compiling(setup.programs))
            stack.enter_context(private_ray(size, meanwhile))
        elif address and not caller_started_ray():
            if settings.address is None:
                say(f"Using the Ray cluster at {address}, which RAY_ADDRESS names. address=local runs on this machine.")
            stack.enter_context(joined(address))
        pool = Pool(setup, size, settings.timeout, is_private)
        stack.callback(pool.close)
        yield pool
