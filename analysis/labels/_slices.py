"""Cutting a summary into the detectors and panels that tables and figures show."""

import itertools
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from analysis.labels._variables import value_label
from detectors.catalogue import CATALOGUE
from detectors.inputs import AXES, InputError, show

Data = TypeVar("Data", xr.Dataset, xr.DataArray)

MAX_VARIANTS = 6  # of one detector in a figure


class Member(NamedTuple):
    """One detector of a dataset, and how to select it."""

    label: str  # with its options
    place: dict[str, int]
    variant: int = 0  # among those of its detector


def as_dataset(data: Any, *needed: str) -> xr.Dataset:
    """A summary, a slice of one, or one of its variables such as `ds.pd`, with the variables that are `needed`."""
    if isinstance(data, xr.DataArray):
        data = data.reset_coords([data.name], drop=True) if data.name in data.coords else data
        data = data.to_dataset(name=data.name or (needed or ["values"])[0])
    if not isinstance(data, xr.Dataset):
        choose = (
            f", such as tree[{next(iter(data.children), '')!r}].to_dataset()" if isinstance(data, xr.DataTree) else ""
        )
        raise InputError(
            f"A {type(data).__name__} cannot be used here. Use a summary, a slice or a variable of one{choose}."
        )
    if absent := [name for name in needed if name not in data]:
        raise InputError(
            f"This needs the variable {absent[0]}, and was given {', '.join(map(str, data.data_vars))}. "
            "Use the whole summary."
        )
    return data


def along(data: Data, x: str) -> Data:
    """With `x` an ascending dimension, also where it follows another or has one value."""
    if x not in data.coords or data[x].ndim > 1:
        raise InputError(f"x={x} is no axis of the data. Use one of {', '.join(map(str, data.dims))}.")
    if data[x].ndim and x not in data.dims:
        data = data.swap_dims({data[x].dims[0]: x})
    return data.sortby(x) if x in data.dims and data[x].dtype.kind in "iuf" else data


def option_axes(data: Data) -> dict[str, str]:
    """The coordinates that tell one detector's variants apart, with that detector."""
    axes = data.coords.variables.items()
    owners = {str(name): "GIC-D" if name == "rho" else axis.attrs.get("detector") for name, axis in axes}
    return {name: owner for name, owner in owners.items() if owner}


def choices(data: Data) -> list[str]:
    """The dimensions that `members` goes along."""
    return ["detector", *option_axes(data)]


def members(data: Data, x: Hashable = None) -> list[Member]:
    """Each detector once for each value of its options, unless the figure runs along that one, `x`.

    Of very many variants, some are taken, evenly spaced.
    """
    owners, found = option_axes(data), []
    free = [name for name in choices(data) if name in data.dims and name != x]
    for row, name in enumerate(np.atleast_1d(data["detector"]).tolist() if "detector" in data.coords else []):
        own = [
            axis for axis, owner in owners.items() if owner == name and axis != x and set(data[axis].dims) <= set(free)
        ]
        axes = [axis for axis in own if axis in free]
        variants = list(itertools.product(*(range(data.sizes[axis]) for axis in axes)))
        for number, pick in enumerate(np.unique(np.linspace(0, len(variants) - 1, MAX_VARIANTS).round().astype(int))):
            place = (
                dict.fromkeys(free, 0)
                | dict(zip(axes, variants[pick], strict=True))
                | ({"detector": row} if "detector" in free else {})
            )
            values = {axis: show(data[axis].isel(place, missing_dims="ignore").item()) for axis in own}
            named = [
                value if name in CATALOGUE else f"{axis.removeprefix(f'{name}_')}={value}"
                for axis, value in values.items()
            ]
            found.append(Member(name + f"({', '.join(named)})" * bool(named), place, number))
    return found


def varying(data: Data, *taken: Hashable) -> list[str]:
    """The dimensions with several values, other than those that are `taken`."""
    return [str(name) for name, size in data.sizes.items() if size > 1 and name not in taken]


def combinations(data: Data, names: Sequence[str]) -> Iterator[tuple[list[str], dict[str, int]]]:
    """Labels and positions of every combination of values along some dimensions."""
    for places in itertools.product(*(range(data.sizes[name]) for name in names)):
        at = dict(zip(names, places, strict=True))
        yield (
            [value_label(each, value_at(data, each, at[name])) for name in at for each in with_followers(data, name)],
            at,
        )


def with_followers(data: Data, name: str) -> list[str]:
    """A dimension, and the keys that move with it. A scene's name stands for all of its own."""
    keys: list[str] = [] if name in ("scenario", "detector") else [*AXES, *option_axes(data)]
    moving: list[str] = [str(each) for each, axis in data.coords.variables.items() if axis.dims == (name,)]
    return [name, *(each for each in moving if each != name and each in keys)]


def value_at(data: Data, name: str, place: int) -> Any:
    return data.coords.variables[name].values[place : place + 1].tolist()[0]
