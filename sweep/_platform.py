"""The systems that sweeps run on."""

import sys

from detectors.inputs import InputError


def refuse_windows() -> None:
    """Say what to do on Windows, which lacks the locks, signals and forks that a sweep relies on."""
    if sys.platform == "win32":
        raise InputError(
            "coherent-sweep runs on Linux and macOS. On Windows, use WSL: run `wsl --install` in PowerShell, "
            "and install coherent-sweep in the Linux that it opens."
        )
