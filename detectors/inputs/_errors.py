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
    """Return " Did you mean …?" with the choice that is nearest to a word, or "" where none is near."""
    word, choices = word.lower(), list(choices)
    # A dotted key is also matched by its last part. Of several keys with the same last part, the first wins.
    choice_by_spelling = {choice.lower().rpartition(".")[2]: choice for choice in reversed(choices)}
    choice_by_spelling |= {choice.lower(): choice for choice in choices}
    near_spellings = difflib.get_close_matches(word, choice_by_spelling, cutoff=0.55)
    if not near_spellings:
        return ""
    anagrams = [spelling for spelling in near_spellings if sorted(spelling) == sorted(word)]
    best = anagrams[0] if anagrams else near_spellings[0]  # swapped letters are the likeliest slip
    return f" Did you mean {choice_by_spelling[best]}?"
