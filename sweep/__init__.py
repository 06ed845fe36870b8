"""Monte Carlo sweeps: Hydra overrides or Python values in, an xarray dataset out."""

from sweep.commands import run, trials

__all__ = ["run", "trials"]
