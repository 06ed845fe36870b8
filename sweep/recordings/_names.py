"""What the names of columns and of a record's fields say about complex numbers."""

import re
from collections import defaultdict
from collections.abc import Sequence

# To read another spelling of a header, add its word here. An "i" is real beside a "q", and else imaginary.
_REAL_WORDS = {"re", "real", "r"}
_IMAGINARY_WORDS = {"im", "imag", "imaginary", "q"}
_MARKS = _REAL_WORDS | _IMAGINARY_WORDS | {"i"}
# One of these words, with no other letter beside it, as in ch1_mag or Phase(deg).
_POLAR = re.compile(r"(?<![a-z])(mag\w*|amp\w*|abs|phase|arg|angle)(?![a-z])", re.IGNORECASE)


def words_of(name: str) -> list[str]:
    """Split a name such as `ch1_re` or `RealPart` into words and numbers, in lower case."""
    name = re.sub(r"(?<=\w)\.\d+$", "", name)  # pandas tells repeated names apart as I, I.1, I.2
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", name)  # Real or real, then RX, then 12
    return [word.lower() for word in words]


def complex_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Find the places of each real part and its imaginary one, such as I0 and Q0, or ch1_re and ch1_im."""
    # In R_re and in re_R, the element's own name is a mark too. The true marks are those that pair more columns.
    words_by_place = [words_of(name) for name in names]
    by_last_mark = _pairs_by_first_mark([words[::-1] for words in words_by_place])
    return max(by_last_mark, _pairs_by_first_mark(words_by_place), key=len)


def _pairs_by_first_mark(words_by_place: list[list[str]]) -> list[tuple[int, int]]:
    """Pair the names by the first word of each that is a *mark*, which is a word such as `re` or `q`."""
    marks = [next((word for word in words if word in _MARKS), None) for words in words_by_place]
    real_words = _REAL_WORDS | {"i"} if "q" in marks else _REAL_WORDS

    # Two parts belong together if the rest of their names is the same.
    real_places: dict[tuple[str, ...], list[int]] = defaultdict(list)
    imaginary_places: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for place, (words, mark) in enumerate(zip(words_by_place, marks, strict=True)):
        if mark:
            other_words = words.copy()
            other_words.remove(mark)
            places = real_places if mark in real_words else imaginary_places
            places[tuple(other_words)].append(place)

    pairs: list[tuple[int, int]] = []
    for rest, real in real_places.items():
        if len(real) == len(imaginary_places[rest]):
            pairs += zip(real, imaginary_places[rest], strict=True)
    return sorted(pairs)


def is_polar(name: str) -> bool:
    """Tell whether a name is that of a magnitude or a phase."""
    return bool(_POLAR.search(name))
