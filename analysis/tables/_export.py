"""A summary as a file for other programs."""

import os
import re
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from analysis.labels import as_dataset
from detectors.inputs import InputError

MAX_MAT_BYTES = 2**31


def _as_text(value: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value) else value


def _csv(ds: xr.Dataset, path: Path) -> None:
    """A row for each cell of the leading variable. Axes that it lacks, such as `hypothesis`, become columns."""
    shapes = [variable.dims for variable in ds.data_vars.values() if variable.dims]
    leading = ds["pd"].dims if "pd" in ds else ds["score"].dims if "score" in ds else max(shapes, key=len, default=())
    rows = list(leading)
    columns = {}
    for name, variable in ds.data_vars.items():
        extra = [axis for axis in variable.dims if axis not in rows]
        for place in np.ndindex(*(ds.sizes[axis] for axis in extra)):
            labels = [ds[axis].values[at] for axis, at in zip(extra, place, strict=True)]
            parts = [
                item.replace(",", "_") if isinstance(item, str) else f"{axis}{item}"
                for axis, item in zip(extra, labels, strict=True)
            ]
            columns["_".join([str(name), *parts])] = variable.isel(dict(zip(extra, place, strict=True)), drop=True)
    cells = xr.Dataset(columns)
    table = cells.to_dataframe(rows).reset_index() if rows else cells.expand_dims("row").to_dataframe()
    table.columns = [_as_text(str(name)) for name in table.columns]
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(_as_text)
    table.to_csv(path, index=False, encoding="utf-8")


def _netcdf(ds: xr.Dataset, path: Path) -> None:
    text = {name: axis.astype(object) for name, axis in ds.coords.items() if axis.dtype.kind == "T"}
    ds.assign_coords(text).drop_encoding().to_netcdf(path, engine="h5netcdf")


def _identifier(name: Hashable) -> str:
    """MATLAB's names hold letters, digits and underscores, and begin with a letter."""
    return re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", str(name), flags=re.ASCII))


def _mat(ds: xr.Dataset, path: Path) -> None:
    """Variables and coordinates by name. `dimensions` names each one's axes, and `attributes` has the rest."""
    import scipy.io

    if max(variable.nbytes for variable in ds.variables.values()) >= MAX_MAT_BYTES:
        raise InputError("A variable is over the 2 GB that a .mat file can hold. Use .nc, which MATLAB reads too.")
    content: dict[str, Any] = {
        _identifier(name): variable.values.astype(object) if variable.dtype.kind in "OTU" else variable.values
        for name, variable in ds.variables.items()
    }
    content["dimensions"] = {
        _identifier(name): np.array(list(map(_identifier, variable.dims)), object)
        for name, variable in ds.data_vars.items()
    }
    with path.open("wb") as file:
        scipy.io.savemat(file, content | {"attributes": ds.attrs}, long_field_names=True, do_compression=True)


WRITERS: dict[str, Callable[[xr.Dataset, Path], None]] = {".csv": _csv, ".nc": _netcdf, ".mat": _mat}


def export(ds: xr.Dataset | xr.DataArray, file: str | os.PathLike[str]) -> None:
    """Write a summary, or a slice or variable of one, as tidy CSV (.csv), netCDF (.nc) or for MATLAB (.mat)."""
    path = Path(file).expanduser()
    if path.suffix.lower() not in WRITERS or not path.parent.is_dir() or path.is_dir():
        raise InputError(f"{file} cannot be written. Use a .csv, .nc or .mat file in a folder that exists.")
    partial = path.with_name(f"{path.name}.sweep-partial")
    try:
        WRITERS[path.suffix.lower()](as_dataset(ds).compute(), partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
