"""This checkout beside the last release, which gets an environment of its own: python benchmarks/released.py [PART ...]

Each ratio is the release's median time over this checkout's, from rounds that run the two in turn.
"""

import argparse
import io
import itertools
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path

import xarray as xr
from common import PROJECT, choose, command, fresh

RELEASES = ("dd241fe", "fcc0c50")  # the last is the one that times are compared with
GRID = ["sinr_db=range(-25,25,0.5)", "scenario.phases_deg=range(0,100,2)", "max_order=1", "trials=500"]
MIXED = [
    *["--config-dir", str(PROJECT / "docs/examples"), "+detectors.beam._target_=my_detector.strongest_beam"],
    *["scenario=noise,two_echoes", "N=8", "L=8", "K=16", "max_order=2", "sinr_db=0,30", "delta_theta=0,0.5"],
    *["search=exhaustive,cyclic,refined,gridless", "known=none,angles", "pfa=1e-2,1e-4", "rho=20,80", "trials=500"],
]
FIT = """
import sys, time, numpy, detectors
sys.path.append(sys.argv[1])
from formulas import snapshots
trials, step, order = int(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4])
cells = snapshots(numpy.random.default_rng(0), trials, 0, (10, 18))[:2]
options = {"grid": numpy.arange(-25, 25.01, step), "max_order": order}
detectors.fit(cells[0][0], cells[1][0], **options)
start = time.perf_counter()
detectors.fit(*cells, **options)
print((time.perf_counter() - start) / trials)
"""


def install(release: str) -> str:
    """Returns the release's Python. Its environment is kept for the next time."""
    home = PROJECT / f".venv-{release}"
    if not (home / "bin/sweep").exists():
        archive = subprocess.run(["git", "archive", release], cwd=PROJECT, check=True, capture_output=True).stdout
        with tempfile.TemporaryDirectory() as source, tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(source)
            subprocess.run([sys.executable, "-m", "venv", home], check=True)
            subprocess.run([home / "bin/pip", "install", "--quiet", source], check=True)
    return str(home / "bin/python")


def compare(what: str, timed: Callable[[str], float], released: str, rounds: int) -> None:
    times: dict[str, list[float]] = {released: [], sys.executable: []}
    for number in range(rounds):
        for python in list(times)[:: -1 if number % 2 else 1]:
            times[python].append(timed(python))
    old, new = map(statistics.median, times.values())
    each = " against ".join(", ".join(f"{value:.3g}" for value in own) for own in times.values())
    print(f"{what}: {old:.3g} s released, {new:.3g} s now, {old / new:.2f} times ({each})", flush=True)


def cold(released: str) -> None:
    def timed(python: str) -> float:
        with tempfile.TemporaryDirectory() as cache:
            return fresh(python=python, NUMBA_CACHE_DIR=cache).seconds

    compare("sweep, with an empty kernel cache", timed, released, 3)


def warm(released: str) -> None:
    compare("sweep", lambda python: fresh(python=python).seconds, released, 5)


def paper(released: str) -> None:
    """Time the paper's studies, and check that they give the released numbers."""
    with tempfile.TemporaryDirectory() as scratch:
        outs = {released: f"{scratch}/released", sys.executable: f"{scratch}/now"}

        def study(python: str) -> float:
            shutil.rmtree(outs[python], ignore_errors=True)
            return command("study=paper", f"out={outs[python]}", python=python).seconds

        compare("sweep study=paper", study, released, 2)
        _assert_same(*outs.values())


def grid(released: str) -> None:
    compare("5,000 points", lambda python: fresh(*GRID, python=python).seconds, released, 3)


def fit(released: str) -> None:
    for what, sizes in (("the defaults", "5000 1 4"), ("a 0.25° grid", "50 0.25 4"), ("max_order 6", "100 1 6")):
        words = ["-P", "-c", FIT, str(PROJECT / "tests"), *sizes.split()]
        timed = lambda python, words=words: float(subprocess.check_output([python, *words]))  # noqa: E731
        compare(f"detectors.fit at {what}", timed, released, 7)


def _assert_same(old: str, new: str) -> None:
    names = [path.name for path in Path(old).glob("*.zarr") if path.name != "trials.zarr"]
    for name in names:
        theirs, ours = (xr.open_zarr(Path(out, name)).drop_vars("cost", errors="ignore") for out in (old, new))
        added = set(ours.variables) - set(theirs.variables)
        xr.testing.assert_allclose(ours.drop_vars(added), theirs, rtol=1e-6, atol=1e-9)
    print(f"Every released variable is the same to 1e-6 in {', '.join(sorted(names))}")


def numbers(_: str) -> None:
    """Each release's folders are reused whole, and a new folder gets their numbers."""
    for released, words in itertools.product(map(install, RELEASES), ([], MIXED)):
        with tempfile.TemporaryDirectory() as scratch:
            old, reused, new = (f"{scratch}/{name}" for name in ("old", "reused", "new"))
            command(*words, f"out={old}", python=released)
            assert "Nothing to compute" in command(*words, f"out={shutil.copytree(old, reused)}").log
            command(*words, f"out={new}")
            for out in (reused, new):
                _assert_same(old, out)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    names, python = parser.parse_args().parts, install(RELEASES[-1])
    for each in (python, sys.executable):
        fresh("sinr_db=0", "pfa=0.1", python=each)  # fills the kernel cache
    choose((numbers, cold, warm, paper, grid, fit), names, python)
