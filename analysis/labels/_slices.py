"""Cutting a summary into the detectors and panels that tables and figures show."""

import itertools
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from analysis.labels._variables import value_label

Data = TypeVar("Data", xr.Dataset, xr.DataArray)

MAX_RHOS = 6


class Member(NamedTuple):
    """One detector of a dataset, and how to select it."""

    label: str  # with its options
    place: dict[str, int]


def members(data: Data, along: Hashable = None) -> list[Member]:
    """Each detector once, and GIC-D once for each rho unless the figure runs `along` rho.

    Of very many values of rho, some are taken, evenly spaced.
    """
    rhos = [None] if along == "rho" or "rho" not in data.coords else np.atleast_1d(data["rho"]).tolist()
    picks = np.unique(np.linspace(0, len(rhos) - 1, MAX_RHOS).round().astype(int)).tolist()
    found = []
    for row, name in enumerate(np.atleast_1d(data["detector"]).tolist() if "detector" in data.coords else []):
        for column in picks if name == "GIC-D" else [0]:
            place = {key: at for key, at in (("detector", row), ("rho", column)) if key in data.dims and key != along}
            found.append(Member(f"{name}({rhos[column]:g})" if name == "GIC-D" and rhos[0] else name, place))
    return found


def varying(data: Data, *taken: Hashable) -> list[str]:
    """The dimensions with several values, other than those that are `taken`."""
    return [str(name) for name, size in data.sizes.items() if size > 1 and name not in taken]


def combinations(data: Data, names: Sequence[str]) -> Iterator[tuple[list[str], dict[str, int]]]:
    """Labels and positions of every combination of values along some dimensions."""
    for places in itertools.product(*(range(data.sizes[name]) for name in names)):
        at = dict(zip(names, places, strict=True))
        yield [value_label(name, value_at(data, name, place)) for name, place in at.items()], at


def value_at(data: Data, name: str, place: int) -> Any:
    return data[name].values[place : place + 1].tolist()[0]
