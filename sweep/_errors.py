"""Failures that are explained in one message, without a traceback."""

import difflib
from collections.abc import Iterable


class RunError(RuntimeError):
    """A run could not go on, through no fault in its input. What it finished is kept."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """ " Did you mean …?" with the nearest choice, or nothing where none is near."""
    choices = list(choices)
    spellings = {choice.lower().rpartition(".")[2]: choice for choice in reversed(choices)}
    spellings |= {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), spellings, n=1, cutoff=0.55)
    return f" Did you mean {spellings[nearest[0]]}?" if nearest else ""
