"""Connecting to a Ray, and leaving the caller's environment as it was."""

import contextlib
import importlib
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from typing import Any

from sweep._errors import RunError

Variables = Mapping[str, str | None]  # environment variables of Ray's; None unsets one

LOOPBACK = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"  # 0 keeps Ray on 127.0.0.1, on Linux too
UV_RUN = "RAY_ENABLE_UV_RUN_RUNTIME_ENV"  # unless it is 0, under `uv run` Ray builds an environment for each actor
QUIET = {"RAY_USAGE_STATS_ENABLED": "0", UV_RUN: "0", "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0"}
SET_BY_RAY = ("PYTHONBREAKPOINT", "RAY_CLIENT_MODE")  # the caller gets these back too

_settings_at_import: dict[str, str | None] = {}  # it stays empty if the caller imported Ray


def environment_with(settings: Variables) -> dict[str, str]:
    """Return the environment for another process that uses Ray."""
    return {name: value for name, value in {**os.environ, **QUIET, **settings}.items() if value is not None}


def _set_variables(values: Variables) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


@contextlib.contextmanager
def _environment(settings: Variables) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in (*QUIET, *settings, *SET_BY_RAY)}
    _set_variables({**QUIET, **settings})
    try:
        yield
    finally:
        _set_variables(before)


def import_ray(settings: Variables | None = None) -> Any:
    """Import Ray, which reads its settings as it is first imported."""
    settings = settings or {}
    if "ray" not in sys.modules:
        _settings_at_import.update(settings)
    with _environment(settings):
        return importlib.import_module("ray")


def _reread_settings(ray: Any) -> bool:
    """Make Ray read its settings from the environment again. Return False where this version has no way to.

    No public call does this. It lets a script import Ray before `sweep.run`, and start a Ray of its own afterwards.
    """
    try:
        constants = ray._private.ray_constants
        tokens = ray._raylet.AuthenticationTokenLoader.instance()
        if not {"ENABLE_RAY_CLUSTER", UV_RUN} <= vars(constants).keys():
            return False
        constants.ENABLE_RAY_CLUSTER = constants.env_bool(LOOPBACK, sys.platform == "linux")
        constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = constants.env_bool(UV_RUN, True)
        ray._raylet.Config.initialize("")
        tokens.reset_cache()
    except (AttributeError, TypeError):
        return False
    return True


@contextlib.contextmanager
def connected(address: str, settings: Variables) -> Iterator[None]:
    """Be connected to the Ray at an address, with some settings, while the context lasts."""
    ray, handler = import_ray(settings), signal.getsignal(signal.SIGTERM)
    with contextlib.ExitStack() as stack:
        stack.callback(_reread_settings, ray)  # it runs last, when the environment is the caller's again
        stack.enter_context(_environment(settings))
        if not _reread_settings(ray) and settings != _settings_at_import:
            raise RunError(
                f"Ray {ray.__version__} was imported earlier with other settings, and cannot change them. Start Python "
                "again and do not import ray before sweep.run, or call ray.init() yourself, or use workers=0."
            )
        stack.callback(ray.shutdown)
        ray.init(address, logging_level=logging.ERROR, log_to_driver=False)
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)  # ray.init replaced it
        yield


def caller_started_ray() -> bool:
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()
