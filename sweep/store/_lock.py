"""Being a folder's only writer. A dead run never blocks the next one.

`flock` decides among the runs of one host. Network file systems may lack it, or keep it to one host, so a run also
leaves a claim: a file of its own that says who it is, and that it touches for as long as it lives.
"""

import contextlib
import fcntl
import os
import random
import re
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import psutil

from detectors.inputs import InputError
from sweep._errors import RunError
from sweep._progress import say

BEAT = 2  # seconds between a holder's signs of life
SILENCE = 20  # seconds without one, after which it counts as dead
_CLAIM = ".sweep-holder"  # how the name of a claim begins


@contextlib.contextmanager
def locked(root: Path) -> Iterator[None]:
    """Hold a folder while the context lasts, or raise an error that names the run which does."""
    with contextlib.ExitStack() as stack:
        try:
            root.mkdir(parents=True, exist_ok=True)
            has_flock = _flock(stack.enter_context((root / ".sweep-lock").open("a")), root)
            claim = _stake(root, has_flock)
            stack.callback(claim.unlink, missing_ok=True)
        except OSError as error:
            raise InputError(
                f"out={root} cannot be written: {error.strerror}. Use a folder you may write to."
            ) from None
        done = threading.Event()
        stack.callback(done.set)
        threading.Thread(target=_beat, args=(claim, done), daemon=True).start()
        yield


def _in_use(root: Path, holder: str) -> RunError:
    return RunError(f"out={root} is in use by {holder or 'another run'}. Wait for it, or use another out.")


def _flock(file: IO[str], root: Path) -> bool:
    """Take the file system's lock within a second. Return False where the file system has no locks."""
    for _ in range(20):
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.05)
        except OSError:
            return False
        else:
            return True
    raise _in_use(root, " or ".join(map(_claimant, root.glob(f"{_CLAIM}*"))))


def _stake(root: Path, has_flock: bool) -> Path:
    """Make ours the folder's only claim, and return its file.

    A run writes its claim first and looks for others second. Of two that start together, the later to look must
    therefore see the other. A run that sees a rival withdraws until it knows that the rival has gone.
    """
    user = os.environ.get("USER") or os.getuid()
    while True:
        claim = root / f"{_CLAIM}-{secrets.token_hex(8)}"
        claim.write_text(f"process {os.getpid()} of user {user} on {socket.gethostname()}")
        rivals = [path for path in root.glob(f"{_CLAIM}*") if path != claim]
        if not rivals:
            return claim
        claim.unlink(missing_ok=True)
        for rival in rivals:
            if _lives(rival, has_flock):
                raise _in_use(root, _claimant(rival))
        time.sleep(random.SystemRandom().uniform(0, 0.1))  # so that two which both withdrew fall out of step


def _claimant(claim: Path) -> str:
    try:
        return claim.read_text(errors="replace")
    except FileNotFoundError:
        return ""


def _lives(claim: Path, has_flock: bool) -> bool:
    """Tell whether the run behind a claim lives, and remove the claim if that run is dead."""
    try:
        claimant = claim.read_text(errors="replace")
        if not claimant:  # it is being written, or a full disk or a power cut has left it so
            time.sleep(0.5)
            claimant = claim.read_text(errors="replace")
        process = re.fullmatch(r"process (\d+) of user .* on (.*)", claimant)
        surely_dead = process is None
        if process and process[2] == socket.gethostname():
            surely_dead = has_flock or not psutil.pid_exists(int(process[1]))
        if not surely_dead and _is_touched(claim, claimant):
            return True
        claim.unlink()
    except FileNotFoundError:  # it was withdrawn
        pass
    return False


def _is_touched(claim: Path, claimant: str) -> bool:
    say(f"Waiting up to {SILENCE} s to see whether {claimant} still uses this folder.")
    before = _touched_at(claim)
    for _ in range(4 * SILENCE):
        time.sleep(0.25)
        if _touched_at(claim) != before:
            return True
    return False


def _touched_at(claim: Path) -> int:
    with claim.open("rb") as file:  # opening makes a network file system ask its server
        return os.fstat(file.fileno()).st_mtime_ns


def _beat(claim: Path, done: threading.Event) -> None:
    while not done.wait(BEAT):
        with contextlib.suppress(OSError):
            os.utime(claim)
