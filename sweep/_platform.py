"""The systems that sweeps run on."""

import sys


def refuse_windows() -> None:
    """Say what to do on Windows, which lacks the locks, signals and forks that a sweep relies on."""
    if sys.platform == "win32":
        from detectors.inputs import InputError  # which would slow `sweep --help`

        raise InputError(
            "coherent-sweep runs on Linux and macOS. On Windows, use WSL: run `wsl --install` in PowerShell, "
            "and install coherent-sweep in the Linux that it opens."
        )
