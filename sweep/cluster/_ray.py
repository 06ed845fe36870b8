"""Starting a private Ray that stays on loopback, or joining the user's cluster without hanging."""

import contextlib
import importlib
import logging
import os
import secrets
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TextIO, cast

from detectors.inputs import InputError
from detectors.search import cache_home, usable_cpus
from sweep._errors import RunError

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
LOOPBACK = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"  # 0 keeps Ray on 127.0.0.1, on Linux too
SET_BY_RAY = ("PYTHONBREAKPOINT", "RAY_CLIENT_MODE")  # the caller gets these back too
PROBE_SECONDS = 22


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


def _reload_settings(ray: Any) -> None:
    """Ray reads these from the environment once, perhaps at the caller's earlier import."""
    ray._private.ray_constants.ENABLE_RAY_CLUSTER = ray._private.ray_constants.env_bool(
        LOOPBACK, sys.platform == "linux"
    )
    ray._raylet.Config.initialize("")
    ray._raylet.AuthenticationTokenLoader.instance().reset_cache()


@contextlib.contextmanager
def _connected(address: str, settings: dict[str, str]) -> Iterator[None]:
    ray, handler = import_ray(), signal.getsignal(signal.SIGTERM)
    try:
        with _environment(**QUIET, **settings):
            _reload_settings(ray)
            try:
                ray.init(address, logging_level=logging.ERROR, log_to_driver=False)
                if handler is not None and threading.current_thread() is threading.main_thread():
                    signal.signal(signal.SIGTERM, handler)  # ray.init replaced it
                yield
            finally:
                ray.shutdown()
    finally:
        _reload_settings(ray)


@contextlib.contextmanager
def _private(workers: int | None, meanwhile: Callable[[], None]) -> Iterator[None]:
    settings = {LOOPBACK: "0", "RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    with subprocess.Popen(
        [sys.executable, "-P", str(Path(__file__).with_name("_head.py")), str(workers or usable_cpus())],
        env=os.environ | QUIET | settings | {"XDG_CACHE_HOME": cache_home()},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as head:
        import_ray()
        meanwhile()
        answer = cast(TextIO, head.stdout).readline().strip()
        if not answer or " " in answer:
            raise RunError(f"Ray did not start on this machine. {answer}".strip())
        with _connected(answer, settings):
            yield


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not host or "/" in host or not port.isdecimal() or not 0 < int(port) < 65536:
        raise InputError(f"address={address} does not work. Use HOST:PORT as `ray start --head` prints it, or auto.")
    return host.strip("[]"), int(port)


def _joined(address: str) -> contextlib.AbstractContextManager[None]:
    if address == "auto":
        try:
            address = import_ray()._private.services.get_ray_address_from_environment("auto", None)
        except ConnectionError:
            raise RunError("address=auto found no Ray running on this machine. Start one, or use HOST:PORT.") from None
    try:
        with socket.create_connection(split_address(address), timeout=5) as connection:
            local = connection.getpeername()[0].startswith(("127.", "::1"))
    except OSError as error:
        raise RunError(f"The Ray cluster at address={address} is unreachable: {error.strerror or error}.") from None
    settings = {LOOPBACK: "0"} if local and LOOPBACK not in os.environ else {}
    if "RAY_AUTH_MODE" not in os.environ and {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"} & os.environ.keys():
        settings["RAY_AUTH_MODE"] = "token"
    _probe(address, settings)
    return _connected(address, settings)


def _probe(address: str, settings: dict[str, str]) -> None:
    """Join once in a process of its own, because `ray.init` can retry for minutes and cannot be stopped."""
    script = (
        "import ray, sys\n"
        "try: ray.init(address=sys.argv[1], logging_level=50)\n"
        "except Exception as error: sys.exit(print(f'{type(error).__name__}: {error}') or 1)"
    )
    try:
        probe = subprocess.run(
            [sys.executable, "-P", "-c", script, address],
            env=os.environ | QUIET | settings | {"RAY_NUM_REDIS_GET_RETRIES": "1"},
            capture_output=True,
            text=True,
            timeout=PROBE_SECONDS,
            check=False,
        )
        problem = probe.returncode and " ".join((probe.stdout or probe.stderr).split())[-600:]
    except subprocess.TimeoutExpired:
        problem = f"no answer in {PROBE_SECONDS} seconds"
    if problem:
        raise RunError(
            f"The Ray cluster at address={address} cannot be joined: {problem}\nThis machine must be one of its nodes, "
            "with the same Ray and Python versions, and with its token in RAY_AUTH_TOKEN if it has one."
        )


def caller_started_ray() -> bool:
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


@contextlib.contextmanager
def cluster(address: str | None, workers: int | None, meanwhile: Callable[[], None] = lambda: None) -> Iterator[None]:
    """A Ray with CPUs: the caller's, the one at `address`, or else a private one, with `meanwhile` run as it starts."""
    with contextlib.ExitStack() as stack:
        if not caller_started_ray():
            stack.enter_context(_joined(address) if address else _private(workers, meanwhile))
        deadline = time.monotonic() + 8
        while import_ray().cluster_resources().get("CPU", 0) < 1:
            if time.monotonic() > deadline:
                raise RunError("The Ray cluster has no CPUs. Add a node with `ray start --address=… --num-cpus=…`.")
            time.sleep(0.2)
        yield
