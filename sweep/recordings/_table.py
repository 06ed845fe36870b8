"""A table of numbers from delimited text, as programs and spreadsheets save it.

`read_table` takes five steps, and none goes back: choose the delimiter, split the lines, part the headings from the
rows, set aside the columns without numbers, and parse the rest. What a column's name means is decided elsewhere: in
`_csv.py` for samples, and in `_positions.py` for an array's elements.

Messages here have no subject. The caller puts the file's name before them.
"""

import cmath
import csv
import itertools
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from detectors.inputs import Array, InputError
from sweep.recordings._text import has_imaginary_part, is_value, join_printed_blocks, parse_number

COMMENT_MARKS = ("#", "%")
_SPREADSHEET_ERROR = re.compile(r"#(N/?[ADV]\b|[A-ZÄÖÜ/0¡¿_]+[!?]|#{3,}$)")  # such as #N/A and #DIV/0!
_MISWRITTEN_NUMBER = re.compile(r"\W*\d*[.,．]?\d+\W*")  # such as (0.5) or 0.5-, which must not pass for a title
_MISSING_VALUES = {"na", "n/a", "null", "none", "nan", "-", "--", "?"}


class Line(NamedTuple):
    """A line of the file, split into cells."""

    number: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """The numbers of a text file, and the words around them."""

    values: Array  # (rows, columns), complex
    rows: list[Line]  # the same, as they are written
    titles: list[str]  # every line above the rows
    headers: list[list[str]]  # those of the titles that have a name for each column
    row_labels: list[str]  # the first column, where that holds words
    repeated_words: list[str]  # those that fill a column, as a unit may
    empty_columns: list[str]  # the names, or else the numbers, of columns without values
    factor: float  # printed above the matrix, and already applied to `values`
    delimiter: str


def read_table(text: str, delimiter: str | None = None) -> Table:
    """Find the table in a file's text. The delimiter is worked out unless it is given."""
    texts, factor = join_printed_blocks(text)
    delimiter = delimiter or _choose_delimiter(texts)
    lines = _split_lines(texts, delimiter)

    headings, rows = _part_headings_from_rows(lines)
    if not rows:
        raise InputError("holds no numbers. Use one line for each row, with samples such as 1+2j.")
    _refuse_gaps(rows, {line.number for line in lines if not line.cells})
    headers, empty_at_end = _find_headers(headings, rows, delimiter)

    kept = _numeric_columns(rows)
    numeric_rows = [Line(row.number, kept.cut(row.cells)) for row in rows]
    return Table(
        values=factor * _parse(numeric_rows),
        rows=numeric_rows,
        titles=[texts[heading.number - 1] for heading in headings],
        headers=[kept.cut(header) for header in headers],
        row_labels=[row.cells[0] for row in rows] if kept.start else [],
        repeated_words=_repeated_words(rows),
        empty_columns=[*_empty_columns(rows, kept, headers), *filter(None, empty_at_end)],
        factor=factor,
        delimiter=delimiter,
    )


def is_numbering(cells: list[str], starts: tuple[int, ...] = (0, 1)) -> bool:
    """Tell whether cells read 0, 1, 2, … or 1, 2, 3, …, as do the numbers of rows and columns that pandas writes."""
    return any(cells == [str(start + place) for place in range(len(cells))] for start in starts)


def _choose_delimiter(texts: list[str]) -> str:
    """Choose the delimiter by the last three lines with digits, which are rows and not titles.

    A semicolon, a tab or a bar is taken wherever it occurs. A comma may be a decimal one, so it needs a closer look.
    One column is read with a semicolon, which splits nothing.
    """
    with_digits = [text.strip() for text in texts if re.search(r"\d", text) and not text.startswith(COMMENT_MARKS)]
    last = with_digits[-3:]
    present = [mark for mark in (";", "\t", "|", ",", " ") if mark in "".join(last)]
    if not present:
        return ";"
    if present[0] != ",":
        return present[0]

    def gives_numbers(delimiter: str) -> bool:
        return all(all(map(is_value, _split(text, delimiter))) for text in last)

    if " " in present and gives_numbers(" ") and not gives_numbers(","):  # as in "0,5 1,5"
        return " "
    # Lines such as 0 and 0,5 and 1 are one column with decimal commas, because pairs would all have a comma.
    single_numbers = [text for text in with_digits if re.fullmatch(r"[-+\N{MINUS SIGN}]?\d+(,\d+)?", text)]
    if single_numbers[-3:] == last and not all("," in text for text in single_numbers):
        return ";"
    return ","


