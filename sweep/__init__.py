"""Monte Carlo sweeps: Hydra overrides or Python values in, an xarray dataset out."""

from typing import Any

from sweep.commands import draw, run, trials

__all__ = ["draw", "read_array", "recorded", "run", "trials"]


def __getattr__(name: str) -> Any:
    """Import the names that need NumPy on first use, so that `sweep --help` is instant."""
    from sweep._packages import own_packages

    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with own_packages():
        from sweep._recorded import recorded
        from sweep.recordings import read_array

    return {"read_array": read_array, "recorded": recorded}[name]
