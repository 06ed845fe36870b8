"""What the words around a file's positions say: its name, its titles and the names of its columns.

One rule tells a statement from a hint. A caption that has only the words listed here, such as `positions in mm`,
speaks of the numbers, and is believed. Any other is prose, such as `lambda = 3.9 mm`, and gets a warning at most.
"""

import re
import warnings

from detectors.inputs import InputError
from sweep.recordings._names import words_of

# The units of length, none of which positions may have: m, mm, cm, dm, km, um, their full names, and imperial ones.
_LENGTH = r"[mcdku]?m|(?:milli|centi|kilo|micro)?met(?:er|re)s?|inch(?:es)?|ft|feet|mils?"
_HALF_WAVELENGTHS = "halfwavelengths"  # the one word that stands for all its spellings
_WAVELENGTHS = {"wavelength", "wavelengths", "lambda", "lambdas", "lam", "wl"}
_AXES = {"x", "y", "z"}
_POSITION = {"pos", "position", "positions", "location", "locations", "offset", "coord", "coordinate", "coordinates"}
_INDEX = {"index", "idx", "id", "i", "n", "no", "nr", "num", "number", "unnamed", "row"}
_INDEX |= {"element", "elem", "el", "antenna", "ant", "channel", "ch", "sensor", "rx", "port"}
_POLAR = {"r", "radius", "rho", "az", "azimuth", "angle", "bearing", "phi", "theta"}
_POLAR |= {"deg", "degree", "degrees", "rad", "radian", "radians"}
_GEOGRAPHIC = {"lat", "latitude", "lon", "lng", "longitude"}
_FILLERS = {"in", "of", "the", "and", "are", "all", "unit", "units", "array", "ula", "elements", "antennas", "sensors"}
_KNOWN = {_HALF_WAVELENGTHS} | _WAVELENGTHS | _AXES | _POSITION | _INDEX | _POLAR | _GEOGRAPHIC | _FILLERS
_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")


def warn(message: str) -> None:
    """Say how a file that could be meant in two ways was read."""
    warnings.warn(f"array.positions: {message}", stacklevel=1)


def is_name(cell: str) -> bool:
    """Tell the name of a column, such as `x_local` or `y position (mm)`, from prose such as `X-band`."""
    bare = _BRACKETS.sub("", cell).strip("#%,: ")
    return bool(re.fullmatch(r"\w*(: \d+)?", bare)) or _are_known(_words(bare))  # pandas writes "Unnamed: 0"


def axis_of(name: str) -> str | None:
    """Give x, y or z for a name such as `X`, `pos_y` or `z (λ)`. A plain `position` is x."""
    words = _words(name)
    axes = _AXES.intersection(words)
    if not axes and _POSITION.intersection(words) and not any(word.isdigit() for word in words):
        axes = {"x"}
    return axes.pop() if len(axes) == 1 and is_name(name) else None


def names_an_index(name: str) -> bool:
    """Tell whether a name is that of the elements' numbers. So is an empty one."""
    return not name.isdigit() and all(word in _INDEX or word.isdigit() for word in _words(name))


def check_names(names: list[str]) -> None:
    """Refuse a column whose name, such as `x (mm)`, states a unit other than the wavelength."""
    for name in filter(axis_of, names):
        words = _words(name)
        unit = "inches" if words[-1] == "in" else _unit_in(words)  # anywhere else, "in" is the preposition
        if unit:
            raise InputError(
                f"the column {name} is in {unit}, but positions are in wavelengths. {_conversion_advice(unit)}"
            )
        for bracketed in _BRACKETS.findall(name):
            if not _are_known(_words(bracketed)):
                warn(f"the column {name} is taken to be in wavelengths.")


