"""Joining the user's cluster, without hanging where it cannot be joined."""

import contextlib
import os
import socket
import subprocess
import sys
from pathlib import Path

import psutil

from detectors.inputs import InputError
from sweep._errors import RunError
from sweep.cluster._ray import LOOPBACK, connected, environment_with

PROBE_SECONDS = 22
_PROBE = """
import ray, sys
try:
    ray.init(address=sys.argv[1], logging_level="critical")
except Exception as error:
    print(f"{type(error).__name__}: {error}")
    sys.exit(1)
"""


def cluster_address(address: str | None) -> str | None:
    """Return the checked address of the cluster that the config or RAY_ADDRESS names, or None for a private Ray."""
    key, inherited = "address", os.environ.get("RAY_ADDRESS", "").strip()
    if inherited and address in (None, "auto"):
        key, address = "RAY_ADDRESS", inherited
    if address in (None, "local"):
        return None
    if address != "auto":
        _split(str(address), key)
    return address


def _split(address: str, key: str = "address") -> tuple[str, int]:
    """Return the host and port of an address. `key` is where it came from, for the error."""
    host, _, port = address.rpartition(":")
    if not host or "/" in host or not port.isdecimal() or not 0 < int(port) < 65536:
        raise InputError(
            f"{key}={address} does not work. Use HOST:PORT as `ray start --head` prints it, or auto, on one of the "
            "cluster's nodes; or address=local for this machine alone."
        )
    return host.strip("[]"), int(port)


def _running_here() -> str:
    """Return the address of the Ray that runs on this machine, which is what `auto` means.

    Ray's own `auto` could find another sweep's private Ray, so we look in the same two places and pass those over.
    """
    temporary = os.environ.get("TMPDIR") if sys.platform == "linux" else None
    folder = os.environ.get("RAY_TMPDIR") or temporary or "/tmp"
    with contextlib.suppress(OSError):
        return Path(folder, "ray", "ray_current_cluster").read_text().strip()  # `ray start` writes it
    for process in psutil.process_iter(["name", "cmdline"]):  # for a Ray that was given a folder of its own
        if process.info["name"] != "raylet":
            continue
        flags = dict(word.split("=", 1) for word in process.info["cmdline"] or [] if "=" in word)
        if "--temp_dir" in flags and "/sweep-" not in flags["--temp_dir"]:
            return str(flags["--gcs-address"])
    raise RunError("address=auto found no Ray running on this machine. Start one, or use HOST:PORT.")


def joined(address: str) -> contextlib.AbstractContextManager[None]:
    """Check that a cluster can be joined, and return a context in which this process is its driver."""
    if address == "auto":
        address = _running_here()
    try:
        with socket.create_connection(_split(address), timeout=5) as connection:
            is_local = connection.getpeername()[0].startswith(("127.", "::1"))
    except OSError as error:
        raise RunError(f"The Ray cluster at address={address} is unreachable: {error.strerror or error}.") from None
    settings = {}
    if is_local and LOOPBACK not in os.environ and _listens_on_loopback_only(address):
        settings[LOOPBACK] = "0"
    has_token = "RAY_AUTH_TOKEN" in os.environ or "RAY_AUTH_TOKEN_PATH" in os.environ
    if has_token and "RAY_AUTH_MODE" not in os.environ:
        settings["RAY_AUTH_MODE"] = "token"
    _probe(address, settings)
    return connected(address, settings)


def _listens_on_loopback_only(address: str) -> bool:
    """Tell whether a head on this machine is closed to other machines.

    One that listens more widely, as KubeRay's does, has nodes elsewhere, which must be able to reach the driver.
    """
    port = _split(address)[1]
    try:
        connections = psutil.net_connections("tcp")
    except psutil.Error:
        return True
    listeners = [connection.laddr for connection in connections if connection.status == psutil.CONN_LISTEN]
    return not any(place and place.port == port and place.ip in ("0.0.0.0", "::") for place in listeners)


def _probe(address: str, settings: dict[str, str]) -> None:
    """Join once in a process of its own, because `ray.init` can retry for minutes and cannot be stopped."""
    try:
        probe = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE, address],
            env=environment_with(settings | {"RAY_NUM_REDIS_GET_RETRIES": "1"}),
            capture_output=True,
            text=True,
            timeout=PROBE_SECONDS,
            check=False,
        )
        if probe.returncode == 0:
            return
        problem = " ".join((probe.stdout or probe.stderr).split())[-600:]
    except subprocess.TimeoutExpired:
        problem = f"no answer in {PROBE_SECONDS} seconds"
    raise RunError(
        f"The Ray cluster at address={address} cannot be joined: {problem}\nThis machine must be one of its nodes, "
        "with the same Ray and Python versions, and with its token in RAY_AUTH_TOKEN if it has one."
    )
