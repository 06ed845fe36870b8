"""Hosts with addresses of their own on one machine: network namespaces on a bridge, with no way out. Needs root."""

import contextlib
import os
import secrets
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from detectors.search._kernels.folders import cache_home

BIN = Path(sys.executable).parent


def ip(*words):
    return subprocess.run(["ip", *map(str, words)], check=True, capture_output=True, text=True).stdout


class Hosts:
    """Host n is named `hostn`, at 10.77.0.n. Ray's head is on host 1."""

    address = "10.77.0.1:6379"

    def __init__(self, count):
        self.home, self.prefix = Path(tempfile.mkdtemp(prefix="hosts-", dir="/tmp")), f"sweep{os.getpid()}-"
        self.numbers, self.processes = range(1, count + 1), []
        (self.home / "ray_bootstrap_config.yaml").write_text("{}")  # or Ray asks cloud metadata services
        (self.home / "hosts").write_text(
            "127.0.0.1 localhost\n" + "".join(f"10.77.0.{n} host{n}\n" for n in self.numbers)
        )
        (self.home / "resolv.conf").write_text("nameserver 127.0.0.1\n")
        self.env = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()} | {
            "HOME": str(self.home),
            "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
            "XDG_CACHE_HOME": cache_home(),
            "RAY_TMPDIR": str(self.home),
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(16),
            "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9",
            "AWS_EC2_METADATA_DISABLED": "true",
        }
        bridge = f"{self.prefix}0"
        ip("netns", "add", bridge)
        ip("-n", bridge, "link", "add", "bridge0", "up", "type", "bridge")
        for n in self.numbers:
            ip("netns", "add", name := f"{self.prefix}{n}")
            ip("-n", bridge, "link", "add", f"port{n}", "type", "veth", "peer", "name", "eth0", "netns", name)
            ip("-n", bridge, "link", "set", f"port{n}", "master", "bridge0", "up")
            ip("-n", name, "address", "add", f"10.77.0.{n}/24", "dev", "eth0")
            for link in ("lo", "eth0"):
                ip("-n", name, "link", "set", link, "up")

    def start(self, n, *words, cwd=None, log=None, hidden=(), **env):
        """Start a command on a host. To it and its children, the `hidden` folders are empty ones of their own."""
        steps = [f"hostname host{n}"]
        steps += [f"mount --bind {self.home / name} /etc/{name}" for name in ("hosts", "resolv.conf")]
        steps += [f"mount -t tmpfs none {shlex.quote(str(folder))}" for folder in hidden]
        inside = ["unshare", "--uts", "sh", "-c", " && ".join([*steps, 'exec "$@"']), "-", *map(str, words)]
        output = subprocess.PIPE if log is None else (self.home / log).open("w")
        options = {"stdout": output, "stderr": output, "text": True, "cwd": cwd or self.home}
        command = ["ip", "netns", "exec", f"{self.prefix}{n}", *inside]
        self.processes.append(subprocess.Popen(command, env=self.env | {"NODE": f"host{n}"} | env, **options))
        return self.processes[-1]

    def ray(self, n, *words, **env):
        """A node with one CPU, or on host 1 the head with none."""
        role = (
            ["--head", "--num-cpus=0", "--include-dashboard=false"]
            if n == 1
            else [f"--address={self.address}", "--num-cpus=1"]
        )
        settings = [
            f"--node-ip-address=10.77.0.{n}",
            "--num-gpus=0",
            '--resources={"TPU": 0}',
            "--object-store-memory=200000000",
        ]
        status = self.start(n, "ray", "start", *role, *settings, *words, log=f"ray{n}.log", **env).wait(120)
        assert not status, (self.home / f"ray{n}.log").read_text()

    def pids(self, n):
        return list(map(int, ip("netns", "pids", f"{self.prefix}{n}").split()))

    def cut(self, n):
        ip("-n", f"{self.prefix}0", "link", "set", f"port{n}", "down")

    def kill(self, n):
        while pids := self.pids(n):
            for pid in pids:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)

    def close(self):
        for n in (*self.numbers, 0):
            self.kill(n)
            ip("netns", "delete", f"{self.prefix}{n}")
        for process in self.processes:
            process.communicate()
        shutil.rmtree(self.home, ignore_errors=True)
