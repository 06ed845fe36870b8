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
try: ray.init(address=sys.argv[1], logging_level=50)
except Exception as error: sys.exit(print(f"{type(error).__name__}: {error}") or 1)
"""


def cluster_address(address: str | None) -> str | None:
    """The cluster that is meant, checked; None for a private Ray."""
    inherited = os.environ.get("RAY_ADDRESS", "").strip()
    key, address = ("RAY_ADDRESS", inherited) if address in (None, "auto") and inherited else ("address", address)
    if address in (None, "local"):
        return None
    if address != "auto":
        _split(str(address), key)
    return address


def _split(address: str, key: str = "address") -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not host or "/" in host or not port.isdecimal() or not 0 < int(port) < 65536:
        raise InputError(
            f"{key}={address} does not work. Use HOST:PORT as `ray start --head` prints it, or auto, on one of the "
            "cluster's nodes; or address=local for this machine alone."
        )
    return host.strip("[]"), int(port)


def _running_here() -> str:
    """`ray start` leaves its cluster's address in this file."""
    try:
        folder = os.environ.get("RAY_TMPDIR") or (sys.platform == "linux" and os.environ.get("TMPDIR")) or "/tmp"
        return Path(folder, "ray", "ray_current_cluster").read_text().strip()
    except OSError:
        pass
    for process in psutil.process_iter(["name", "cmdline"]):  # one with a folder of its own; not a private one of ours
        words = process.info["cmdline"] or []
        options = dict(word.partition("=")[::2] for word in words)
        if process.info["name"] == "raylet" and "/sweep-" not in options.get("--temp_dir", "/sweep-"):
            return str(options["--gcs-address"])
    raise RunError("address=auto found no Ray running on this machine. Start one, or use HOST:PORT.")


def joined(address: str) -> contextlib.AbstractContextManager[None]:
    address = _running_here() if address == "auto" else address
    try:
        with socket.create_connection(_split(address), timeout=5) as connection:
            local = connection.getpeername()[0].startswith(("127.", "::1"))
    except OSError as error:
        raise RunError(f"The Ray cluster at address={address} is unreachable: {error.strerror or error}.") from None
    settings = {LOOPBACK: "0"} if local and LOOPBACK not in os.environ and _on_loopback(address) else {}
    if "RAY_AUTH_MODE" not in os.environ and {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"} & os.environ.keys():
        settings["RAY_AUTH_MODE"] = "token"
    _probe(address, settings)
    return connected(address, settings)


def _on_loopback(address: str) -> bool:
    """A head that listens more widely, as KubeRay's does, has nodes elsewhere, which must reach the driver."""
    with contextlib.suppress(psutil.Error):
        port = _split(address)[1]
        listening = [each.laddr for each in psutil.net_connections("tcp") if each.status == psutil.CONN_LISTEN]
        return not any(place and place.port == port and place.ip in ("0.0.0.0", "::") for place in listening)
    return True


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
        problem = probe.returncode and " ".join((probe.stdout or probe.stderr).split())[-600:]
    except subprocess.TimeoutExpired:
        problem = f"no answer in {PROBE_SECONDS} seconds"
    if problem:
        raise RunError(
            f"The Ray cluster at address={address} cannot be joined: {problem}\nThis machine must be one of its nodes, "
            "with the same Ray and Python versions, and with its token in RAY_AUTH_TOKEN if it has one."
        )
