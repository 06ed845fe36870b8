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
    if seconds < 6000:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:,.1f} h"


def _workers_text(workers: int) -> str:
    if not workers:
        return "waiting for workers (for a free CPU, a new node, or its first compilation)"
    return "1 worker" if workers == 1 else f"{workers} workers"


def _bar(total: float) -> Any:
    """A bar that is disabled off a terminal. A notebook gets one all the same, as a widget if it can."""
    if not type(sys.stderr).__module__.startswith("ipykernel"):
        return tqdm(total=total, bar_format=_FORMAT, dynamic_ncols=True, disable=None)
    if importlib.util.find_spec("ipywidgets") is None:
        return tqdm(total=total, bar_format=_FORMAT, ncols=100)
    from tqdm import notebook

    return notebook.tqdm(total=total, bar_format=_FORMAT)


class Progress:
    """A count of trials. The time left goes by `work`, since a trial of one search costs many of another."""

    def __init__(self, trials: int, work: float, title: str = "", live: bool = True) -> None:
        """Unless it is `live`, it keeps to plain lines, which leave the terminal to `print` and a debugger."""
        self.title = title
        self.trials, self.work = trials, work
        self.done, self.worked = 0, 0.0
        self.started = self.logged = time.monotonic()
        self.bar = _bar(work) if live else tqdm(total=work, disable=True)

    def advance(self, trials: int, work: float) -> None:
        self.done, self.worked = self.done + trials, self.worked + work

    def show(self, workers: int | None = None) -> None:
        """Bring the bar up to date, or log a line if one is due. `workers` is how many are ready, if any are used."""
        now, is_finished = time.monotonic(), self.done == self.trials
        if workers == 0 and not self.done:
            self.started = now  # waiting for the first worker says nothing of the pace
        text = self._text(elapsed=max(now - self.started, 1e-3))
        if workers is not None:
            text += f", {_workers_text(workers)}"
        position = self.work if is_finished else min(self.worked, self.work)
        self.bar.set_description_str(text, refresh=False)
        self.bar.update(position - self.bar.n)
        if self.bar.disable and (is_finished or now > self.logged + LOG_SECONDS):
            self.logged = now
            say(text)

    def _text(self, elapsed: float) -> str:
        text = f"{self.title}{self.done:,} of {self.trials:,} trials"
        if not self.done:
            return text
        left = max(elapsed * (self.work / self.worked - 1), 0)
        return f"{text}, {self.done / elapsed:,.0f} a second, {seconds_text(left)} left"

    def close(self) -> None:
        self.bar.close()
