"""Being a folder's only writer. A dead run never blocks, with or without the file system's locks."""

import contextlib
import fcntl
import os
import re
import socket
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil

from detectors.inputs import InputError
from sweep._errors import RunError
from sweep._progress import say

BEAT, SILENCE = 2, 20  # seconds between a holder's signs of life, and without one before it counts as dead


def _lives(holder: Path) -> bool:
    """Where locks are missing, or hold for one host only, a holder shows that it lives by touching its file."""
    with contextlib.suppress(FileNotFoundError):
        found = re.fullmatch(r"process (\d+) of user .* on (.*)", holder.read_text(errors="replace"))
        if not found or (found[2] == socket.gethostname() and not psutil.pid_exists(int(found[1]))):
            return False
        say(f"Waiting up to {SILENCE} s to see whether {found[0]} still uses this folder.")
        before = _touched(holder)
        for _ in range(4 * SILENCE):
            time.sleep(0.25)
            if _touched(holder) != before:
                return True
    return False


def _touched(holder: Path) -> int:
    with holder.open("rb") as file:  # opening makes a network file system ask its server
        return os.fstat(file.fileno()).st_mtime_ns


def _beat(holder: Path, done: threading.Event) -> None:
    while not done.wait(BEAT):
        with contextlib.suppress(OSError):
            os.utime(holder)


def _take(file: Any) -> bool | None:
    """Whether the lock was had within a second; None where there are no locks."""
    for _ in range(20):
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.05)
        except OSError:
            return None
        else:
            return True
    return False


@contextlib.contextmanager
def locked(root: Path) -> Iterator[None]:
    holder, done, host = root / ".sweep-holder", threading.Event(), socket.gethostname()
    with contextlib.ExitStack() as stack:
        try:
            root.mkdir(parents=True, exist_ok=True)
            taken = _take(stack.enter_context((root / ".sweep-lock").open("a")))
        except OSError as error:
            raise InputError(
                f"out={root} cannot be written: {error.strerror}. Use a folder you may write to."
            ) from None
        other = "another run"
        with contextlib.suppress(FileNotFoundError):
            other = holder.read_text(errors="replace")
        if taken is False or (not (taken and other.endswith(f" on {host}")) and _lives(holder)):
            raise RunError(f"out={root} is in use by {other}. Wait for it, or use another out.")
        stack.callback(holder.unlink, missing_ok=True)
        holder.write_text(f"process {os.getpid()} of user {os.environ.get('USER') or os.getuid()} on {host}")
        stack.callback(done.set)
        threading.Thread(target=_beat, args=(holder, done), daemon=True).start()
        yield
