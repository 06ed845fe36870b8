"""Progress on stderr: a live bar on a terminal, plain lines in a log."""

import importlib.util
import sys
import time
from typing import Any

from tqdm import tqdm

LOG_SECONDS = 10
_FORMAT = "{percentage:3.0f}%|{bar}| {desc}"


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def bytes_text(size: float) -> str:
    return str(tqdm.format_sizeof(size, "B"))


def seconds_text(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.1f} h"


def _bar(total: float) -> Any:
    """A notebook is no terminal, but shows a bar all the same: as a widget if it can."""
    if "ipykernel" not in sys.modules:
        return tqdm(total=total, bar_format=_FORMAT, dynamic_ncols=True, disable=None)
    if importlib.util.find_spec("ipywidgets") is None:
        return tqdm(total=total, bar_format=_FORMAT, ncols=100)
    from tqdm import notebook

    return notebook.tqdm(total=total, bar_format=_FORMAT)


class Progress:
    """Counts trials. The time left goes by `work`, since a trial of one search costs many of another."""

    def __init__(self, trials: int, work: float, title: str = "", live: bool = True) -> None:
        """Unless it is `live`, it keeps to plain lines, which leave the terminal to `print` and a debugger."""
        self.title = title
        self.trials, self.work, self.done, self.worked = trials, work, 0, 0.0
        self.started = self.logged = time.monotonic()
        self.bar = _bar(work) if live else tqdm(total=work, disable=True)

    def advance(self, trials: int, work: float) -> None:
        self.done, self.worked = self.done + trials, self.worked + work

    def show(self, workers: int | None = None) -> None:
        now = time.monotonic()
        if workers == 0 and not self.done:
            self.started = now
        text = f"{self.title}{self.done:,} of {self.trials:,} trials"
        if self.done:
            elapsed = max(now - self.started, 1e-3)
            left = max(elapsed * (self.work / self.worked - 1), 0)
            text += f", {self.done / elapsed:,.0f} a second, {seconds_text(left)} left"
        if workers is not None:
            text += (
                f", {workers} worker{'s' * (workers > 1)}"
                if workers
                else ", waiting for workers (for a free CPU, a new node, or its first compilation)"
            )
        self.bar.set_description_str(text, refresh=False)
        self.bar.update((self.work if self.done == self.trials else min(self.worked, self.work)) - self.bar.n)
        if self.bar.disable and (now > self.logged + LOG_SECONDS or self.done == self.trials):
            self.logged = now
            say(text)

    def close(self) -> None:
        self.bar.close()
