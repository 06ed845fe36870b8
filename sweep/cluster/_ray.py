"""Connecting to a Ray, and leaving the caller's environment as it was."""

import contextlib
import importlib
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
LOOPBACK = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"  # 0 keeps Ray on 127.0.0.1, on Linux too
SET_BY_RAY = ("PYTHONBREAKPOINT", "RAY_CLIENT_MODE")  # the caller gets these back too


@contextlib.contextmanager
def _environment(**values: str) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in (*values, *SET_BY_RAY)}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def import_ray() -> Any:
    with _environment(**QUIET):
        return importlib.import_module("ray")


def _reread_settings() -> None:
    """Ray reads its loopback and token settings once, perhaps at an earlier import. No public call changes them."""
    ray = import_ray()
    constants = ray._private.ray_constants
    constants.ENABLE_RAY_CLUSTER = constants.env_bool(LOOPBACK, sys.platform == "linux")
    ray._raylet.Config.initialize("")
    ray._raylet.AuthenticationTokenLoader.instance().reset_cache()


@contextlib.contextmanager
def connected(address: str, settings: dict[str, str]) -> Iterator[None]:
    """Without `settings`, only Ray's public interface is used."""
    handler = signal.getsignal(signal.SIGTERM)
    with contextlib.ExitStack() as stack:
        if settings:
            stack.callback(_reread_settings)
        stack.enter_context(_environment(**QUIET, **settings))
        ray = import_ray()
        if settings:
            _reread_settings()
        stack.callback(ray.shutdown)
        ray.init(address, logging_level=logging.ERROR, log_to_driver=False)
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)  # ray.init replaced it
        yield


def caller_started_ray() -> bool:
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()
