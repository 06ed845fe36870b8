"""Detectors that are given as Python functions, and users' files with the names of our packages."""

import functools
import importlib
import re
import sys
import threading

import numpy as np
import psutil
import pytest
from helpers import SMALL, finish

import sweep
from detectors import InputError
from sweep.code import UserCode

TINY = [*SMALL, "sinr_db=0", "detector=mine"]
SCRIPT = """
import dataclasses, functools, sys, numpy as np, sweep, helper

@dataclasses.dataclass
class Taper:
    weights: np.ndarray
    def __call__(self, primary):
        return self.weights @ primary

TAPER, NAMES = Taper(np.hanning(8)), {"a", "b", "c"}

def energy(primary, secondary, power):
    import late
    return (abs(TAPER(primary)) ** power).sum(axis=1) * len(NAMES) * helper.factor() * late.FACTOR

def make(power):
    return lambda primary, secondary: energy(primary, secondary, power)

for power in (1, 2, 1):
    ds = sweep.run(sys.argv[1:], detectors={"mine": make(power)}, name=f"power{power}")
    print("threshold", ds.threshold.item())
"""


def name_of(source, **captured):
    exec(source, scope := {"__name__": "__main__", "np": np, "functools": functools} | captured)
    return UserCode.of({"f": (scope["f"], {})}, ()).fingerprints["f"]


def test_closures_are_named_by_what_they_capture_and_resume_in_a_new_process(start, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "helper.py").write_text("def factor(): return 1")
    (tmp_path / "late.py").write_text("FACTOR = 1")
    first = finish(start(*TINY, python=("script.py",), env={"PYTHONHASHSEED": "1"}))
    one, two, again = re.findall(r"threshold (\S+)", first)
    assert one == again != two
    assert (first.count("Computed 5 batches"), first.count("Nothing to compute")) == (2, 1)
    (tmp_path / "script.py").write_text("# moved down\n" + SCRIPT)
    assert finish(start(*TINY, python=("script.py",), env={"PYTHONHASHSEED": "2"})).count("Nothing to compute") == 3
    (tmp_path / "late.py").write_text("FACTOR = 20")
    edited = re.findall(r"threshold (\S+)", finish(start(*TINY, python=("script.py",))))
    assert float(edited[0]) == pytest.approx(20 * float(one))


@pytest.mark.parametrize(
    "source",
    [
        "def f(p, s): return p * X",
        "def f(p, s, k=X): return p * k",
        "def g(): return [X for _ in 'a']\ndef f(p, s): return g()",
        "def f(p, s, k): return k\nf = functools.partial(f, k=X)",
        "A = np.zeros(5000); A[2500] = X\ndef f(p, s): return A",
        "D = {'a': [{X}]}\ndef f(p, s): return D",
        "class C:\n    k = X\n    def m(self, p, s): return self.k\nf = C().m",
        "class C:\n    @property\n    def k(self): return X\n    def __call__(self, p, s): return self.k\nf = C()",
        "def f(p, s): return f(p, s) * f.k\nf.k = X",
        "G = np.vectorize(lambda x: x * X)\ndef f(p, s): return G(p)",
        "def deco(h):\n    k = X\n    return functools.wraps(h)(lambda p, s: k * h(p, s))\nf = deco(np.linalg.solve)",
    ],
)
def test_any_captured_value_changes_the_name_and_nothing_else_does(source):
    assert name_of(source, X=1) == name_of("\n\nunused = 5\n" + source, X=1) != name_of(source, X=2)
    assert name_of(source, X=1) != name_of(source, X=1.5)


def test_what_cannot_be_named_or_shipped_is_refused(tmp_path):
    lock = threading.Lock()
    with pytest.raises(InputError, match=r"detectors\.mine cannot be named.*lock"):
        sweep.run(TINY, detectors={"mine": lambda primary, secondary: lock}, out=tmp_path / "results")
    assert not list(tmp_path.iterdir())


def test_an_edited_module_is_checked_and_run_as_it_is_now_on_one_ray(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    text = "def f(primary, secondary, {0}=1): return {0} * {1} * abs(primary[:, 0, 0])"
    (tmp_path / "edited.py").write_text(text.format("a", 1))
    old = importlib.import_module("edited")
    first = sweep.run(TINY, detectors={"mine": {"_target_": "edited.f", "a": 1}})
    (raylet,) = (child for child in psutil.Process().children(recursive=True) if child.name() == "raylet")
    (tmp_path / "edited.py").write_text(text.format("b", 3))
    second = sweep.run(TINY, detectors={"mine": {"_target_": "edited.f", "b": 2}})
    np.testing.assert_allclose(second.threshold, 6 * first.threshold)
    assert raylet.is_running()
    assert sys.modules.pop("edited") is old
    assert not sys.modules["ray"].is_initialized()


@pytest.mark.parametrize("name", ["analysis", "detectors"])
def test_a_users_file_with_one_of_our_names_is_never_run(start, cli, tmp_path, name):
    (tmp_path / f"{name}.py").write_text(
        f"open({str(tmp_path / 'ran')!r}, 'w')\ndef f(primary, secondary): pass\nMINE = 1"
    )
    words, env = [*SMALL, "sinr_db=0"], {"PYTHONPATH": str(tmp_path)}
    finish(start(*words, env=env))
    assert re.search(f"{name}.py.*Rename", cli(*words, f"detectors.mine={name}.f")[2])
    assert not (tmp_path / "ran").exists()
    script = (
        f"import sys, sweep; sweep.run(sys.argv[1:]); import {name}; sweep.run(sys.argv[1:]); import {name}; "
        f"{name}.MINE"
    )
    finish(start(*words, python=("-c", script)))
