"""The positions of an array's elements, from a file.

Any numbers make an array, so no later check can notice a header that was taken for an element, swapped axes or
another unit. So what is clearly wrong is refused here, and what could be meant in two ways is read with a warning.
"""

import re
from typing import Any

import numpy as np

from detectors.inputs import Array, InputError
from sweep.recordings._captions import axis_of, check_captions, check_names, is_name, names_an_index, warn
from sweep.recordings._formats import File, Format
from sweep.recordings._source import locate, names_a_file
from sweep.recordings._table import COMMENT_MARKS, Table, is_numbering

_INDEX = "index"  # the role of a column that numbers the elements. The others are x, y and z.


def read_positions(key: str, reference: str) -> list[Any]:
    """Read the positions that `key=reference` names, in wavelengths: numbers along a line, or pairs [x, y]."""
    try:
        file = File(reference) if names_a_file(reference) else None
        if file and file.format is Format.TABLE:
            positions = _from_text(file)
        else:
            place = locate(key, reference)
            check_captions(_as_captions(place.source.file.stem, place.name), [])
            positions = _from_bare_numbers(place.read())
    except InputError as error:
        raise InputError(f"{key}={reference}: {error}") from None
    return list(positions.tolist())


def _as_captions(*names: str) -> list[str]:
    """Keep those names of a file and its variable that could say something. A lone `m` is a matrix, and no unit."""
    return [name for name in dict.fromkeys(names) if len(name) > 1]


def _from_bare_numbers(values: Array) -> Array:
    """Take a vector for x, and two columns or two rows for x and y."""
    values = np.squeeze(values)
    is_two_long_rows = values.ndim == 2 and values.shape[0] == 2 and values.shape[1] > 2
    if is_two_long_rows:
        values = values.T
    if values.dtype.kind == "c" or values.ndim == 0 or values.shape[1:] not in ((), (2,)):
        raise InputError(
            f"it is {values.dtype} of shape {values.shape}. Use real x, or columns x and y, in wavelengths."
        )
    if values.ndim == 2 and _counts_up(values[:, 0]):
        raise InputError(
            "its first column could be x or the elements' numbers. Save the line's x alone, or as text with a header "
            "such as x,y or element,x."
        )
    return values


def _from_text(file: File) -> Array:
    """Read positions from a table of text: by the names of its columns if it has any, and else as bare numbers."""
    table = _table_of(file)
    if table.values.imag.any():
        return _from_bare_numbers(table.values)  # which refuses complex numbers
    names, values = _header(table), table.values.real
    if not any(map(axis_of, names)) and any(map(axis_of, table.row_labels)):  # x and y are rows
        names, values = table.row_labels, values.T

    check_names(names)
    check_captions([*_as_captions(file.stem), *table.titles, *table.repeated_words], names)
    _check_missing_values(table)
    if names:
        return _from_named_columns(names, values)
    _warn_of_unused_header(table)
    return _from_bare_numbers(_without_pandas_header(table))


def _table_of(file: File) -> Table:
    """Read the table, and decide whether lines such as `0,5` are pairs or have decimal commas."""
    table = file.table()
    could_be_decimal = table.delimiter == "," and all(_could_be_decimal(row.cells) for row in table.rows)
    if not could_be_decimal or _header(table) or table.row_labels:
        return table
    one_column = file.table(delimiter=";")
    if any("x" in name.lower() for name in _header(one_column)):
        return one_column
    warn(
        f"a line such as {','.join(table.rows[-1].cells)} is taken for x and y, and not for x with a decimal comma. "
        "The header x,y or x would settle it."
    )
    return table


def _could_be_decimal(cells: list[str]) -> bool:
    """Tell whether two cells could be one number with a decimal comma, as -1 and 5 could be -1,5."""
    return len(cells) == 2 and _is_integer(cells[0]) and cells[1].isdigit()


def _is_integer(cell: str) -> bool:
    return cell.lstrip("-").isdigit()


def _roles(names: list[str], values: Array) -> list[str | None]:
    """Tell of each column whether it is x, y, z or the elements' numbers, if its name says so."""
    roles: list[str | None] = []
    for name, column in zip(names, values.T, strict=True):
        is_whole = not (column % 1).any()
        roles.append(_INDEX if names_an_index(name) and is_whole else axis_of(name))
    return roles


def _could_be_title(names: list[str], table: Table) -> bool:
    """Tell whether a line may have one cell for each column by chance, as may a comment or words between spaces."""
    return table.delimiter == " " or names[0].startswith(COMMENT_MARKS)


def _header(table: Table) -> list[str]:
    """Find the lowest line that names the columns: some of them, or all where the line could be a title."""
    for names in reversed(table.headers):
        roles = _roles(names, table.values.real)
        if _could_be_title(names, table):
            is_phrase = len(names) == 2 and roles[0] == _INDEX and names[1].endswith("s")  # as is "element positions"
            names_enough = all(roles) and not is_phrase
        else:
            names_enough = any(roles)
        tells_columns_apart = set(roles) != {_INDEX} and roles != ["x", "x"]
        if names_enough and tells_columns_apart and all(map(is_name, names)):
            return names
    return []


