"""Octave's text format, which its `save` writes unless told otherwise.

Each variable is a block: `# name: …`, further `# key: value` lines, and then its numbers. The members of a struct or
a cell array follow it as blocks of their own, and only its count of members tells where they end.
"""

import functools
import math
import re
from dataclasses import dataclass

import numpy as np

from detectors.inputs import Array
from sweep.recordings._variables import Variable, Variables

_MATRIX = re.compile(r"(float |u?int\d+ |sparse )?(complex )?(diagonal )?(matrix|scalar)")


def is_octave_text(head: bytes) -> bool:
    """Tell Octave's text format by a file's first bytes."""
    has_banner = re.match(rb"(\xef\xbb\xbf)?# Created by Octave", head)
    return bool(has_banner or re.search(rb"(?m)^# name: .*\r?\n# type: ", head))


@dataclass(frozen=True)
class _Block:
    """One variable, as it is written."""

    name: str
    kind: str
    header: dict[str, str]
    shape: tuple[int, ...]
    words: list[str]

    @staticmethod
    def parse(text: str) -> "_Block":
        name, *lines = text.splitlines()
        header = dict(re.findall(r"(?m)^# (\w+): (.*?)\s*$", text))
        words = " ".join(line for line in lines if not line.startswith("#")).split()
        # A matrix has its shape in the header. An array with `ndims` has it in its first numbers.
        shape = tuple(int(header[size]) for size in ("rows", "columns") if size in header)
        if "ndims" in header:
            dimensions = int(header["ndims"])
            shape, words = tuple(map(int, words[:dimensions])), words[dimensions:]
        return _Block(name.strip(), header["type"].removeprefix("global "), header, shape, words)

    @property
    def members(self) -> int:
        """How many of the next blocks belong to this one. A function's are the variables that it captured."""
        if self.kind == "cell":
            return math.prod(self.shape)
        if self.kind in ("struct", "scalar struct", "class", "function handle"):
            return int(self.header.get("length", 0))
        return 0


def read_octave_text(text: str) -> Variables:
    """List the numeric arrays of a workspace. A struct's field is called `name.field`."""
    blocks = (_Block.parse(part) for part in re.split(r"(?m)^# name: ", text)[1:])

    def variables_of(block: _Block, name: str) -> Variables:
        """List the arrays in a block. Its members are taken from `blocks`, so the loop below never sees them."""
        if block.kind.endswith("range"):
            return {name: range_variable(*map(float, block.words[:3]))}
        if _MATRIX.fullmatch(block.kind):
            return {name: Variable(block.shape, functools.partial(_matrix, block))}
        fields: Variables = {}
        for _ in range(block.members):
            member = next(blocks)
            fields |= variables_of(member, f"{name}.{member.name}")
        return fields if block.kind.endswith("struct") else {}

    variables: Variables = {}
    for block in blocks:
        variables |= variables_of(block, block.name)
    return variables


def range_variable(base: float, limit: float, increment: float) -> Variable:
    """Make the row that `base:increment:limit` stands for."""
    steps = (limit - base) / increment if increment else math.nan
    count = max(0, math.floor(steps + 1e-10) + 1) if math.isfinite(steps) else 0  # 0.3 / 0.1 falls just short of 3
    return Variable((1, count), lambda: base + increment * np.arange(count)[None])


def _matrix(block: _Block) -> Array:
    """Read a block's numbers. Octave writes a matrix by rows, but an array with `ndims` by columns."""
    numbers = np.array([_number(word) for word in block.words], complex)
    if "diagonal" in block.kind:
        matrix = np.zeros(block.shape, complex)
        np.fill_diagonal(matrix, numbers.reshape(min(block.shape)))
    elif "sparse" in block.kind:
        rows, columns, entries = numbers.reshape(int(block.header["nnz"]), 3).T
        matrix = np.zeros(block.shape, complex)
        matrix[rows.real.astype(int) - 1, columns.real.astype(int) - 1] = entries
    else:
        matrix = numbers.reshape(block.shape, order="F" if "ndims" in block.header else "C")
    return matrix if "complex" in block.kind else matrix.real


def _number(word: str) -> complex:
    """Read `1.5` or `(1.5,2.5)`."""
    parts = [math.nan if part == "NA" else float(part) for part in word.strip("()").split(",")]
    return complex(*parts)
