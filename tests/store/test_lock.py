"""One run holds a folder at a time, also where the file system has no locks."""

import errno
import fcntl
import os
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from sweep._errors import RunError
from sweep.store._lock import locked

NO_SUCH_PROCESS = 2**22 + 1


@pytest.fixture(autouse=True)
def _no_flock(monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    monkeypatch.setattr("sweep.store._lock.BEAT", 0.05)


def test_a_live_run_holds_the_folder(tmp_path):
    with locked(tmp_path), pytest.raises(RunError, match=f"process {os.getpid()}"), locked(tmp_path):
        pass
    assert not list(tmp_path.glob(".sweep-holder*"))


@pytest.mark.parametrize("host", [socket.gethostname(), "another-host", None], ids=["here", "elsewhere", "empty"])
def test_a_dead_run_holds_nothing(tmp_path, monkeypatch, host):
    monkeypatch.setattr("sweep.store._lock.SILENCE", 1)
    (tmp_path / ".sweep-holder").write_text(f"process {NO_SUCH_PROCESS} of user me on {host}" if host else "")
    with locked(tmp_path):
        (claim,) = tmp_path.glob(".sweep-holder*")
        assert f"process {os.getpid()} " in claim.read_text()


@pytest.mark.parametrize("after_a_dead_run", [False, True])
def test_runs_that_start_together_never_both_hold_the_folder(tmp_path, monkeypatch, after_a_dead_run):
    if after_a_dead_run:
        (tmp_path / ".sweep-holder").write_text(f"process {NO_SUCH_PROCESS} of user me on {socket.gethostname()}")
    write_text, together, holders, company = Path.write_text, threading.Barrier(3), [], []

    def slowly(path, text):  # as over a network
        time.sleep(0.02)
        write_text(path, text)

    def run(number):
        together.wait()
        try:
            with locked(tmp_path):
                holders.append(number)
                time.sleep(0.5)
                company.append(len(holders))
                holders.remove(number)
        except RunError:
            pass

    monkeypatch.setattr(Path, "write_text", slowly)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(run, range(3)))
    assert set(company) == {1}
