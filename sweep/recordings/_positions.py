"""The positions of an array's elements, from a file.

Any numbers make an array, so no later check can notice a header that was taken for an element, swapped axes or
another unit. Whatever the file leaves open is therefore refused here.
"""

import re
import warnings
from typing import Any

import numpy as np

from detectors.inputs import Array, InputError
from sweep.recordings._formats import File, Format
from sweep.recordings._names import words_of
from sweep.recordings._source import locate, names_a_file
from sweep.recordings._table import Table, is_count

_LENGTH = r"[mcdkuµμ]?m|(?:milli|centi|kilo|micro)?met(?:er|re)s?|inch(?:es)?|ft|feet"
_POLAR_WORDS = {"r", "radius", "rho", "az", "azimuth", "angle", "bearing", "phi", "theta"}
_POLAR_WORDS |= {"deg", "degree", "degrees", "rad", "radian", "radians"}
_INDEX_WORDS = {"index", "idx", "id", "i", "n", "no", "nr", "num", "number", "unnamed", "row"}
_INDEX_WORDS |= {"element", "elem", "el", "antenna", "ant", "channel", "ch", "sensor", "rx"}
_WAVELENGTHS = re.compile(r"(in )?(wave ?lengths?|lambdas?|lam|wl|λ|\ufffd+|\?)", re.IGNORECASE)  # λ may be lost
_HALF_WAVELENGTHS = re.compile(r"half[-_ ]?(wave ?lengths?|lambdas?)|(λ|lambda) ?/ ?2", re.IGNORECASE)
_UNIT_IN_TITLE = re.compile(
    rf"(?:\bin |\bunits?\W+|[(\[]|\b[xy]_)({_LENGTH})\b|^\W*({_LENGTH})(?:\W+(?:{_LENGTH}))*\W*$", re.IGNORECASE
)


def read_positions(key: str, reference: str) -> list[Any]:
    """Read the positions that `key=reference` names, in wavelengths: numbers along a line, or pairs [x, y]."""
    try:
        file = File(reference) if names_a_file(reference) else None
        if file and file.format is Format.TABLE:
            _refuse_unit_in_name(file.path.stem)
            positions = _from_text(file)
        else:
            place = locate(key, reference)
            _refuse_unit_in_name(place.name)
            positions = _from_bare_numbers(place.read())
    except InputError as error:
        raise InputError(f"{key}={reference}: {error}") from None
    return list(positions.tolist())


def _from_bare_numbers(values: Array) -> Array:
    """Take a vector for x, and two columns or two rows for x and y."""
    values = np.squeeze(values)
    if values.ndim == 2 and len(values) == 2 < values.shape[1]:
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
    table = _table_of(file)
    if table.values.imag.any():
        return _from_bare_numbers(table.values)
    values = table.values.real

    names = _header(table)
    if not _names_axes(names) and _names_axes(table.row_labels):
        names, values = table.row_labels, values.T
    _refuse_polar(names)
    for name in names:
        _refuse_unit(name)
    _refuse_what_titles_say(table, names)
    _refuse_lost_first_element(table)

    if _names_axes(names):
        return _by_names(names, values)
    if names:
        return _from_bare_numbers(_without_index(names, values)[1])
    return _from_bare_numbers(_without_pandas_header(table))


def _table_of(file: File) -> Table:
    """Read the table, and decide whether lines such as `0,5` are pairs or have decimal commas."""
    table = file.table()
    could_be_decimal = table.delimiter == "," and all(_could_be_decimal(row.cells) for row in table.rows)
    if not could_be_decimal or table.headers or table.row_labels:
        return table
    one_column = file.table(delimiter=";")
    if _names_axes(_header(one_column)):
        return one_column
    raise InputError(
        f"a line such as {','.join(table.rows[-1].cells)} could be x and y, or x with a decimal comma. "
        "Add the header x,y or x."
    )