def _warn_of_unused_header(table: Table) -> None:
    """Warn of a line that looks like a header, although `_header` has not taken it for one."""
    for names in table.headers:
        is_delimited = len(names) > 1 and not _could_be_title(names, table)
        if is_delimited or (all(map(is_name, names)) and any(_roles(names, table.values.real))):
            warn(
                f"{', '.join(names)!r} is taken for a title, and all columns for coordinates, x first. "
                "The header x or x,y would settle it."
            )


def _from_named_columns(names: list[str], values: Array) -> Array:
    """Take x, or x and y, from columns with these names. A column of the elements' numbers is only checked."""
    roles = _roles(names, values)
    for name, role, numbers in zip(names, roles, values.T, strict=True):
        if role == _INDEX and (np.diff(numbers) <= 0).any():
            raise InputError(
                f"the elements' numbers in column {name or 1} do not ascend. Put the lines in the order of "
                "the recording's channels, and number them so."
            )
    kept = [column for column, role in enumerate(roles) if role != _INDEX]
    axes = [roles[column] for column in kept]
    if not any(axes):
        unknown = [names[column] for column in kept if not names[column].isdigit()]  # pandas numbers its columns
        if unknown:
            warn(f"{', '.join(unknown)!r} is taken for coordinates, x first. The names x and y would settle it.")
        return _from_bare_numbers(values[:, kept])
    if None in axes or "x" not in axes or len(set(axes)) < len(axes):
        raise InputError(
            f"it has the columns {', '.join(names)}. Use x alone, or x and y, with x along the array and y towards "
            "broadside. A column of the elements' numbers may stand beside them."
        )
    columns = dict(zip(roles, values.T, strict=True))
    if "z" in columns and np.ptp(columns["z"]) > 0:
        raise InputError(
            "its elements differ in z, and angles are measured in the plane of x and y. Save the two coordinates of "
            "the plane in which the radar looks, as x along the array and y towards broadside."
        )
    return np.column_stack([columns["x"], columns["y"]]) if "y" in columns else columns["x"]


def _without_pandas_header(table: Table) -> Array:
    """Decide whether a first line `0` or `0,1` is an element, or the header that pandas writes by default.

    It is an element unless the lines below speak against that, and there is a warning unless they leave no doubt.
    """
    values = table.values.real
    first, *below = table.rows
    if not below or not is_numbering(first.cells, starts=(0,)):
        return values
    integers = np.array([[_is_integer(cell) for cell in row.cells] for row in below])
    in_pandas_style = (integers == integers[0]).all()  # it never writes both 1 and 0.5 in a column
    is_repeated = (values[1:] == values[0]).all(axis=1).any()  # as an element, it would lie on another
    if in_pandas_style and is_repeated:
        return values[1:]
    if not in_pandas_style and not is_repeated:
        return values

    # One column of 0, 0.5, 1.0 is often typed. Whoever writes 1.0 in every column would not begin with 0,1.
    is_header = len(first.cells) > 1 and not integers.any() and (values[1:] % 1 == 0).any()
    reading = "pandas' default header" if is_header else f"an element, the first of {len(values)}"
    warn(
        f"line {first.number}, {','.join(first.cells)!r}, is taken for {reading}. If it is a header, replace it with "
        "x or x,y. If it is an element, put that header above it."
    )
    return values[1:] if is_header else values


def _counts_up(numbers: Array) -> bool:
    """Tell whether numbers run 0, 1, 2, … or 1, 2, 3, …"""
    return any((numbers == start + np.arange(len(numbers))).all() for start in (0, 1))


def _check_missing_values(table: Table) -> None:
    """Notice an empty column, and in a single column a first value that is empty or has a word before it."""
    for name in table.empty_columns:
        if name.lower() in ("x", "y") or name.isdigit():
            raise InputError(f"the column {name} is empty. Fill it in, or delete it.")
        if axis_of(name):
            warn(f"the column {name} is empty, and is left out.")
    if table.values.shape[1] > 1 or not table.titles:
        return
    *above, title = (text.strip() for text in table.titles)
    is_spacing = bool(above) and not axis_of(above[-1])  # as under a title, but not under the header
    if title == '""' and not is_spacing:
        raise InputError("its first value is empty. Fill it in, or delete the line if no element is missing.")
    is_word_and_number = re.fullmatch(r"[^\W\d]+\.? +-?\d*[.,]?\d+", title)  # such as "ca. 0.5"
    if is_word_and_number:
        warn(f"{title!r} is taken for a title, and not for the first element. A # before it would settle it.")
