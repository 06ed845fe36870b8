"""A matrix of complex numbers from text, as programs and spreadsheets save it."""

import codecs
import csv
import itertools
import re
from collections import defaultdict

import numpy as np

from detectors.inputs import Array, InputError
from sweep.recordings._variables import FORMATS, Variable, complex_pairs, held

Row = tuple[int, list[str]]  # a line's number and its cells
_ERROR = re.compile(r"#(N/?[ADV]\b|[A-ZÄÖÜ/0¡¿_]+[!?]|#{3,}$)")  # what a spreadsheet shows in place of a value
_MISSING = {"na", "n/a", "null", "none", "-", "--", "?"}
_POLAR = re.compile(r"(?<![a-z])(mag\w*|amp\w*|abs|phase|arg|angle)(?![a-z])", re.IGNORECASE)


def decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if 4 * data[:400].count(0) > len(data[:400]):  # UTF-16 without a mark
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    return data.decode("utf-8-sig", "replace")  # in any code page, only titles are not ASCII


def _number(cell: str) -> complex | None:
    if re.fullmatch(r"\([\d.,]+\)", cell):  # a spreadsheet's negative number, or a pair
        return None
    text = cell.lower().replace("\N{MINUS SIGN}", "-").replace(",", ".").strip("()[]{}'\" \t\xa0")
    text = re.sub(r"\s*([-+])\s*", r"\1", text).replace("+-", "-")
    text = re.sub(r"(?<=[\d.])\s+(?=[\d.].*[ij]$)", "+", text)
    try:
        return complex(re.sub(r"\s*\*?\s*(im|i|j)$", "j", text))
    except ValueError:
        return None


def _imaginary(cell: str) -> bool:
    return bool(re.search(r"[\d.][\s*]*[ij]", cell, re.IGNORECASE)) and _number(cell) is not None


def _counting(cells: list[str]) -> bool:
    """Whether these are just the numbers of rows or columns, as pandas writes them."""
    return len(cells) > 1 and any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))


def _unprinted(text: str) -> tuple[str, float]:
    """MATLAB prints a common factor above a matrix, and a wide one in blocks of columns. Lines keep their numbers."""
    lines, factors, blocks = text.splitlines(), [], [list[int]()]
    for place, line in enumerate(lines):
        if factor := re.fullmatch(r"\s*(\d[\d.]*e[-+]?\d+)\s*\*\s*|\s*Common scale factor is (\S+)\s*", line):
            factors.append(float(factor[1] or factor[2]))
        elif re.fullmatch(r"\s*Columns? \d+( (through|and) \d+)?:?\s*", line):
            blocks.append([])
        elif line.strip():
            blocks[-1] += [place] * (not line.lstrip().startswith(">>"))
            if not line.lstrip().startswith(">>"):
                continue
        lines[place] = ""
    if len(factors) > 1 or len({len(block) for block in blocks[1:]}) > 1:
        raise InputError("holds several printed matrices, or a part of one. Save it with writematrix or save.")
    for first, *others in zip(*blocks[1:], strict=True):
        for place in others:
            lines[first], lines[place] = f"{lines[first]} {lines[place]}", ""
    return "\n".join(lines), factors[0] if factors else 1.0


def _rows(text: str, delimiter: str) -> list[Row]:
    """Every line but the empty ones. One of bare delimiters has no cells."""
    rows = []
    for number, line in enumerate(text.splitlines(), 1):
        if delimiter == " ":
            line = re.sub(r"\s+([-+])\s+", r"\1", line.strip())
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
        bare = len(cells) > 1
        while cells and not cells[-1].strip("[]"):
            cells.pop()
        if any(map(_ERROR.match, cells)) or (cells and {cell.lower() for cell in cells[1:] or cells} <= _MISSING):
            if not set("".join(cells)) <= {"#", "-"} or (
                bare and delimiter != " " and cells[0] == "-"
            ):  # else a rule across the page
                raise InputError(
                    f"has a missing value at line {number}: {line.strip()[:40]!r}. Repair it, "
                    "or save working elements only."
                )
            continue
        if cells or bare:
            rows.append((number, cells))
    return rows


