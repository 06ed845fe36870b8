"""The user's own detector."""

import os
import shutil
import sys

import numpy as np
import pytest
from helpers import PROJECT, SMALL, chunks, summary, undisturbed

import sweep
from detectors.inputs import InputError, UserCodeError
from detectors.search import cache_home
from sweep._errors import RunError

MODULE = """
import os, sys
import numpy as np
from mine_helper import SCALE

def gamf(primary, secondary):
    inverse = np.linalg.inv(secondary @ secondary.conj().swapaxes(1, 2) / secondary.shape[2])
    weights = inverse.sum(axis=1, keepdims=True)
    return SCALE * (abs(weights @ primary) ** 2).sum(axis=(1, 2)) / weights.sum(axis=(1, 2)).real

def fragile(primary, secondary, crash=False):
    if abs(primary).mean() > 1000:
        in_actor = sys.argv[0].endswith("default_worker.py")
        os._exit(1) if crash and in_actor else 1 / 0
    return abs(primary).sum(axis=(1, 2))
"""


@pytest.fixture(autouse=True)
def _modules(tmp_path):
    (tmp_path / "mine.py").write_text(MODULE)
    (tmp_path / "mine_helper.py").write_text("SCALE = 1")
    shutil.copy(PROJECT / "docs" / "examples" / "my_detector.py", tmp_path)


def test_a_users_detector_sees_the_same_trials_and_new_source_gets_new_ones(cli, tmp_path):
    words = [*SMALL, "sinr_db=0,20", "+detectors.mine._target_=mine.gamf"]
    words += ["+detectors.beam._target_=my_detector.strongest_beam", "+detectors.beam.loading=1"]
    status, table, _ = cli(*words)
    assert status == 0
    assert "beam" in table
    first, before = summary(tmp_path / "results").squeeze(), chunks(tmp_path / "results")
    np.testing.assert_array_equal(first.pd.sel(detector="mine"), first.pd.sel(detector="GAMF"))
    assert first.pd.sel(detector="beam", sinr_db=20) == 1
    assert first.rmse.sel(detector="beam", sinr_db=20) < 10
    (tmp_path / "mine_helper.py").write_text("SCALE = 2")
    status, _, said = cli(*words)
    assert status == 0
    assert "Computed 6 batches" in said
    second = summary(tmp_path / "results").squeeze()
    np.testing.assert_allclose(second.threshold.sel(detector="mine"), 2 * first.threshold.sel(detector="GAMF"))
    assert before.items() < chunks(tmp_path / "results").items()
    (tmp_path / "mine.py").unlink()
    status, listing, _ = cli("status")
    assert status == 0
    assert "sweep: finished" in listing


BESIDE = """
import os, pathlib
FACTOR = float(pathlib.Path(__file__).with_name("factor.txt").read_text())

def f(primary, secondary):
    import late
    return {} * FACTOR * late.FACTOR * float(pathlib.Path("~/x").expanduser().read_text()) * abs(primary[:, 0, 0])
"""


def test_each_study_runs_the_module_beside_it_with_the_files_as_they_are_now(tmp_path, monkeypatch):
    def thresholds():
        tree = sweep.run([*SMALL, "sinr_db=0", "study=a/a.yaml,b/b.yaml,c/c.yaml", "workers=1"])
        return [tree[name].threshold.item() for name in "abc"]

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", cache_home())
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr("sweep.commands._outputs.finish", lambda *_: None)  # the report takes longer than the rest
    (tmp_path / "x").write_text("1")
    for name, in_code, in_file, in_helper in (("a", 1, 1, 1), ("b", 2, 1, 5), ("c", 1, 3, 1)):  # c has a's very code
        (tmp_path / name).mkdir()
        (tmp_path / name / f"{name}.yaml").write_text("detector: m\ndetectors: {m: {_target_: det.f}}")
        (tmp_path / name / "det.py").write_text(BESIDE.format(in_code))
        (tmp_path / name / "late.py").write_text(f"FACTOR = {in_helper}")
        (tmp_path / name / "factor.txt").write_text(str(in_file))
    first = thresholds()
    np.testing.assert_allclose(first, first[0] * np.array([1, 10, 3]))
    (tmp_path / "b" / "factor.txt").write_text("7")  # an actor that was kept would have read the old one
    np.testing.assert_allclose(thresholds(), first[0] * np.array([1, 70, 3]))
    assert not {"det", "late"} & sys.modules.keys()


def test_an_actor_that_disagrees_with_the_caller_stores_nothing(tmp_path):
    def by_process(primary, secondary):
        return (1 + (os.getpid() != caller)) * abs(primary[:, 0, 0])

    caller = os.getpid()
    with pytest.raises(RunError, match=r"detectors\.m gives other numbers in a worker.*workers=0"):
        sweep.run([*SMALL, "detector=m", "workers=1"], detectors={"m": by_process}, out=tmp_path / "results")
    assert not chunks(tmp_path / "results")


@pytest.mark.parametrize(
    ("crash", "cause"), [("false", "mine (mine.fragile) raised ZeroDivisionError"), ("true", "actor died")]
)
def test_a_batch_that_keeps_failing_stops_the_run_and_is_named(cli, tmp_path, crash, cause):
    words = [*SMALL, "sinr_db=0,80", "+detectors.mine._target_=mine.fragile", f"+detectors.mine.crash={crash}"]
    status, _, errors = cli(*words, "trials=500", "calibration.trials=1e4", "workers=1")
    assert status == 1
    assert all(word in errors for word in ("sinr_db=80", cause, "mine")), errors
    assert "Traceback" not in errors
    assert len(chunks(tmp_path / "results")) >= 40


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda ones: ones[:, None], "shape"),
        (lambda ones: ones * np.nan, "NaN"),
        (lambda ones: ones + 0j, "real"),
        (lambda ones: (ones, 5 * ones), "max_order=2"),
        (lambda ones: (ones, ones, ones), "angles.* shape"),
        (lambda ones: (ones, 2 * ones, ones[:, None]), "declares an echo"),
    ],
)
def test_an_unusable_answer_is_explained(tmp_path, spoil, message):
    detectors = {"m": lambda primary, secondary: spoil(np.ones(len(primary)))}
    with pytest.raises((InputError, UserCodeError), match=message):
        undisturbed([*SMALL, "detector=m"], tmp_path / "results", detectors=detectors)
