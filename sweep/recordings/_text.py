"""Text as programs and people write it: its encodings, its complex numbers, and MATLAB's printed matrices."""

import codecs
import re

from detectors.inputs import InputError

# MATLAB prints "1.0e+03 *" above a matrix, and Octave "Common scale factor is 1000".
_COMMON_FACTOR = re.compile(r"\s*(\d[\d.]*e[-+]?\d+)\s*\*\s*|\s*Common scale factor is (\S+)\s*")
# Both print a wide matrix in blocks, under titles such as "Columns 1 through 8".
_BLOCK_TITLE = re.compile(r"\s*Columns? \d+( (through|and) \d+)?:?\s*")


def decode(data: bytes) -> str:
    """Decode a text file, in whichever encoding it was saved."""
    head = data[:400]
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 4 * head.count(0) > len(head):  # UTF-16 without a mark, where about every other byte is zero
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"  # in any other code page, only titles are not ASCII
    return data.decode(encoding, "replace").rstrip("\x1a")  # DOS ends a file with this character


def parse_number(cell: str) -> complex | None:
    """Read a cell such as `1.5`, `1,5`, `(1+2j)` or `1 - 2i`. Anything else gives None."""
    if re.fullmatch(r"\([\d.,]+\)", cell):  # a spreadsheet's negative number, or a pair
        return None
    text = cell.lower().replace("\N{MINUS SIGN}", "-").replace(",", ".").strip("()[]{}'\" \t\xa0")
    text = re.sub(r"\s*([-+])\s*", r"\1", text).replace("+-", "-")  # "1 + -2j" becomes "1-2j"
    text = re.sub(r"(?<=[\d.])\s+(?=[\d.].*[ij]$)", "+", text)  # "1.5 2.5j" lacks its plus sign
    text = re.sub(r"\s*\*?\s*(im|i|j)$", "j", text)  # "2i", "2*I" and Julia's "2im" become "2j"
    try:
        return complex(text)
    except ValueError:
        return None


def is_value(cell: str) -> bool:
    """Tell whether a cell can only be a number. A bare `I` or `im` can be √-1, but also the name of a column."""
    return cell.strip("'\"").lower() not in ("i", "j", "im") and parse_number(cell) is not None


def has_imaginary_part(cell: str) -> bool:
    """Tell whether a cell is a number that is written with an imaginary part."""
    return bool(re.search(r"[\d.][\s*]*[ij]", cell, re.IGNORECASE)) and parse_number(cell) is not None


def join_printed_blocks(text: str) -> tuple[list[str], float]:
    """Undo how MATLAB prints a matrix: under a common factor, and a wide one in blocks of columns.

    Returns the lines and the factor. Lines are blanked and not removed, so that messages can give their numbers.
    """
    lines = text.splitlines()
    factors = []
    blocks: list[list[int]] = [[]]  # the places of the lines above the first block, then of each block's
    for place, line in enumerate(lines):
        factor = _COMMON_FACTOR.fullmatch(line)
        if factor:
            factors.append(float(factor[1] or factor[2]))
        elif _BLOCK_TITLE.fullmatch(line):
            blocks.append([])
        elif line.strip() and not line.lstrip().startswith(">>"):  # that is MATLAB's prompt
            blocks[-1].append(place)
            continue
        lines[place] = ""

    heights = {len(block) for block in blocks[1:]}
    if len(factors) > 1 or len(heights) > 1:
        raise InputError("holds several printed matrices, or a part of one. Save it with writematrix or save.")
    for first, *continuations in zip(*blocks[1:], strict=True):
        for place in continuations:
            lines[first] += f" {lines[place]}"
            lines[place] = ""
    common_factor = factors[0] if factors else 1.0
    return lines, common_factor
