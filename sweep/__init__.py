"""Monte Carlo sweeps: Hydra overrides in, an xarray dataset out."""

from sweep.commands import run

__all__ = ["run"]