def _body(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The header, and the rows of samples without titles and columns of labels or remarks."""
    is_complex = any(_imaginary(cell) for _, cells in rows for cell in cells)

    def heading(cells: list[str]) -> bool:
        filled = [cell for cell in cells if cell]
        if not filled or filled[0].startswith(("#", "%")):
            return True
        numbers = [_number(cell) is not None for cell in filled]
        return not any(map(_imaginary, filled)) and (
            not any(numbers) or (is_complex and (not all(numbers) or _counting(filled)))
        )

    start = next((place for place, (_, cells) in enumerate(rows) if not heading(cells)), len(rows))
    body = [(number, cells) for number, cells in rows[start:] if cells and not cells[0].startswith(("#", "%"))]
    _refuse_gaps(body, [number for number, cells in rows if not cells])
    headers = [[cell for cell in cells if cell not in ("#", "%")] for _, cells in rows[:start]]
    fitting = [cells for cells in headers if body and len(cells) == len(body[0][1])]
    header = next((cells for cells in fitting if complex_pairs(cells)), fitting[0] if fitting else [])
    while body and all(len(cells) > 1 for _, cells in body):
        firsts = [cells[0] for _, cells in body]
        if any(_number(cell) is not None for cell in firsts):
            break
        header, body = header[1:], [(number, cells[1:]) for number, cells in body]
    while len(body) > 1 and all(
        len(cells) > 1 and cells[-1][:1].isalpha() and _number(cells[-1]) is None for _, cells in body
    ):
        header, body = header[:-1], [(number, cells[:-1]) for number, cells in body]
    return header, body


def _refuse_gaps(body: list[Row], bare: list[int]) -> None:
    """A row without values among the others may be an element. After every row, it is spacing."""
    numbers = [number for number, _ in body]
    single = all(len(cells) == 1 for _, cells in body)  # then an empty line is such a row too
    gaps = [
        next((line for line in range(low + 1, high) if single or line in bare), None)
        for low, high in itertools.pairwise(numbers)
    ]
    if any(gaps) and not all(gaps):
        raise InputError(
            f"has no values at line {next(filter(None, gaps))}, among the samples. Fill it in, "
            "or delete it if nothing is missing."
        )


def _matrix(rows: list[Row]) -> Array:
    if not rows:
        raise InputError("holds no numbers. Use one line for each row, with samples such as 1+2j.")
    matrix = []
    for number, cells in rows:
        matrix.append(values := [_number(cell) for cell in cells])
        if None in values:
            column = values.index(None)
            raise InputError(
                f"has {cells[column][:40]!r} at line {number}, value {column + 1}, which is not a number. "
                "Use 1+2j or 1+2i."
            )
        if len(cells) != len(rows[0][1]):
            raise InputError(
                f"has {len(cells)} values at line {number}, but {len(rows[0][1])} at line {rows[0][0]}. "
                "Is the file truncated?"
            )
    return np.array(matrix, complex)


def _refuse_disorder(header: list[str]) -> None:
    """Columns that were sorted as text run ch1, ch10, ch2."""
    kinds = defaultdict(list)
    for name in header:
        if found := re.fullmatch(r"(\D*[A-Za-z]\D*)(\d+)(\D*)", name):
            kinds[found[1], found[3]].append((int(found[2]), name))
    for before, after in (pair for own in kinds.values() for pair in itertools.pairwise(own)):
        if after < before:
            raise InputError(
                f"has the columns {before[1]} before {after[1]}. Put them in the array's order, or if they are in it, "
                "number them so."
            )


def _samples(header: list[str], matrix: Array) -> tuple[Array, list[str]]:
    """Join real and imaginary parts that stand in columns of their own. Drop what is real beside complex samples."""
    real: Array = np.asarray(~matrix.imag.any(axis=0))
    imaginary = ~real & ~matrix.real.any(axis=0)
    names, notes = header or [str(place + 1) for place in range(len(real))], []
    if real.all() and (pairs := complex_pairs(header)):
        matrix[:, [second for _, second in pairs]] *= 1j
    elif (real | imaginary).all():  # as in 1.5 +2.5j
        pairs = [(place - 1, place) for place in np.flatnonzero(imaginary).tolist() if place and real[place - 1]]
        pairs = pairs if len(pairs) == imaginary.sum() else []
    else:
        pairs = []
    if pairs:
        if left := [name for place, name in enumerate(names) if all(place not in pair for pair in pairs)]:
            notes.append(f"Of the columns, {', '.join(left)} had no imaginary part and was left out.")
        return np.column_stack([matrix[:, list(pair)].sum(axis=1) for pair in pairs]), notes
    if real.all():
        if polar := [name for name in header if _POLAR.search(name)]:
            raise InputError(
                f"has the columns {', '.join(polar[:4])}, which are not I and Q. Save real and imaginary parts."
            )
        return matrix.real, notes
    if min(matrix.shape) == 1:  # a single real sample tells nothing
        return matrix, notes
    for axis, what in ((0, "column"), (1, "row")):
        kept = np.flatnonzero(matrix.imag.any(axis=axis) | ~matrix.any(axis=axis))  # a dead element is named later
        if left := [
            names[place] if axis == 0 else str(place + 1)
            for place in range(matrix.shape[1 - axis])
            if not kept[0] <= place <= kept[-1]
        ]:
            notes.append(
                f"The {what} {', '.join(left)} is real beside complex ones, so it was left out as a time or a count."
            )
        matrix = matrix.take(range(kept[0], kept[-1] + 1), axis=1 - axis)
    return matrix, notes


def read_csv(name: str, data: bytes) -> Variable:
    try:
        return _read(decode(data).rstrip("\x1a"))
    except InputError as error:
        raise InputError(f"{name} {error}") from None


def _read(text: str) -> Variable:
    """The delimiter is the first that is present and makes a matrix. Beside others, a comma is decimal."""
    if "\0" in text:
        raise InputError(f"is not text. Use {FORMATS}.")
    text, factor = _unprinted(text)
    lines = [line for line in text.splitlines() if re.search(r"\d", line) and not line.startswith(("#", "%"))]
    delimiters = [mark for mark in ";\t|, " if any(mark in line.strip() for line in lines[-3:])]
    errors = []
    for delimiter in delimiters or [";"]:
        try:
            header, body = _body(_rows(text, delimiter))
            _refuse_disorder(header)
            samples, notes = _samples(header, _matrix(body))
            return held(factor * samples, *notes, *[f"The factor {factor:g} was applied."] * (factor != 1))
        except csv.Error as error:
            errors.append(InputError(f"cannot be read as CSV: {error}."))
        except InputError as error:
            errors.append(error)
        if delimiter in ";\t|" or re.match("has (a missing|no values|the columns)", str(errors[-1])):
            break
    raise errors[0]