def _could_be_decimal(cells: list[str]) -> bool:
    return len(cells) == 2 and cells[0].lstrip("-").isdigit() and cells[1].isdigit()


def _header(table: Table) -> list[str]:
    """Take the lowest heading that names an axis, or else the lowest that has a cell for each column."""
    naming_axes = [header for header in table.headers if _names_axes(header)]
    return (naming_axes or table.headers or [[]])[-1]


def _axis_of(name: str) -> str | None:
    """Give x, y or z for a name such as `X`, `pos_y`, `xpos` or `z (λ)`."""
    words = [re.sub(rf"^pos(?=[xyz]$)|(?<=^[xyz])(pos\w*|coord\w*|{_LENGTH})$", "", word) for word in words_of(name)]
    axes = {"x", "y", "z"}.intersection(words)
    return axes.pop() if len(axes) == 1 else None


def _names_axes(names: list[str]) -> bool:
    return any(_axis_of(name) for name in names)


def _by_names(names: list[str], values: Array) -> Array:
    names, values = _without_index(names, values)
    axes = [_axis_of(name) for name in names]
    if None in axes or "x" not in axes or len(set(axes)) < len(axes):
        raise InputError(
            f"it has the columns {', '.join(names)}. Use x alone, or x and y, with x along the array and y towards "
            "broadside. A column of the elements' numbers may stand beside them."
        )
    columns = dict(zip(axes, values.T, strict=True))
    if "z" in columns and np.ptp(columns["z"]) > 0:
        raise InputError(
            "its elements differ in z, and angles are measured in the plane of x and y. Save the two coordinates of "
            "the plane in which the radar looks, as x along the array and y towards broadside."
        )
    return np.column_stack([columns["x"], columns["y"]]) if "y" in columns else columns["x"]


def _without_index(names: list[str], values: Array) -> tuple[list[str], Array]:
    """Leave out the columns that number the elements."""
    kept = []
    for column, name in enumerate(names):
        words = {word for word in words_of(name) if not word.isdigit()}
        numbers = values[:, column]
        is_index = words <= _INDEX_WORDS and not name.isdigit() and not (numbers % 1).any()
        if not is_index:
            kept.append(column)
        elif (np.diff(numbers) <= 0).any():
            raise InputError(
                f"the elements' numbers in column {name or column + 1} do not ascend. Put the lines in the order of "
                "the recording's channels, and number them so."
            )
    if not kept:
        raise InputError(f"it has only the elements' numbers, under {names[0]}. Add their positions, under x.")
    return [names[column] for column in kept], values[:, kept]


def _without_pandas_header(table: Table) -> Array:
    """Leave out a first line that only numbers the columns, and refuse one that may be an element as well."""
    values, first = table.values.real, table.rows[0]
    if len(values) == 1 or not is_count(first.cells, starts=(0,)):
        return values
    rest = values[1:]
    # pandas writes the number 1 as 1.0, and only in its header as 1.
    has_other_style = any(_writes_whole_numbers_with_point(table, column) for column in range(values.shape[1]))
    is_repeated = (rest == values[0]).all(axis=1).any()
    if is_repeated or values.shape[1] > 2 or (values.shape[1] == 2 and has_other_style):
        return rest
    if values.shape[1] == 1:
        has_bare_integers = any(row.cells[0].lstrip("-").isdigit() for row in table.rows[1:])
        continues_the_line = len(set(np.sign(np.diff(values[:, 0])))) == 1
        if has_bare_integers or (continues_the_line and not has_other_style):
            return values
        if continues_the_line:  # as 0, 0.5, 1.0 does, which people type far more often than they leave out the origin
            warnings.warn(
                f"Line {first.number} of the positions, '0', is taken for an element, the first of {len(values)}. "
                "If it is pandas' default header, replace it with x. If not, put the header x above it.",
                stacklevel=1,
            )
            return values
    header = "x" if values.shape[1] == 1 else "x,y"
    raise InputError(
        f"line {first.number}, {','.join(first.cells)!r}, could be an element or the header that pandas writes by "
        f"default. If it is a header, replace it with {header}. If it is an element, put the header {header} above it."
    )


