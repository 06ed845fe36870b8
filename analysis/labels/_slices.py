"""Cutting a summary into the detectors and panels that tables and figures show."""

import itertools
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from analysis.labels._variables import value_label
from detectors.catalogue import CATALOGUE
from detectors.inputs import InputError, show

Data = TypeVar("Data", xr.Dataset, xr.DataArray)
Place = dict[str, int]  # positions along some dimensions, as `isel` takes them

_BOOKKEEPING = ("calibration_trials", "calibration_method")  # coordinates along `pfa` that are no settings


class Member(NamedTuple):
    """One detector at one value of each of its options. It is a curve of a figure, or a column of a table."""

    label: str  # with its options, such as "GIC-D(80)"
    detector: str  # without them
    place: Place


def as_dataset(data: Any, *needed: str) -> xr.Dataset:
    """A summary, a slice of one, or one of its variables such as `ds.pd`, as a dataset.

    Raises InputError unless it has all the variables that are `needed`.
    """
    if isinstance(data, xr.DataArray):
        if data.name in data.coords:
            data = data.reset_coords([data.name], drop=True)
        fallback = needed[0] if needed else "values"
        data = data.to_dataset(name=data.name or fallback)
    if not isinstance(data, xr.Dataset):
        advice = "Use a summary, a slice or a variable of one"
        if isinstance(data, xr.DataTree):
            advice += f", such as tree[{next(iter(data.children), '')!r}].to_dataset()"
        raise InputError(f"A {type(data).__name__} cannot be used here. {advice}.")
    for name in needed:
        if name not in data:
            present = [str(key) for key in data.data_vars if not str(key).endswith(("_low", "_high"))]
            raise InputError(
                f"This needs the variable {name}, and the data has {', '.join(present) or 'none'}. "
                f"Use a whole summary that has {name}, or analysis.plot_curves(ds, NAME) for one of these."
            )
    return data


def along(data: Data, x: str) -> Data:
    """Make `x` a dimension of the data, in ascending order.

    A key that follows another, as K does with K=2*N, is a coordinate along that one's dimension, and takes its place.
    """
    if x in data.dims and x not in data.coords:
        return data.assign_coords({x: np.arange(data.sizes[x])})
    if x not in data.coords or data[x].ndim > 1:
        raise InputError(f"x={x} is no axis of the data. Use one of {', '.join(map(str, data.dims))}.")
    if data[x].ndim and x not in data.dims:
        data = data.swap_dims({data[x].dims[0]: x})
    if x in data.dims and is_numeric(data, x):
        data = data.sortby(x)
    return data


def is_numeric(data: Data, name: str) -> bool:
    """Whether an axis holds numbers, and so has an order."""
    return data[name].dtype.kind in "iuf"


def option_axes(data: Data) -> dict[str, str]:
    """The coordinates that tell one detector's variants apart, each with that detector's label."""
    if "detector" not in data.coords:
        return {}
    owners = {}
    for name, axis in data.coords.variables.items():
        owner = "GIC-D" if name == "rho" else axis.attrs.get("detector")
        if owner:
            owners[str(name)] = owner
    return owners


def member_axes(data: Data) -> list[str]:
    """The dimensions that `members` goes along."""
    return ["detector", *option_axes(data)]


def members(data: Data, x: Hashable = None) -> list[Member]:
    """List every detector, once for each combination of its own options.

    With GAMF and GIC-D at rho=20,80, these are GAMF, GIC-D(20) and GIC-D(80). An option that is the figure's `x` makes
    no members, because each curve runs along it.
    """
    if "detector" not in data.coords:
        return []
    dimensions = [name for name in member_axes(data) if name in data.dims and name != x]
    every_member = []
    for row, detector in enumerate(map(str, values_of(data, "detector"))):
        start = dict.fromkeys(dimensions, 0)  # it repeats along other detectors' options, so their first value serves
        if "detector" in dimensions:
            start["detector"] = row
        # An option that is zipped with an axis of the scene moves with that one, and tells no members apart.
        options = [
            name for name in _options_of(data, detector, row) if name != x and set(data[name].dims) <= set(dimensions)
        ]
        swept_options = [name for name in options if name in dimensions]
        for variant in places(data, swept_options):
            place = start | variant
            label = _member_label(data, detector, options, place)
            every_member.append(Member(label, detector, place))
    return every_member


def _options_of(data: Data, detector: str, row: int) -> list[str]:
    """The option axes of the detector in `row`.

    After a detector is renamed, its options still carry the old label. They then go to whichever detector's values
    change along them, so that no variant is lost.
    """
    labels = values_of(data, "detector")
    return [
        name
        for name, owner in option_axes(data).items()
        if owner == detector or (owner not in labels and _changes_along(data, name, row))
    ]


def _changes_along(data: Data, name: str, row: int) -> bool:
    """Tell whether any value of the detector in `row` changes along the dimension `name`."""
    if data.sizes.get(name, 1) == 1:
        return False
    arrays = [data] if isinstance(data, xr.DataArray) else list(data.data_vars.values())
    for array in arrays:
        if name in array.dims:
            values = array.variable.isel({"detector": row}, missing_dims="ignore")
            if not values.broadcast_equals(values.isel({name: 0})):
                return True
    return False


def _member_label(data: Data, detector: str, options: Sequence[str], place: Place) -> str:
    """Write a member's label, such as "GIC-D(80)".

    A user's detector has its options named, as in "mine(loading=3)", because a reader does not know them.
    """
    settings = []
    for name in options:
        value = show(data.coords.variables[name].isel(place, missing_dims="ignore").values)
        option = name.removeprefix(f"{option_axes(data)[name]}_")
        settings.append(value if detector in CATALOGUE else f"{option}={value}")
    return f"{detector}({', '.join(settings)})" if settings else detector


def varying(data: Data, *taken: Hashable) -> list[str]:
    """The dimensions with several values, other than those that are `taken`."""
    return [str(name) for name, size in data.sizes.items() if size > 1 and name not in taken]


def places(data: Data, dimensions: Sequence[str]) -> Iterator[Place]:
    """Every combination of positions along some dimensions. The last one moves fastest."""
    for positions in itertools.product(*(range(data.sizes[name]) for name in dimensions)):
        yield dict(zip(dimensions, positions, strict=True))


def settings_at(data: Data, place: Place) -> dict[str, Any]:
    """The value of each dimension at a place, and of the keys that follow it."""
    settings = {}
    for dimension, position in place.items():
        for name in _with_followers(data, dimension):
            settings[name] = values_of(data, name)[position]
    return settings


def labels_at(data: Data, place: Place) -> list[str]:
    """Write the settings at a place as labels, such as ["N = 8", "K = 16"]."""
    return [value_label(name, value) for name, value in settings_at(data, place).items()]


def _with_followers(data: Data, dimension: str) -> list[str]:
    """List a dimension and the keys that move with it. A scene's or a detector's name stands for all of its keys."""
    if dimension in ("scenario", "detector"):
        return [dimension]
    moving: list[str] = [str(name) for name, axis in data.coords.variables.items() if axis.dims == (dimension,)]
    return [dimension, *(name for name in moving if name not in (dimension, *_BOOKKEEPING))]


def values_of(data: Data, name: str) -> list[Any]:
    """A coordinate's values as a flat list, also where it is a scalar. A bare dimension counts from 0."""
    variables = data.variables if isinstance(data, xr.Dataset) else data.coords.variables
    if name not in variables and name in data.dims:
        return list(range(data.sizes[name]))
    return list(variables[name].values.ravel().tolist())
