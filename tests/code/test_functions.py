"""Detectors that are given as Python functions, and users' files with the names of our packages."""

import dataclasses
import functools
import importlib
import re
import sys
import threading

import numba
import numpy as np
import psutil
import pytest
from helpers import SMALL, finish

import sweep
from detectors import InputError
from sweep.code import PYTHON_FUNCTION, UserCode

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


def defined(source, **captured):
    """The globals of a script."""
    modules = {"np": np, "functools": functools, "dataclasses": dataclasses, "numba": numba}
    exec(source, scope := {"__name__": "__main__"} | modules | captured)
    return scope


def name_of(source, **captured):
    return UserCode.of({"f": (defined(source, **captured)["f"], {})}, ()).fingerprints["f"]


def loaded(function, live=False):
    """The function as a run calls it."""
    code = UserCode.of({"f": (function, {})}, (), live)
    return code.function("f", {"_target_": PYTHON_FUNCTION}, code.fingerprints["f"]).load()


def test_closures_are_named_by_what_they_capture_and_resume_in_a_new_process(start, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "helper.py").write_text("def factor(): return 1")
    (tmp_path / "late.py").write_text("FACTOR = 1")
    first = finish(start(*TINY, "workers=1", python=("script.py",), env={"PYTHONHASHSEED": "1"}))
    one, two, again = re.findall(r"threshold (\S+)", first)
    assert one == again != two
    assert (first.count("Computed 5 batches"), first.count("Nothing to compute")) == (2, 1)
    (tmp_path / "script.py").write_text("# moved down\n" + SCRIPT)
    assert finish(start(*TINY, python=("script.py",), env={"PYTHONHASHSEED": "2"})).count("Nothing to compute") == 3
    (tmp_path / "late.py").write_text("FACTOR = 20")
    edited = re.findall(r"threshold (\S+)", finish(start(*TINY, "workers=1", python=("script.py",))))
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
        "def g(p, s, k): return k\nf = functools.update_wrapper(functools.partial(g, k=X), g)",
        "C = dataclasses.make_dataclass('C', [('k', float, X)])\ndef f(p, s): return C().k",
        "@functools.lru_cache\ndef g(n): return g(n - 1) if n else X\ndef f(p, s): return g(2)",
        "class C:\n    k: int = X\n    @functools.cached_property\n    def m(self): return 1\ndef f(p, s): return C()",
        "@numba.njit\ndef g(): return X\ndef f(p, s): return g()",
        "from scipy.stats import norm\ndef f(p, s): return norm.cdf(p) * X",
        "from scipy.stats import gamma\nLAW = gamma(X)\nnp.random.rand()\ndef f(p, s): return LAW.cdf(p)",
    ],
)
def test_any_captured_value_changes_the_name_and_nothing_else_does(source):
    assert name_of(source, X=1) == name_of("\n\nunused = 5\n" + source, X=1) != name_of(source, X=2)
    assert name_of(source, X=1) != name_of(source, X=1.5)


def test_the_types_that_numba_is_given_are_in_the_name_and_those_that_it_infers_are_not():
    source = "g = numba.njit(X)(lambda x: x)\ndef f(p, s): return g(p)\n"
    assert name_of(source, X="f8(f8)") != name_of(source, X="i8(f8)")
    assert name_of(source, X=None) == name_of(source + "g(1)", X=None)


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize(
    "source",
    [
        "class C:\n    def __call__(self): return G\nf = C()",
        "@numba.njit\ndef inner(): return G\n@numba.njit\ndef outer(): return inner()\ndef f(): return outer()",
        "@functools.cache\ndef g(): return G\ndef f(): return g()",
    ],
)
def test_a_changed_global_is_followed_by_the_next_run_and_by_the_callers_own_function(source, live):
    scope = defined(source, G=1)
    assert loaded(scope["f"], live)() == 1
    scope["G"] = 2
    assert loaded(scope["f"], live)() == 2
    assert scope["f"]() == 2


@pytest.mark.parametrize("live", [False, True])
def test_a_helper_that_a_function_imports_is_run_as_its_file_is_now(live, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "lazy_helper.py").write_text("G = 1")
    old = importlib.import_module("lazy_helper")
    (tmp_path / "lazy_helper.py").write_text("G = 2")
    answer = loaded(defined("def f():\n    import lazy_helper\n    return lazy_helper.G")["f"], live)()
    assert sys.modules.pop("lazy_helper") is old
    assert answer == 2


def test_a_pytorch_model_is_named_by_its_weights():
    torch = pytest.importorskip("torch")
    source = "torch.manual_seed(X)\nNET = torch.nn.Sequential(torch.nn.Linear(4, 3), torch.nn.BatchNorm1d(3)).eval()\n"
    source += "def f(p, s): return NET(p)"
    assert name_of(source, X=1, torch=torch) == name_of(source, X=1, torch=torch) != name_of(source, X=2, torch=torch)


@pytest.mark.filterwarnings("ignore:Stochastic Optimizer")
def test_a_fitted_regressor_is_named_by_its_weights():
    networks = pytest.importorskip("sklearn.neural_network")
    source = "NET = MLP(max_iter=5, random_state=X).fit(np.eye(4), range(4))\ndef f(p, s): return NET.predict(p)"
    one, again, two = (name_of(source, X=seed, MLP=networks.MLPRegressor) for seed in (1, 1, 2))
    assert one == again != two


@pytest.mark.parametrize("algorithm", ["kd_tree", "ball_tree"])
def test_a_nearest_neighbour_model_keeps_the_name_that_it_had_when_fitted(algorithm, monkeypatch):
    neighbors = pytest.importorskip("sklearn.neighbors")
    points = np.random.default_rng(0).random((200, 2))
    model, other = (neighbors.KNeighborsRegressor(algorithm=algorithm).fit(x, range(200)) for x in (points, -points))
    source = "def f(p): return MODEL.predict(p)"
    with monkeypatch.context() as patch:  # as earlier releases named it
        patch.setattr("sweep.code._naming._before_any_query", lambda tree, state: state)
        fitted = name_of(source, MODEL=model)
    model.predict(points[:7])
    assert fitted == name_of(source, MODEL=model) != name_of(source, MODEL=other)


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
