"""A private Ray, kept by a process of its own: `python _head.py CPUS`.

It prints its address, and waits for the end of a pipe that only the driver holds. Then it clears up, also
after a `kill -9` of the driver, which Ray's agents would survive.
"""

import contextlib
import logging
import os
import shutil
import signal
import site
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import psutil
from ray._private import services
from ray._private.node import Node
from ray._private.parameter import RayParams


class _Head(Node):
    def start_api_server(self, **_: Any) -> None:
        """Without a dashboard it would only report usage, and it takes a second to start."""


# A node waits two seconds for its agents, which serve only metrics and runtime environments. We use neither.
# It insists on a process for each, and `cat` lasts just as long as the node's pipe to it. It does not wait for a
# port that it is told, and no user can open port 1.
NO_AGENTS = [
    "--undefok=dashboard_agent_listen_port",  # which older versions lack
    *(f"--{agent}_agent_command=sh -c cat" for agent in ("dashboard", "runtime_env")),
    *(f"--{use}_port=1" for use in ("metrics_agent", "metrics_export", "dashboard_agent_listen", "runtime_env_agent")),
]
_start_process = services.start_ray_process


def _start_lean(command: list[str], *arguments: Any, **options: Any) -> Any:
    return _start_process(command + NO_AGENTS * (command[0] == services.RAYLET_EXECUTABLE), *arguments, **options)


def _start(home: str, cpus: int) -> Node:
    services.start_ray_process = _start_lean
    settings = RayParams(
        num_cpus=cpus,
        num_gpus=0,
        resources={"TPU": 0},
        object_store_memory=max(cpus, 8) * 2**25,
        temp_dir=home,
        include_dashboard=False,
        include_log_monitor=False,
        no_monitor=True,
        _system_config={"enable_metrics_collection": False, "task_events_report_interval_ms": 0},  # they cost CPU
    )
    return _Head(settings, head=True, shutdown_at_exit=False)


def _clear(home: str) -> None:
    """Remove `home`, and every other process that has it as its HOME."""
    for _ in range(50):  # again, in case one was starting another as it died
        others = (process for process in psutil.process_iter(["environ"]) if process.pid != os.getpid())
        if not (left := [process for process in others if (process.info["environ"] or {}).get("HOME") == home]):
            break
        for process in left:
            with contextlib.suppress(psutil.Error):
                process.kill()
        time.sleep(0.02)
    shutil.rmtree(home, ignore_errors=True)


def _new_home() -> str:
    """Ray's processes keep their files here, and are known by it."""
    # Socket paths end at 107 bytes, and Ray adds about 65 of its own.
    home = tempfile.mkdtemp(prefix="sweep-", dir=None if len(tempfile.gettempdir().encode()) < 24 else "/tmp")
    Path(home, "ray_bootstrap_config.yaml").write_text("{}")  # without it, Ray asks cloud metadata services
    os.environ.update(PYTHONUSERBASE=site.getuserbase(), HOME=home)
    os.environ["SPT_NOENV"] = "1"  # or Ray's process titles overwrite that HOME
    return home


def _serve(cpus: int) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a batch system signals every process of a job
    logging.disable(logging.WARNING)
    home = _new_home()
    try:
        print(_start(home, cpus).gcs_address, flush=True)
        sys.stdin.read()
    except (KeyboardInterrupt, BrokenPipeError):
        pass
    except Exception as error:
        print(" ".join(f"{type(error).__name__}: {error}".split()), flush=True)
    finally:
        _clear(home)


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
    os._exit(0)  # the driver waits, and Ray's exit handlers would wait for what is gone
