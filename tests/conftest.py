import os
import subprocess
import sys

import pytest

from detectors.search import GRID_SEARCHES, compiled
from sweep.cluster._private import stop_private_ray
from sweep.commands._cli import main


@pytest.fixture(scope="session", autouse=True)
def _compiled():
    compiled(GRID_SEARCHES)


@pytest.fixture(scope="module", autouse=True)
def _one_ray():
    """A module's tests share a private Ray, though each has a folder of its own and pytest names it in a variable."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sweep.cluster._private._identity", lambda cpus: (cpus, os.environ | {"PYTEST_CURRENT_TEST": ""}))
        patch.setattr("sweep.cluster._open.usable_cpus", lambda: 1)  # a test that needs more actors asks for them
        patch.setenv("RAY_worker_niceness", "0")  # or actors would get almost no CPU beside the other tests
        yield
    stop_private_ray()


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """The command, run in this process in an empty folder: its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def start(tmp_path):
    """The command, started as a process of its own. Whatever is left of it is killed afterwards."""
    processes = []

    def run(*words, env=None, python=("-m", "sweep"), **options):
        command = [sys.executable, *python, *map(str, words)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        processes.append(subprocess.Popen(command, cwd=tmp_path, env=os.environ | (env or {}), **pipes, **options))
        return processes[-1]

    yield run
    for process in processes:
        process.kill()
        process.communicate()