def _split(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        text = re.sub(r"\s+([-+])\s+", r"\1", text.strip())  # "1 + 2i" is one cell
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"cannot be read as CSV: {error}.") from None
    return [cell.strip() for cell in cells]


def _split_lines(texts: list[str], delimiter: str) -> list[Line]:
    """Split all lines but blank ones and rules across the page. A line of bare delimiters has no cells."""
    lines = []
    for number, text in enumerate(texts, 1):
        cells = _split(text, delimiter)
        is_delimited = len(cells) > 1
        while cells and not cells[-1].strip("[]"):  # what follows a last delimiter, or a printed matrix's bracket
            cells.pop()
        is_empty_cell = text.strip() == '""'  # as programs write it where it is a row's only one
        if not cells and not is_delimited and not is_empty_cell:
            continue
        dashes_as_values = is_delimited and delimiter != " " and cells[:1] == ["-"]
        is_rule = bool(cells) and set("".join(cells)) <= {"#", "-", "`"}
        if is_rule and not dashes_as_values:
            continue
        if _has_missing_values(cells):
            raise InputError(
                f"has a missing value at line {number}: {text.strip()[:40]!r}. Repair it, "
                "or save working elements only."
            )
        lines.append(Line(number, cells))
    return lines


def _has_missing_values(cells: list[str]) -> bool:
    """Tell a row that lacks its values, and would otherwise pass for a title or a comment."""
    if any(_SPREADSHEET_ERROR.match(cell) for cell in cells):
        return True
    after_label = cells[1:] or cells
    return bool(cells) and all(cell.lower() in _MISSING_VALUES for cell in after_label)


def _part_headings_from_rows(lines: list[Line]) -> tuple[list[Line], list[Line]]:
    """Give the lines above the first row of numbers, and the rows without the comments among them."""
    is_complex = any(has_imaginary_part(cell) for line in lines for cell in line.cells)
    start = next((place for place, line in enumerate(lines) if not _is_heading(line.cells, is_complex)), len(lines))
    rows = [line for line in lines[start:] if line.cells and not line.cells[0].startswith(COMMENT_MARKS)]
    return lines[:start], rows


def _is_heading(cells: list[str], table_is_complex: bool) -> bool:
    """Tell whether a line above the rows is a title or a header, and not the first row.

    In a real table, any number makes it a row, so that a damaged first row is refused and not dropped. Above complex
    rows, a line without imaginary parts is a heading if it has a word, or only numbers the columns.
    """
    filled = [cell for cell in cells if cell]
    if not filled or filled[0].startswith(COMMENT_MARKS):
        return True
    if any(has_imaginary_part(cell) for cell in filled):
        return False
    if not cells[0] and is_numbering(cells[1:], starts=(0,)):  # pandas' default header, above its index
        return True
    are_values = [is_value(cell) for cell in filled]
    if not any(are_values):
        return not all(_MISWRITTEN_NUMBER.fullmatch(cell) for cell in filled)
    if table_is_complex:
        return not all(are_values) or (len(filled) > 1 and is_numbering(filled))
    return False


def _refuse_gaps(rows: list[Line], bare_lines: set[int]) -> None:
    """Refuse a line without values among the rows, which may be an element. After every row, it is only spacing."""
    one_column = all(len(row.cells) == 1 for row in rows)  # then a blank line is such a line too
    gaps = []
    for above, below in itertools.pairwise(rows):
        between = range(above.number + 1, below.number)
        without_values = [number for number in between if one_column or number in bare_lines]
        if without_values:
            gaps.append(without_values[0])
    is_spacing = len(gaps) == len(rows) - 1
    if gaps and not is_spacing:
        raise InputError(
            f"has no values at line {gaps[0]}, among the samples. Fill it in, or delete it if nothing is missing."
        )


