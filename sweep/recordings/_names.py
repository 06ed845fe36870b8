"""What the names of columns and of a record's fields say about complex numbers."""

import re
from collections import defaultdict
from collections.abc import Sequence

# To read another spelling of a header, add its word here. A lone "i" is decided in `complex_pairs`.
_REAL_WORDS = {"re", "real", "r"}
_IMAGINARY_WORDS = {"im", "imag", "imaginary", "q"}
_POLAR = re.compile(r"(?<![a-z])(mag\w*|amp\w*|abs|phase|arg|angle)(?![a-z])", re.IGNORECASE)


def words_of(name: str) -> list[str]:
    """Split a name such as `ch1_re` or `RealPart` into words and numbers, in lower case."""
    name = re.sub(r"(?<=\w)\.\d+$", "", name)  # pandas tells repeated names apart as I, I.1, I.2
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", name)]


def complex_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Find the places of each real part and its imaginary one, such as I0 and Q0, or ch1_re and ch1_im."""
    words_by_place = [words_of(name) for name in names]
    if any("q" in words for words in words_by_place):
        real_words, imaginary_words = _REAL_WORDS | {"i"}, _IMAGINARY_WORDS
    else:
        real_words, imaginary_words = _REAL_WORDS, _IMAGINARY_WORDS | {"i"}
    marks = real_words | imaginary_words

    # Two parts belong together if the rest of their names is the same.
    real_places: dict[tuple[str, ...], list[int]] = defaultdict(list)
    imaginary_places: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for place, words in enumerate(words_by_place):
        rest = tuple(word for word in words if word not in marks)
        if len(rest) == len(words) - 1:
            places = real_places if real_words.intersection(words) else imaginary_places
            places[rest].append(place)

    pairs: list[tuple[int, int]] = []
    for rest, real in real_places.items():
        if len(real) == len(imaginary_places[rest]):
            pairs += zip(real, imaginary_places[rest], strict=True)
    return sorted(pairs)


def is_polar(name: str) -> bool:
    """Tell whether a name is that of a magnitude or a phase."""
    return bool(_POLAR.search(name))
