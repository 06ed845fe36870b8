"""Monte Carlo sweeps: Hydra overrides in, an xarray dataset out."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

__all__ = ["run"]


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

    from sweep._compose import compose
    from sweep._folder import open_folder
    from sweep._run import execute
    from sweep._summary_files import read_summary

    configs = compose(shlex.split(overrides) if isinstance(overrides, str) else overrides, config_dir)
    execute(configs)
    folder = open_folder(configs[0].settings.out)
    summaries = {config.settings.name: read_summary(folder, config.settings.name) for config in configs}
    return xarray.DataTree.from_dict(summaries) if len(summaries) > 1 else summaries[configs[0].settings.name]