def _find_headers(headings: list[Line], rows: list[Line], delimiter: str) -> tuple[list[list[str]], list[str]]:
    """Give the headings that name each column, and any further names, which stand beyond the end of the rows."""
    width = len(rows[0].cells)
    candidates = []
    for heading in headings:
        names = [cell for cell in heading.cells if cell not in COMMENT_MARKS]
        if names:
            candidates.append(_split_to_fit(names, width, delimiter))

    headers = [names for names in candidates if len(names) == width]
    if headers or not candidates:
        return headers, []
    nearest = candidates[-1]
    if len(nearest) == width - 1 and is_numbering([row.cells[0] for row in rows]):
        return [["", *nearest]], []  # R gives the rows' numbers no name
    if len(nearest) > width and delimiter != " ":  # between spaces, these are the words of a title
        return [nearest[:width]], nearest[width:]
    return [], []


def _split_to_fit(names: list[str], width: int, delimiter: str) -> list[str]:
    """Split a heading in another way if it then fits. NumPy's savetxt writes it as typed, whatever the delimiter."""
    if delimiter != " " and len(names) > 1:
        return names
    text = " ".join(names)
    splits = [_split(text, ",")] if width > 1 else []
    if delimiter == " " or text.startswith(COMMENT_MARKS):
        # Split at spaces, but leave a comment's mark with the first name, and a unit in brackets with its name.
        splits.append(re.split(r"(?<![#%])\s+(?![\s(\[])", text))
    return next((split for split in (*splits, names) if len(split) == width), names)


def _repeated_words(rows: list[Line]) -> list[str]:
    """Give each word that fills a whole column, as `mm` does in rows such as `12.5 mm`."""
    columns = zip(*(row.cells for row in rows), strict=False)
    return [cells[0] for cells in columns if len(set(cells)) == 1 and _is_word(cells[0])]


class _Columns(NamedTuple):
    """A run of columns, counted from both ends because rows may differ in length."""

    start: int
    stop_from_end: int

    def cut(self, cells: list[str]) -> list[str]:
        return cells[self.start : len(cells) - self.stop_from_end]


def _numeric_columns(rows: list[Line]) -> _Columns:
    """Find the columns of numbers, which lie between any labels before them and any remarks after them."""
    width = min(len(row.cells) for row in rows)
    labels = 0
    while labels < width - 1 and not any(is_value(row.cells[labels]) for row in rows):
        labels += 1
    remarks = 0
    if len(rows) > 1:  # in a single row, a word at the end may as well be a damaged number
        while labels + remarks < width - 1 and all(_is_word(row.cells[-1 - remarks]) for row in rows):
            remarks += 1
    return _Columns(labels, remarks)


def _is_word(cell: str) -> bool:
    """Tell whether a cell is text such as a remark or a unit. `nan` is, since programs write it for an empty remark."""
    return cell.lower() == "nan" or (cell[:1].isalpha() and parse_number(cell) is None)


def _empty_columns(rows: list[Line], kept: _Columns, headers: list[list[str]]) -> list[str]:
    """Name those of the columns set aside that are no labels or remarks, but lack their values."""
    width = len(rows[0].cells)
    names = []
    for column in (*range(kept.start), *range(width - kept.stop_from_end, width)):
        cells = [row.cells[column] for row in rows if column < len(row.cells)]
        name = headers[-1][column] if headers else ""
        is_margin = not name and not any(cells)
        if not is_margin and all(not cell or cell.lower() in _MISSING_VALUES for cell in cells):
            names.append(name or str(column + 1))
    return names


def _parse(rows: list[Line]) -> Array:
    """Parse the rows into a complex matrix. A cell that is no finite number, or a row of another length, is refused."""
    matrix = []
    for number, cells in rows:
        values = [parse_number(cell) for cell in cells]
        for column, value in enumerate(values):
            if value is None or not cmath.isfinite(value):
                raise InputError(
                    f"has {cells[column][:40]!r} at line {number}, value {column + 1}, which is not a number. "
                    "Write numbers as -1.5, 1+2j or 1+2i."
                )
        if len(cells) != len(rows[0].cells):
            raise InputError(
                f"has {len(cells)} values at line {number}, but {len(rows[0].cells)} at line {rows[0].number}. "
                "Is the file truncated?"
            )
        matrix.append(values)
    return np.array(matrix, complex)
