"""The commands as Python functions. Each imports what it needs, so that `--help` and the actors start quickly."""

import os
import shlex
from collections.abc import Sequence
from typing import Any

from sweep._packages import own_packages


def run(overrides: Sequence[str] | str = (), *, config_dir: str | os.PathLike[str] | None = None, **keys: Any) -> Any:
    """Do what the `sweep` command does, and return the summary as an `xarray.Dataset`.

        sweep.run(sinr_db=range(-10, 11), K=[32, 64], scenario={"angles": [10, 18]}, detectors={"mine": function})

    Only what is not stored yet is simulated. A Ray that the caller has started is used and left
    running. Several studies at once, as in `study=paper`, give an `xarray.DataTree` of their summaries.

    Args:
        overrides: as on the command line, such as `["K=32,64", "out=results"]`.
        config_dir: a folder with your own `scenario/` and `study/` files.
        keys: the config's keys, with dictionaries for groups. They win over `overrides`. A list means what
            brackets do, and a string what it would on the command line. A detector's option is swept by a
            range, a NumPy array or "1,2,3", and is passed a list as it is.

    Raises:
        detectors.InputError: a `ValueError` for bad input, before anything is started or written.
    """
    with own_packages():
        from sweep.commands._run import execute
        from sweep.config import compose

        summaries = execute(
            compose(shlex.split(overrides) if isinstance(overrides, str) else overrides, config_dir, keys)
        )
        import xarray

    return xarray.DataTree.from_dict(summaries) if len(summaries) > 1 else next(iter(summaries.values()))


def trials(summary: str | os.PathLike[str], /, **selection: Any) -> Any:
    """Every trial behind the selected cells of a summary, as an `xarray.Dataset` with the further dimension `trial`.

        sweep.trials("results/sweep.zarr", sinr_db=0, detector="GIC-D")

    It has `score`, `order`, `detected`, `angles`, `true_angles` and each cell's `threshold`.
    `detected.mean("trial")` is the summary's `pd`. Angles are kept only in scenes with echoes.

    Args:
        summary: the path or URL of a summary, beside its trials.
        selection: a value, a list or a slice of any coordinate, as for `Dataset.sel`.

    Raises:
        detectors.InputError: where a value is not in the summary, or the selection would not fit in memory.
    """
    with own_packages():
        from detectors.inputs import InputError
        from sweep.summary import trials_of

        if not isinstance(summary, str | os.PathLike):
            raise InputError("sweep.trials needs the path of a summary, such as results/sweep.zarr.")
        return trials_of(summary, selection)
