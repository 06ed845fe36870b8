"""The one error that means "the input is wrong", whichever package finds it."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the key, the value and what would work.

    >>> import detectors
    >>> detectors.steering(0, N=4, positions=[0, 0.5])
    Traceback (most recent call last):
    detectors.inputs._errors.InputError: There are 2 positions, but N=4 elements. Use one position for each.
    """


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or nothing where none is near."""
    choices = list(choices)
    spellings = {choice.lower().rpartition(".")[2]: choice for choice in reversed(choices)}
    spellings |= {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), spellings, cutoff=0.55)
    nearest.sort(key=lambda near: sorted(near) != sorted(word.lower()))  # swapped letters are the likeliest slip
    return f" Did you mean {spellings[nearest[0]]}?" if nearest else ""