def _writes_whole_numbers_with_point(table: Table, column: int) -> bool:
    rows = zip(table.rows[1:], table.values[1:, column].real, strict=True)
    cells = [row.cells[column] for row, value in rows if value % 1 == 0]
    return bool(cells) and not any(cell.lstrip("-").isdigit() for cell in cells)


def _counts_up(numbers: Array) -> bool:
    return any((numbers == start + np.arange(len(numbers))).all() for start in (0, 1))


def _refuse_polar(names: list[str]) -> None:
    if any(_POLAR_WORDS.intersection(words_of(name)) for name in names):
        raise InputError(
            f"the columns {', '.join(names)} are polar, with angles in degrees or radians. Use columns x and y in "
            "wavelengths: x = radius · sin(azimuth) and y = radius · cos(azimuth), with the azimuth from broadside."
        )


def _refuse_unit(name: str) -> None:
    """Refuse a column whose name says that it is not in wavelengths."""
    if _HALF_WAVELENGTHS.search(name):
        raise _unit_error(f"the column {name} is in half wavelengths", "Halve the positions")
    unit = re.search(rf"(?:^[xyz]|[\W_])({_LENGTH}|in)[\W_]*$", name, re.IGNORECASE)
    if unit:
        raise _unit_error(f"the column {name} is in {unit[1]}")
    bracketed = re.search(r"[(\[]\s*(.+?)\s*[)\]]", name)
    if bracketed and _axis_of(name) and not _WAVELENGTHS.search(bracketed[1]):
        raise _unit_error(f"the column {name} is in {bracketed[1]}")


def _refuse_what_titles_say(table: Table, names: list[str]) -> None:
    """Refuse a table whose other headings give a unit, or name columns that it does not have in that order."""
    missing_axes = [name for name in table.empty_columns if _axis_of(name) or name.isdigit()]
    if missing_axes:
        raise InputError(f"the column {missing_axes[0]} is empty. Fill it in, or delete it.")
    says_wavelengths = any(re.search("wavelengths|lambda|λ", name, re.IGNORECASE) for name in names)
    for title in table.titles:
        unit = _UNIT_IN_TITLE.search(title)
        if unit and not says_wavelengths and "wavelengths" not in title.lower():
            raise _unit_error(f"the line {title.strip()[:60]!r} gives the unit {unit[1] or unit[2]}")
        if not _names_axes(names) and re.search(r"(?<![a-z])y(?![a-z]).*(?<![a-z])x(?![a-z])", title, re.IGNORECASE):
            raise InputError(
                f"the line {title.strip()[:60]!r} names y before x, but does not fit the columns. "
                "Use a header with one word for each column."
            )


def _refuse_lost_first_element(table: Table) -> None:
    """In a single column, a first value that is empty or has a word before it would pass for a title."""
    if table.values.shape[1] > 1 or not table.titles:
        return
    *above, title = (text.strip() for text in table.titles)
    is_spacing = bool(above) and not _axis_of(above[-1])  # as under a title, but not under the header
    if title == '""' and not is_spacing:
        raise InputError("its first value is empty. Fill it in, or delete the line if no element is missing.")
    if re.fullmatch(r"[^\W\d]+\.? +-?\d*[.,]?\d+", title):
        raise InputError(
            f"the line {title!r} could be a title or the first element. Write a number alone, and # before a title."
        )


def _refuse_unit_in_name(name: str) -> None:
    unit = re.search(rf"_({_LENGTH})$", name)
    if unit:
        raise _unit_error(f"the name {name} gives the unit {unit[1]}")


def _unit_error(finding: str, remedy: str = "Divide the positions by the wavelength in that unit") -> InputError:
    return InputError(f"{finding}, but positions are in wavelengths. {remedy}, and save them without the unit's name.")
