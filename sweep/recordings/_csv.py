"""The samples in a table of text: which columns are real and imaginary parts, and which are no samples at all."""

import itertools
import re
from collections import defaultdict

import numpy as np

from detectors.inputs import Array, InputError
from sweep.recordings._names import complex_pairs, is_polar, words_of
from sweep.recordings._table import Table, is_numbering
from sweep.recordings._variables import Variable, in_memory

_REMARK = re.compile(r"note|comment|remark", re.IGNORECASE)
_AXIS_WORDS = {"t", "time", "timestamp", "f", "freq", "frequency", "range", "n", "index", "sample"}


def samples_of(table: Table) -> Variable:
    """Turn a table into a matrix of samples, with a note on all that was left out."""
    header = _header(table)
    _refuse_unordered_columns(header)
    warnings = _check_empty_columns(header, table.empty_columns)

    values, notes = table.values, []
    if _begins_with_column_numbers(table):
        notes.append(f"Line {table.rows[0].number} was taken for the columns' numbers, as pandas writes them.")
        values = values[1:]
    if len(header) > 1 and header[0] in ("", "Unnamed: 0") and is_numbering([row.cells[0] for row in table.rows]):
        notes.append("The first column was left out as the rows' numbers.")
        header, values = header[1:], values[:, 1:]
    if table.factor != 1:
        notes.append(f"The factor {table.factor:g} was applied.")

    names = header or [str(column + 1) for column in range(values.shape[1])]
    pairs = _pairs_by_name(header, values) or _pairs_by_value(values)
    if pairs:
        samples = _join_pairs(values, pairs, names, notes)
    elif values.imag.any():
        samples = _without_real_margins(values, names, notes)
    else:
        warnings += _check_real_columns(header, values.real, table.titles)
        samples = values.real
    return in_memory(samples, notes, warnings)


def _begins_with_column_numbers(table: Table) -> bool:
    """Tell pandas' default header. A lone 0 is one only above complex numbers in brackets, as pandas writes them."""
    first, *below = table.rows
    if not below or not is_numbering(first.cells, starts=(0,)):
        return False
    return len(first.cells) > 1 or any(row.cells[0].startswith("(") for row in below)


def _header(table: Table) -> list[str]:
    """Of several lines that could name the columns, take the one that pairs them, or else the first."""
    for header in table.headers:
        if complex_pairs(header):
            return header
    return table.headers[0] if table.headers else []


def _refuse_unordered_columns(header: list[str]) -> None:
    """Refuse numbered columns that do not ascend. Those that were sorted as text run ch1, ch10, ch2."""
    columns_by_stem = defaultdict(list)
    for name in header:
        numbered = re.fullmatch(r"(\D*[A-Za-z]\D*)(\d+)(\D*)", name)  # one number after a letter, as in ch10_re
        if numbered:
            prefix, number, suffix = numbered.groups()
            columns_by_stem[prefix, suffix].append((int(number), name))
    for columns in columns_by_stem.values():
        for (number, name), (next_number, next_name) in itertools.pairwise(columns):
            if next_number < number:
                raise InputError(
                    f"has the columns {name} before {next_name}. Put them in the array's order, or if they are in it, "
                    "number them so."
                )


def _check_empty_columns(header: list[str], empty_columns: list[str]) -> list[str]:
    """Warn of columns without values, and refuse one that is half of a complex sample."""
    empty = [name for name in empty_columns if not _REMARK.search(name)]
    if not empty:
        return []
    for pair in complex_pairs([*header, *empty]):
        first, second = sorted(pair)
        if first < len(header) <= second:  # one part is among the filled columns, and the other among the empty
            raise InputError(
                f"has no values in the column {empty[second - len(header)]}, which belongs with "
                f"{header[first]}. Fill it in, or delete both."
            )
    return [f"The column {name} is empty, and was left out. Check that no element is missing." for name in empty]


def _pairs_by_name(header: list[str], values: Array) -> list[tuple[int, int]]:
    """Pair the columns by names such as I0 and Q0. Columns that are complex already need no partner."""
    return [] if values.imag.any() else complex_pairs(header)


def _pairs_by_value(values: Array) -> list[tuple[int, int]]:
    """Pair the columns if each with imaginary parts has nothing else and follows a real one, as in `1.5 +2.5j`."""
    columns = np.flatnonzero(values.imag.any(axis=0)).tolist()
    if any(column == 0 or column - 1 in columns or values[:, column].real.any() for column in columns):
        return []
    return [(column - 1, column) for column in columns]


def _join_pairs(values: Array, pairs: list[tuple[int, int]], names: list[str], notes: list[str]) -> Array:
    """Make a complex column of each pair of a real and an imaginary one, and note the columns that are left over."""
    real_columns, imaginary_columns = np.transpose(pairs)
    paired = {*real_columns, *imaginary_columns}
    unpaired = [name or str(column + 1) for column, name in enumerate(names) if column not in paired]
    if unpaired:
        notes.append(f"Of the columns, {', '.join(unpaired)} had no imaginary part and was left out.")
    unit = 1 if values.imag.any() else 1j  # the imaginary parts may be written with their j, or without
    return values[:, real_columns] + unit * values[:, imaginary_columns]


def _without_real_margins(values: Array, names: list[str], notes: list[str]) -> Array:
    """Leave out the real columns and rows that stand around complex ones, which are times or counts."""
    if min(values.shape) == 1:  # a single real sample tells nothing
        return values
    row_names = [str(row + 1) for row in range(len(values))]
    values = _without_real_columns(values, "column", names, notes)
    return _without_real_columns(values.T, "row", row_names, notes).T


def _without_real_columns(values: Array, noun: str, names: list[str], notes: list[str]) -> Array:
    """Leave out the real columns before and after the complex ones. `noun` is "row" if `values` is transposed."""
    is_dead = ~values.any(axis=0)  # such a column stays, so that a later check can name its element
    sample_columns = np.flatnonzero(values.imag.any(axis=0) | is_dead)
    start, stop = sample_columns[0], sample_columns[-1] + 1
    left_out = [name or str(place + 1) for place, name in enumerate(names) if not start <= place < stop]
    if left_out:
        notes.append(
            f"The {noun} {', '.join(left_out)} is real beside complex ones, so it was left out as a time or a count."
        )
    return values[:, start:stop]


def _check_real_columns(header: list[str], values: Array, titles: list[str]) -> list[str]:
    """Two real columns will be taken for I and Q. Refuse names that rule this out, and warn of others."""
    is_polar_pair = sum(map(is_polar, header)) > 1
    begins_with_axis = bool(header) and not _AXIS_WORDS.isdisjoint(words_of(header[0]))  # such as time
    first_column_ascends = len(values) > 2 and (np.diff(values[:, 0]) > 0).all()
    if is_polar_pair or (begins_with_axis and first_column_ascends):
        raise InputError(
            f"has the columns {', '.join(header[:4])}, which are not I and Q. Save real and imaginary parts, "
            "under a header such as I0,Q0,I1,Q1."
        )
    doubts = [title.strip() for title in titles if is_polar(title)]
    if header and not is_numbering(header):
        doubts.append(", ".join(header))
    if values.shape[1] != 2 or not doubts:
        return []
    return [f"The two columns under {doubts[0][:60]!r} were taken for I and Q. If they are, name them I,Q."]
