"""A matrix of complex numbers from text, as programs and spreadsheets save it."""

import codecs
import csv
import re

import numpy as np

from detectors.inputs import Array, InputError

Row = tuple[int, list[str]]  # a line's number and its cells


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if 4 * data[:400].count(0) > len(data[:400]):  # UTF-16 without a mark
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    return data.decode("utf-8-sig", "replace")  # in any code page, only titles are not ASCII


def _number(cell: str) -> complex | None:
    text = cell.lower().replace("\N{MINUS SIGN}", "-").replace(",", ".").strip("()[]{}'\" \t\xa0")
    text = re.sub(r"\s*([-+])\s*", r"\1", text).replace("+-", "-")
    try:
        return complex(re.sub(r"\s*\*?\s*(im|i|j)$", "j", text))
    except ValueError:
        return None


def _imaginary(cell: str) -> bool:
    return bool(re.search(r"[\d.][\s*]*[ij]", cell, re.IGNORECASE)) and _number(cell) is not None


def _counting(cells: list[str]) -> bool:
    """Whether these are just the numbers of rows or columns, as pandas writes them."""
    return len(cells) > 1 and any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))


def _rows(text: str, delimiter: str) -> list[Row]:
    rows = []
    for number, line in enumerate(text.splitlines(), 1):
        if delimiter == " ":
            line = re.sub(r"\s+([-+])\s+", r"\1", line.strip())
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
        while cells and not cells[-1].strip("[]"):
            cells.pop()
        if cells and not cells[0].startswith(("#", "%")):
            rows.append((number, cells))
    return rows


def _body(rows: list[Row]) -> list[Row]:
    """The rows of samples, without titles, headers and columns of labels or remarks."""
    is_complex = any(_imaginary(cell) for _, cells in rows for cell in cells)

    def heading(cells: list[str]) -> bool:
        filled = [cell for cell in cells if cell]
        if any(map(_imaginary, filled)):
            return False
        numbers = [_number(cell) is not None for cell in filled]
        return not any(numbers) or (is_complex and (not all(numbers) or _counting(filled)))

    body = rows[next((place for place, (_, cells) in enumerate(rows) if not heading(cells)), len(rows)) :]
    while body and all(len(cells) > 1 for _, cells in body):
        firsts = [cells[0] for _, cells in body]
        if any(_number(cell) is not None for cell in firsts) and not (is_complex and _counting(firsts)):
            break
        body = [(number, cells[1:]) for number, cells in body]
    while len(body) > 1 and all(
        len(cells) > 1 and cells[-1][0].isalpha() and _number(cells[-1]) is None for _, cells in body
    ):
        body = [(number, cells[:-1]) for number, cells in body]
    return body


def _matrix(name: str, rows: list[Row]) -> Array:
    if not rows:
        raise InputError(f"{name} holds no numbers. Use one line for each row, with samples such as 1+2j.")
    matrix = []
    for number, cells in rows:
        matrix.append(values := [_number(cell) for cell in cells])
        if None in values:
            column = values.index(None)
            raise InputError(
                f"{name}, line {number}, value {column + 1}: {cells[column][:40]!r} is not a number. Use 1+2j or 1+2i."
            )
        if len(cells) != len(rows[0][1]):
            raise InputError(
                f"{name}, line {number} has {len(cells)} values, but line {rows[0][0]} has {len(rows[0][1])}. "
                "Is the file truncated?"
            )
    samples = np.array(matrix, complex)
    return samples if samples.imag.any() else samples.real


def read_csv(name: str, data: bytes) -> Array:
    """The delimiter is the first that is present and makes a matrix. Beside others, a comma is decimal."""
    text = _decode(data).rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{name} is not text. Use .npy, .npz, .mat, HDF5 or CSV.")
    lines = [line for line in text.splitlines() if re.search(r"\d", line) and not line.startswith(("#", "%"))]
    delimiters = [mark for mark in ";\t|, " if any(mark in line.strip() for line in lines[-3:])]
    errors = []
    for delimiter in delimiters or [";"]:
        try:
            return _matrix(name, _body(_rows(text, delimiter)))
        except csv.Error as error:
            errors.append(InputError(f"{name} cannot be read as CSV: {error}."))
        except InputError as error:
            errors.append(error)
        if delimiter in ";\t|":
            break
    raise errors[0]
