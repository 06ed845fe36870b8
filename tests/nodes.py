"""A real Ray cluster on loopback, whose nodes have the dependencies and not this project."""

import contextlib
import os
import secrets
import shutil
import socket
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

import psutil
from helpers import wait_for

# What `ray start` does. That command refuses to add a node while Ray is kept to loopback.
NODE = """
import os, signal, sys
from ray._private.node import Node
from ray._private.parameter import RayParams
address, home = sys.argv[1], os.getcwd()
ray_params = RayParams(node_ip_address="127.0.0.1", include_dashboard=False, num_gpus=0, resources={{"TPU": 0}})
ray_params.update(object_store_memory=10**8, min_worker_port=0, max_worker_port=0, dashboard_agent_listen_port=0)
ray_params.update(no_monitor=True, include_log_monitor=False)  # nothing here scales up, or reads the logs
{role}
node = Node(ray_params, head=os.environ["NODE"] == "head")
print("node is up")
signal.pause()
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Nodes:
    def __init__(self):
        self.home, self.processes = Path(tempfile.mkdtemp(prefix="nodes-", dir="/tmp")), []
        self.address = f"127.0.0.1:{free_port()}"
        self.token = {"RAY_AUTH_TOKEN": secrets.token_hex(16)}
        (self.home / "ray_bootstrap_config.yaml").write_text("{}")  # or Ray asks cloud metadata services
        venv.create(self.home / "venv", symlinks=True)
        packages = self.home / "venv" / "lib" / f"python3.{sys.version_info.minor}" / "site-packages"
        (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))  # its editable installs stay out
        self.python = str(self.home / "venv" / "bin" / "python")
        self.env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | self.token
        self.env |= {
            "HOME": str(self.home),
            "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", os.path.expanduser("~/.cache")),
            "RAY_AUTH_MODE": "token",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": f"http://127.0.0.1:{free_port()}",  # a head reports once regardless
            "RAY_enable_metrics_collection": "0",
            "RAY_health_check_period_ms": "1000",
        }
        self._start("head", "ray_params.update(num_cpus=0, gcs_server_port=int(address.split(':')[1]), temp_dir=home)")

    def add(self, name):
        return self._start(name, "ray_params.update(num_cpus=1, gcs_address=address)")

    def _start(self, name, role):
        command, log = [self.python, "-u", "-c", NODE.format(role=role), self.address], self.home / f"{name}.log"
        with log.open("w") as file:
            process = subprocess.Popen(command, env=self.env | {"NODE": name}, cwd=self.home, stdout=file, stderr=file)
        self.processes.append(process)
        wait_for(lambda: "node is up" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        return process

    def kill(self, process):
        with contextlib.suppress(psutil.NoSuchProcess):
            for member in [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    member.kill()
        process.wait()

    def close(self):
        for process in reversed(self.processes):
            if process.poll() is None:
                self.kill(process)
        shutil.rmtree(self.home, ignore_errors=True)
