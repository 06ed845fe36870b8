"""The commands as Python functions."""

from collections.abc import Sequence
from os import PathLike
from typing import Any


def run(overrides: Sequence[str] | str = (), *, config_dir: str | PathLike[str] | None = None) -> Any:
    """Do what the `sweep` command does, and return the summary as an `xarray.Dataset`.

    Only what is not stored yet is simulated. A Ray that the caller has started is used and left
    running. Several studies at once, as in `study=paper`, give an `xarray.DataTree` of their summaries.

    Args:
        overrides: as on the command line, such as `["K=32,64", "out=results"]`.
        config_dir: a folder with your own `scenario/` and `study/` files.

    Raises:
        detectors.InputError: a `ValueError` for bad input, before anything is started or written.
    """
    # Imported here so that `sweep --help` and the actors start without them.
    import shlex

    import xarray

    from sweep.commands._run import execute
    from sweep.config import compose
    from sweep.store import open_folder
    from sweep.summary import read_summary

    configs = compose(shlex.split(overrides) if isinstance(overrides, str) else overrides, config_dir)
    execute(configs)
    folder = open_folder(configs[0].settings.out)
    summaries = {config.settings.name: read_summary(folder, config.settings.name) for config in configs}
    return xarray.DataTree.from_dict(summaries) if len(summaries) > 1 else summaries[configs[0].settings.name]
