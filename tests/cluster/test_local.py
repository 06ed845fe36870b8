"""`workers=0`. That it gives the actors' bits is checked wherever a run is compared with `undisturbed`."""

import subprocess

from helpers import SMALL, finish

DEBUGGED = """
import sys

def f(primary, secondary):
    if abs(primary).mean() > 1000:
        print("ray" in sys.modules, "is whether Ray is imported")
        breakpoint()
        return open("absent.npy")
    return abs(primary[:, 0, 0])
"""


def test_print_a_breakpoint_and_the_traceback_reach_the_user_without_ray(start, tmp_path):
    (tmp_path / "debugged.py").write_text(DEBUGGED)
    words = [*SMALL, "sinr_db=0,80", "detector=f", "detectors.f=debugged.f", "workers=0"]
    process = start(*words, stdin=subprocess.PIPE, env={"PYTHONBREAKPOINT": "pdb.set_trace"})
    process.stdin.write("p ('stopped at', primary.shape[1:])\ncontinue\n")
    text = finish(process, 1)
    assert "False is whether Ray is imported" in text
    assert "('stopped at', (8, 8))" in text
    assert 'debugged.py", line 8, in f' in text
    assert "FileNotFoundError" in text
    assert "sinr_db=80" in text
