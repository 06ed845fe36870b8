"""A summary as a file for other programs."""

import os
import re
from collections.abc import Callable, Hashable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from analysis.labels import as_dataset, places, values_of
from detectors.inputs import InputError

MAX_MAT_BYTES = 2**31


def _row_dimensions(ds: xr.Dataset) -> list[Hashable]:
    """Choose the dimensions that a CSV's rows run along: those of the main variable, or else of the one with most."""
    for name in ("pd", "score", "trials"):
        if name in ds:
            return list(ds[name].dims)
    dimension_lists = [list(variable.dims) for variable in ds.data_vars.values()]
    return max(dimension_lists, key=len, default=[])


def _column_name(variable: str, axis: str, label: Any) -> str:
    """Name the column for one value of a variable's further axis, as in p_class_H1_2 or p_maximum_order2."""
    if isinstance(label, str):
        return f"{variable}_{label.replace(',', '_')}"
    return f"{variable}_index{label}" if axis.endswith("_index") else f"{variable}_{axis}{label}"


def _formula_safe(value: Any) -> Any:
    """Put an apostrophe before a text that a spreadsheet would run as a formula."""
    looks_like_formula = isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value)
    return f"'{value}" if looks_like_formula else value


def _write_csv(ds: xr.Dataset, path: Path) -> None:
    """Write a CSV with a row for each cell.

    A variable with a further axis, such as `hypothesis`, has a column for each value of it.
    """
    rows = _row_dimensions(ds)
    columns = {}
    for name, variable in ds.data_vars.items():
        further_axes = [str(axis) for axis in variable.dims if axis not in rows]
        for place in places(ds, further_axes):
            column = str(name)
            for axis, position in place.items():
                column = _column_name(column, axis, values_of(ds, axis)[position])
            columns[column] = variable.isel(place, drop=True)

    cells = xr.Dataset(columns)
    table = cells.to_dataframe(rows).reset_index() if rows else cells.expand_dims("row").to_dataframe()
    table.columns = [_formula_safe(str(name)) for name in table.columns]
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(_formula_safe)
    table.to_csv(path, index=False, encoding="utf-8")


def _write_netcdf(ds: xr.Dataset, path: Path) -> None:
    """Write the dataset as it is, but for NumPy's variable-length text, which netCDF takes only as objects."""
    text = {name: axis.astype(object) for name, axis in ds.coords.items() if axis.dtype.kind == "T"}
    ds.assign_coords(text).drop_encoding().to_netcdf(path, engine="h5netcdf")


def _matlab_names(names: Iterable[Hashable]) -> dict[Hashable, str]:
    """Give each name a distinct form that MATLAB accepts: a letter, and then letters, digits and underscores."""
    identifiers: dict[Hashable, str] = {}
    for name in names:
        identifier = re.sub(r"\W", "_", str(name), flags=re.ASCII)
        if not identifier[:1].isalpha():
            identifier = f"x{identifier}"
        while identifier in ("dimensions", "attributes", *identifiers.values()):
            identifier += "_"
        identifiers[name] = identifier
    return identifiers


def _write_mat(ds: xr.Dataset, path: Path) -> None:
    """Write each variable and coordinate by name. `dimensions` names their axes, and `attributes` has the rest."""
    import scipy.io

    if max(variable.nbytes for variable in ds.variables.values()) >= MAX_MAT_BYTES:
        raise InputError("A variable is over the 2 GB that a .mat file can hold. Use .nc, which MATLAB reads too.")
    names = _matlab_names(dict.fromkeys([*ds.variables, *ds.dims]))
    content: dict[str, Any] = {"dimensions": {}, "attributes": ds.attrs}
    for name, variable in ds.variables.items():
        is_text = variable.dtype.kind in "OTU"
        content[names[name]] = variable.values.astype(object) if is_text else variable.values
        if name in ds.data_vars:
            content["dimensions"][names[name]] = np.array([names[axis] for axis in variable.dims], object)
    with path.open("wb") as file:
        scipy.io.savemat(file, content, long_field_names=True, do_compression=True)


WRITERS: dict[str, Callable[[xr.Dataset, Path], None]] = {".csv": _write_csv, ".nc": _write_netcdf, ".mat": _write_mat}


def export(ds: xr.Dataset | xr.DataArray, file: str | os.PathLike[str]) -> None:
    """Write a summary to a file that other programs read. An existing file is replaced only once the new one is whole.

    Args:
        ds: a summary, a slice of one, or one of its variables.
        file: its ending chooses the format. ".csv" has a row for each cell, and a column for each coordinate and
            variable. ".nc" is netCDF 4, and holds the dataset as it is. ".mat" has each variable and coordinate by
            name, for MATLAB and Octave, and there `dimensions.pd` names the axes of `pd`.

    Example:
        After `sweep study=one_echo`:

        >>> import analysis, xarray as xr
        >>> ds = xr.open_zarr("results/one_echo.zarr")
        >>> analysis.export(ds.sel(K=32, known="none"), "one_echo.csv")
    """
    path = Path(file).expanduser()
    if path.suffix.lower() not in WRITERS or not path.parent.is_dir() or path.is_dir():
        raise InputError(f"{file} cannot be written. Use a .csv, .nc or .mat file in a folder that exists.")
    partial = path.with_name(f"{path.name}.sweep-partial")
    try:
        WRITERS[path.suffix.lower()](as_dataset(ds).compute(), partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
