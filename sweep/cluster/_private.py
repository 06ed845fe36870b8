"""The private Ray, which stays on loopback. It is kept for a while, so that the next call need not start one."""

import atexit
import contextlib
import functools
import importlib.metadata
import os
import secrets
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, cast

from detectors.search import cache_home
from sweep._errors import RunError
from sweep.cluster._ray import LOOPBACK, connected, environment_with, import_ray

KEPT_SECONDS = 600
LEAN_VERSIONS = [f"2.{minor}" for minor in range(52, 62)]  # of Ray; others start through its public interface
HEAD_SCRIPT = Path(__file__).with_name("_head.py")

_SETTINGS = {
    LOOPBACK: "0",
    "RAY_AUTH_MODE": "token",
    "RAY_AUTH_TOKEN": secrets.token_hex(32),  # one for the process, because Ray may keep the first that it reads
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:1",  # a head may report once even with statistics off
    # These two belong to another Ray, such as that of `ray job submit`. Ours builds no environments for its actors.
    "RAY_JOB_CONFIG_JSON_ENV_VAR": "{}",
    "RAY_RUNTIME_ENV_HOOK": None,
}


class _Head:
    """The process that keeps a private Ray. It starts at once, and `address` waits for it."""

    def __init__(self, cpus: int) -> None:
        self.cpus, self.identity, self.owner = cpus, _identity(cpus), os.getpid()
        self.timer = threading.Timer(0, self.stop)  # it stops a head that is kept and not used again
        minor_version = ".".join(importlib.metadata.version("ray").split(".")[:2])
        self._launch("lean" if minor_version in LEAN_VERSIONS else "public")

    def _launch(self, way: str) -> None:
        self.way = way
        self.process = subprocess.Popen(
            [sys.executable, "-P", str(HEAD_SCRIPT), str(self.cpus), way],
            env=environment_with(_SETTINGS | {"XDG_CACHE_HOME": cache_home()}),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def _answer(self) -> str:
        return str(cast(Any, self.process.stdout).readline().strip())

    @functools.cached_property
    def address(self) -> str:
        answer = self._answer()
        if self.way == "lean" and not _is_on_loopback(answer):
            self.stop()
            self._launch("public")
            answer = self._answer()
        if not _is_on_loopback(answer):
            raise RunError(f"Ray did not start on this machine's loopback. {answer} workers=0 runs without Ray.")
        return answer

    def serves(self, cpus: int) -> bool:
        return self.identity == _identity(cpus) and self.process.poll() is None

    def keep(self) -> None:
        self.identity = _identity(self.cpus)
        self.timer = threading.Timer(KEPT_SECONDS, self.stop)
        self.timer.daemon = True
        self.timer.start()

    def stop(self) -> None:
        if self.owner == os.getpid():  # and not a fork of it
            with self.process:
                self.process.terminate()


def _is_on_loopback(address: str) -> bool:
    return address.startswith(("127.0.0.1:", "[::1]:", "localhost:"))


def _identity(cpus: int) -> tuple[Any, ...]:
    """Return what a head's actors inherit. A kept head serves only while that stays the same."""
    return cpus, os.getcwd(), dict(os.environ), os.getpid()


_kept: list[_Head] = []  # at most one


@atexit.register
def stop_private_ray() -> None:
    while _kept:
        head = _kept.pop()
        head.timer.cancel()
        head.stop()


@contextlib.contextmanager
def private_ray(cpus: int, meanwhile: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Be connected to a private Ray while the context lasts. Between calls the process may start a Ray of its own.

    A starting Ray sleeps for a second. `meanwhile` is called then, for work of the driver's that is due anyway.
    """
    for head in _kept:
        head.timer.cancel()
        head.timer.join()
    if not (_kept and _kept[0].serves(cpus)):
        stop_private_ray()
        _kept.append(_Head(cpus))
    head = _kept[0]
    try:
        import_ray(_SETTINGS)
        meanwhile()
        with connected(head.address, _SETTINGS):
            yield
    except BaseException:
        stop_private_ray()
        raise
    head.keep()
