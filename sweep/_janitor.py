"""Clears up after a private Ray once its driver is gone, even by `kill -9`, which Ray's agents survive.

It runs as a process of its own, and waits for the end of a pipe that only the driver holds.
"""

import contextlib
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator


@contextlib.contextmanager
def watching(home: str) -> Iterator[None]:
    """Afterwards, `home` and every process that has it as its HOME are gone."""
    with subprocess.Popen([sys.executable, "-P", "-m", __name__, home], stdin=subprocess.PIPE, start_new_session=True):
        yield


def _clear(home: str) -> None:
    import psutil

    sys.stdin.read()
    for _ in range(50):  # again, in case one was starting another as it died
        everyone = psutil.process_iter(["environ"])
        if not (left := [process for process in everyone if (process.info["environ"] or {}).get("HOME") == home]):
            break
        for process in left:
            with contextlib.suppress(psutil.Error):
                process.kill()
        time.sleep(0.05)
    shutil.rmtree(home, ignore_errors=True)


if __name__ == "__main__":
    _clear(sys.argv[1])
