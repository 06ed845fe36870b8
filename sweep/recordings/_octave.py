"""Octave's text format, which its `save` writes unless told otherwise."""

import math
import re

import numpy as np

from sweep.recordings._variables import Variables, held


def is_octave(head: bytes) -> bool:
    return bool(
        re.match(rb"(\xef\xbb\xbf)?# Created by Octave", head) or re.search(rb"(?m)^# name: .*\r?\n# type: ", head)
    )


def read_octave(text: str) -> Variables:
    found: Variables = {}
    owners: list[tuple[str, int]] = []  # the structs and cells that are open, and the members that each has yet to give
    for block in re.split(r"(?m)^# name: ", text)[1:]:
        name, *lines = block.splitlines()
        header = dict(re.findall(r"(?m)^# (\w+): (.*?)\s*$", block))
        kind, full = header["type"].removeprefix("global "), ".".join([*(owner for owner, _ in owners), name.strip()])
        values = [word for line in lines if not line.startswith("#") for word in line.split()]
        shape = tuple(int(header[size]) for size in ("rows", "columns") if size in header)
        if "ndims" in header:
            shape, values = tuple(map(int, values[: int(header["ndims"])])), values[int(header["ndims"]) :]
        if owners:
            owners[-1] = owners[-1][0], owners[-1][1] - 1
        if kind.endswith("struct") or kind == "cell":
            owners.append((name.strip(), math.prod(shape) if kind == "cell" else int(header["length"])))
        elif re.fullmatch(r"(float |u?int\d+ )?(complex )?(matrix|scalar)", kind) and "<cell-element>" not in full:
            numbers = np.array([complex(*map(_number, word.strip("()").split(","))) for word in values])
            array = numbers.reshape(shape, order="F" if "ndims" in header else "C")
            found[full] = held(array if "complex" in kind else array.real)
        while owners and not owners[-1][1]:
            owners.pop()
    return found


def _number(word: str) -> float:
    return math.nan if word == "NA" else float(word)