def check_captions(captions: list[str], names: list[str]) -> None:
    """Refuse a caption that states another unit or other coordinates, and warn of one that hints at them.

    `names` are those by which the columns are taken, if there are any.
    """
    in_wavelengths = any(map(_states_wavelengths, [*captions, *names]))
    for caption in captions:
        shown = repr(caption.strip()[:60])
        if in_wavelengths:  # then a length such as 3.9 mm is that of something else
            caption = re.sub(rf"\d\W*({_LENGTH})\b", "0", caption)
        words = _words(caption)
        is_statement = _are_known(words)

        unit = _unit_in(words)
        if unit:
            finding = f"{shown} names the unit {unit}, but positions are in wavelengths."
            # "ULA, lambda/2" gives the spacing, where "x in lambda/2" gives the unit.
            may_be_spacing = _HALF_WAVELENGTHS in words and (_POSITION | _AXES | {"in"}).isdisjoint(words)
            is_certain = is_statement and not in_wavelengths and not may_be_spacing
            _refuse_or_warn(finding, _conversion_advice(unit), is_certain)
        if not any(map(axis_of, names)):  # columns that are named x and y leave no doubt of their coordinates
            _check_coordinates(shown, words, is_statement)


def _check_coordinates(shown: str, words: list[str], is_statement: bool) -> None:
    """Object to a caption whose words suggest other coordinates than x and then y. `shown` is how to quote it."""
    polar = _POLAR.intersection(words)
    if polar - {"r"}:  # a lone r may be anything
        remedy = (
            "Use columns x and y in wavelengths: x = radius · sin(azimuth) and y = radius · cos(azimuth), "
            "with the azimuth from broadside."
        )
        _refuse_or_warn(f"{shown} suggests polar coordinates.", remedy, is_statement and len(polar) > 1)
    if _GEOGRAPHIC.intersection(words):
        remedy = "Use columns x and y in wavelengths, with x along the array and y towards broadside."
        _refuse_or_warn(f"{shown} suggests latitude and longitude.", remedy, is_statement)
    if "y" in words and "x" in words[words.index("y") :]:
        _refuse_or_warn(f"{shown} names y before x.", "Use a header with one word for each column.", is_statement)


def _refuse_or_warn(finding: str, remedy: str, is_certain: bool) -> None:
    """Refuse the file if a finding is certain, and else warn that the numbers are read as they stand."""
    if is_certain:
        raise InputError(f"{finding} {remedy}")
    warn(f"{finding} The numbers are read as they stand. If they are x, or x and y, in wavelengths, all is well.")


def _words(text: str) -> list[str]:
    """Split a caption into words, with one spelling for each unit. "xpos (λ/2)" gives x, pos and halfwavelengths."""
    text = re.sub("[µμ]", "u", text).replace("λ", " lambda ")
    text = re.sub(r"(?i)wave length", "wavelength", text)
    text = re.sub(r"(?i)half[-_ ]*(wavelength|lambda)s?|(lambda|wavelength) */ *2", f" {_HALF_WAVELENGTHS} ", text)
    text = re.sub(r"(?i:mm[-_ ]?wave)|\bM\b", " other ", text)  # a band and a count, which are no units
    words: list[str] = []
    for word in words_of(text):
        joined = re.fullmatch(rf"(pos|[xyz])([xyz]|pos|position|coord|coordinate|{_LENGTH})", word)  # as xpos or xmm
        words += joined.groups() if joined else [word]
    return words


def _are_known(words: list[str]) -> bool:
    """Tell whether all the words are listed in this module, so that they can only speak of the positions."""
    return all(word in _KNOWN or re.fullmatch(_LENGTH, word) for word in words)


def _unit_in(words: list[str]) -> str | None:
    """Find a unit other than the wavelength."""
    if _HALF_WAVELENGTHS in words:
        return "half wavelengths"
    return next((word for word in words if re.fullmatch(_LENGTH, word)), None)


def _states_wavelengths(caption: str) -> bool:
    """Tell whether a caption says that the positions are in wavelengths."""
    words = _words(caption)
    return "in wavelengths" in " ".join(words) or (_are_known(words) and not _WAVELENGTHS.isdisjoint(words))


def _conversion_advice(unit: str) -> str:
    step = "Halve them" if unit == "half wavelengths" else "Divide them by the wavelength in that unit"
    return f"{step}, and save them without the unit's name."
