"""The Hydra configs, installed as `sweep.conf`."""
