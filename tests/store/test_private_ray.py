"""The private Ray starts by Ray's public interface where the private one fails, and stays on loopback either way."""

import os
import subprocess
import sys
import types

import psutil
import pytest
from helpers import SMALL, assert_same, finish, summary, undisturbed

from sweep._errors import RunError
from sweep.cluster import _private, _ray

# A run on a Ray whose private parts have changed: the lean start fails half way, and no setting can be read again.
ON_ANOTHER_RAY = """
import pathlib, sys, psutil, sweep
from sweep.cluster import _private, _ray
changed = _private.HEAD_SCRIPT.read_text().replace("False).gcs_address)", "False).renamed)")
_private.HEAD_SCRIPT = pathlib.Path("head.py").absolute()
_private.HEAD_SCRIPT.write_text(changed)
_ray._reread_settings = lambda ray: False
sweep.run(sys.argv[1:])
with _private.private_ray(1):
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [socket for process in family if process.status() != "zombie" for socket in process.net_connections()]
    hosts = {end.ip.removeprefix("::ffff:") for socket in sockets for end in (socket.laddr, socket.raddr) if end}
    homes = {process.environ()["HOME"] for process in family if process.name() in ("raylet", "gcs_server")}
print(_private._kept[0].way, sorted(hosts - {"::1"}), *homes)
"""

# Ray knows `uv run` by the command line of a parent process, so this stands in for it.
UV_RUN = "import subprocess, sys; sys.exit(subprocess.call(sys.argv[1:], timeout=120))"


def test_the_public_start_gives_the_same_numbers_on_loopback_and_leaves_nothing(start, tmp_path):
    output = finish(start(*SMALL, "workers=1", python=("-c", ON_ANOTHER_RAY)))
    way, hosts, home = next(line for line in output.splitlines() if line.startswith(("lean", "public"))).split()
    assert (way, hosts) == ("public", "['127.0.0.1']")
    assert not os.path.exists(home)
    assert home not in [(process.info["environ"] or {}).get("HOME") for process in psutil.process_iter(["environ"])]
    assert_same(summary(tmp_path / "results"), undisturbed(SMALL, tmp_path / "serial"))


def test_an_untried_version_of_ray_is_not_started_lean(monkeypatch):
    ways = []
    monkeypatch.setattr(_private._Head, "_launch", lambda head, way: ways.append(way))
    for version in ("2.52.0", "2.61.1", "2.62.0", "3.0.0.dev0"):
        monkeypatch.setattr("importlib.metadata.version", lambda name, version=version: version)
        _private._Head(1)
    assert ways == ["lean", "lean", "public", "public"]


def test_a_ray_that_cannot_be_kept_to_loopback_is_not_joined(monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", types.SimpleNamespace(__version__="9.0"))
    monkeypatch.setattr(_ray, "_settings_at_import", {})
    with pytest.raises(RunError, match="imported earlier"), _ray.connected("127.0.0.1:1", _private._SETTINGS):
        pass


def test_a_script_may_import_ray_first_under_uv_run(tmp_path):
    (tmp_path / "uv").symlink_to(sys.executable)
    (tmp_path / "run").write_text(UV_RUN)
    (tmp_path / "script.py").write_text("import sys, ray, sweep; sweep.run(sys.argv[1:])")
    command = [tmp_path / "uv", "run", sys.executable, "script.py", *SMALL, "workers=1"]
    assert "Computed" in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
