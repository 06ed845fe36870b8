"""Failures that are explained in one message, without a traceback."""

import difflib
from collections.abc import Iterable


class RunError(RuntimeError):
    """A run could not go on, through no fault in its input. What it finished is kept."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or nothing where none is near."""
    choices = list(choices)
    spellings = {choice.lower().rpartition(".")[2]: choice for choice in reversed(choices)}
    spellings |= {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), spellings, cutoff=0.55)
    nearest.sort(key=lambda near: sorted(near) != sorted(word.lower()))  # swapped letters are the likeliest slip
    return f" Did you mean {spellings[nearest[0]]}?" if nearest else ""
