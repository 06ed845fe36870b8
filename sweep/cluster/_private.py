"""The private Ray, which stays on loopback. It is kept for a while, so that the next call need not start one."""

import atexit
import contextlib
import functools
import os
import secrets
import subprocess
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

from detectors.search import cache_home
from sweep._errors import RunError
from sweep.cluster._ray import LOOPBACK, QUIET, connected, import_ray

KEPT_SECONDS = 600


class _Head:
    def __init__(self, cpus: int) -> None:
        self.identity = _identity(cpus)
        self.settings = {LOOPBACK: "0", "RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
        self.settings["RAY_JOB_CONFIG_JSON_ENV_VAR"] = "{}"  # that of `ray job submit` belongs to another Ray
        self.process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("_head.py")), str(cpus)],
            env=os.environ | QUIET | self.settings | {"XDG_CACHE_HOME": cache_home()},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self.timer, self.owner = threading.Timer(0, self.stop), os.getpid()

    @functools.cached_property
    def address(self) -> str:
        answer = str(cast(Any, self.process.stdout).readline().strip())
        if not answer or " " in answer:
            raise RunError(f"Ray did not start on this machine. {answer}".strip())
        return answer

    def stop(self) -> None:
        if self.owner == os.getpid():  # and not a fork of it
            with self.process:
                self.process.terminate()


def _identity(cpus: int) -> tuple[Any, ...]:
    """What its actors inherit."""
    return cpus, os.getcwd(), dict(os.environ), os.getpid()


_kept: list[_Head] = []


@atexit.register
def stop_private_ray() -> None:
    while _kept:
        head = _kept.pop()
        head.timer.cancel()
        head.stop()


@contextlib.contextmanager
def private_ray(cpus: int) -> Iterator[None]:
    """Between calls the process is not connected, so it may start a Ray of its own."""
    for head in _kept:
        head.timer.cancel()
        head.timer.join()
    if not (_kept and _kept[0].identity == _identity(cpus) and _kept[0].process.poll() is None):
        stop_private_ray()
        _kept.append(_Head(cpus))
    head = _kept[0]
    try:
        import_ray()
        with connected(head.address, head.settings):
            yield
    except BaseException:
        stop_private_ray()
        raise
    head.identity, head.timer = _identity(cpus), threading.Timer(KEPT_SECONDS, head.stop)
    head.timer.daemon = True
    head.timer.start()
