"""A private Ray, kept by a process of its own: `python _head.py CPUS lean|public`.

It prints Ray's address, or else why Ray did not start, and waits for the driver to end. Then it clears up. That
also holds after a `kill -9` of the driver, which Ray's own processes would survive.
"""

import contextlib
import logging
import os
import select
import shutil
import signal
import site
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import psutil

MARK = "SWEEP_RAY_HOME"  # every process of this Ray inherits the variable, and is known by it

# A node waits two seconds for its agents, which serve only metrics and runtime environments. We use neither.
# It insists on a process for each, and `cat` lasts just as long as the node's pipe to it. It does not wait for a
# port that it is told, and no user can open port 1.
NO_AGENTS = [
    "--undefok=dashboard_agent_listen_port",  # which older versions lack
    *(f"--{agent}_agent_command=sh -c cat" for agent in ("dashboard", "runtime_env")),
    *(f"--{use}_port=1" for use in ("metrics_agent", "metrics_export", "dashboard_agent_listen", "runtime_env_agent")),
]


def _resources(cpus: int) -> dict[str, Any]:
    """Naming the accelerators keeps Ray from asking a cloud's metadata service for them."""
    return {"num_cpus": cpus, "num_gpus": 0, "resources": {"TPU": 0}, "object_store_memory": max(cpus, 8) * 2**25}


def _start_public(home: str, cpus: int) -> str:
    """Start Ray through its public interface, and return its address."""
    import ray

    os.environ["RAY_TMPDIR"] = home
    ray.init(address="local", include_dashboard=False, log_to_driver=False, **_resources(cpus))
    return str(ray.get_runtime_context().gcs_address)


def _start_lean(home: str, cpus: int) -> str:
    """Start only the two processes of Ray that actors need, and return its address.

    This leans on Ray's private parts. `python benchmarks/scale.py start` measures what it gains.
    """
    from ray._private import services
    from ray._private.node import Node
    from ray._private.parameter import RayParams

    start_process = services.start_ray_process

    def start_without_agents(command: list[str], *arguments: Any, **options: Any) -> Any:
        if command[0] == services.RAYLET_EXECUTABLE:
            command = command + NO_AGENTS
        return start_process(command, *arguments, **options)

    services.start_ray_process = start_without_agents
    # Without a dashboard the API server would only report usage, and it takes a second to start.
    Node.start_api_server = lambda *_, **__: None
    # To choose a flag for an agent, Ray would spend 0.2 s importing the dashboard's libraries. None bars the import.
    sys.modules["ray.dashboard.optional_deps"] = None  # type: ignore[assignment]
    settings = RayParams(
        **_resources(cpus),
        temp_dir=home,
        include_dashboard=False,
        include_log_monitor=False,
        no_monitor=True,
        _system_config={"enable_metrics_collection": False, "task_events_report_interval_ms": 0},  # they cost CPU
    )
    return str(Node(settings, head=True, shutdown_at_exit=False).gcs_address)


def _new_home() -> str:
    """Make the folder in which Ray's processes keep their files. They have it as their HOME."""
    # Socket paths end at 107 bytes, and Ray adds about 70 of its own.
    is_short = len(tempfile.gettempdir().encode()) < 20
    home = tempfile.mkdtemp(prefix="sweep-", dir=None if is_short else "/tmp")
    Path(home, "ray_bootstrap_config.yaml").write_text("{}")  # without it, Ray asks cloud metadata services
    os.environ.update(PYTHONUSERBASE=site.getuserbase(), HOME=home)
    os.environ[MARK] = home
    os.environ["SPT_NOENV"] = "1"  # or Ray's process titles overwrite that mark
    return home


def _processes_of(home: str) -> list[psutil.Process]:
    return [
        process
        for process in psutil.process_iter(["environ"])
        if process.pid != os.getpid() and (process.info["environ"] or {}).get(MARK) == home
    ]


def _clear(home: str) -> None:
    """End Ray's processes and remove their files."""
    for _ in range(50):  # again, in case one was starting another as it died
        processes = _processes_of(home)
        if not processes:
            break
        for process in processes:
            with contextlib.suppress(psutil.Error):
                process.kill()
        time.sleep(0.02)
    shutil.rmtree(home, ignore_errors=True)


def _wait_for_end_of(driver: int) -> None:
    """Wait until the driver closes its pipe, or dies while a fork of it still holds the pipe open."""
    while os.getppid() == driver:
        is_closed = select.select([sys.stdin], [], [], 0.5)[0]
        if is_closed:
            return


def _serve(cpus: int, way: str) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a batch system signals every process of a job
    logging.disable(logging.WARNING)
    driver, home = os.getppid(), _new_home()
    start = _start_lean if way == "lean" else _start_public
    try:
        with contextlib.redirect_stdout(sys.stderr):
            address = start(home, cpus)
        print(address, flush=True)
        _wait_for_end_of(driver)
    except (KeyboardInterrupt, SystemExit, BrokenPipeError):  # after `ray.init`, SIGTERM raises SystemExit
        pass
    except Exception as error:
        print(" ".join(f"{type(error).__name__}: {error}".split()), flush=True)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        _clear(home)


if __name__ == "__main__":
    _serve(int(sys.argv[1]), sys.argv[2])
    os._exit(0)  # the driver waits, and Ray's exit handlers would wait for what is gone
