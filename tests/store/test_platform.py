"""Windows is told to use WSL."""

from helpers import finish

# Python as it is on Windows, as far as we could notice. Libraries choose their code as they are imported.
AS_ON_WINDOWS = """
import os, signal, sys, numpy
import asyncio, shutil, subprocess
sys.platform, sys.modules["fcntl"] = "win32", None
del signal.SIGHUP, os.getuid, os.fork
import sweep, sweep.commands
try:
    sweep.run()
except ValueError as error:
    print(error)
sys.exit(sweep.commands.main(["status"]))
"""


def test_windows_is_told_to_use_wsl_by_the_command_and_by_python(start):
    output = finish(start(python=("-c", AS_ON_WINDOWS)), 2)
    assert output.count("On Windows, use WSL") == 2
    assert "Traceback" not in output
