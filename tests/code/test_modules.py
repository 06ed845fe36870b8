"""The user's own detector."""

import shutil

import numpy as np
import pytest
from helpers import PROJECT, SMALL, chunks, finish, summary

from detectors.catalogue._user import _checked

MODULE = """
import numpy as np
from mine_helper import SCALE

def gamf(primary, secondary):
    inverse = np.linalg.inv(secondary @ secondary.conj().swapaxes(1, 2) / secondary.shape[2])
    weights = inverse.sum(axis=1, keepdims=True)
    return SCALE * (abs(weights @ primary) ** 2).sum(axis=(1, 2)) / weights.sum(axis=(1, 2)).real

def fragile(primary, secondary, crash=False):
    if abs(primary).mean() > 1000:
        __import__("os")._exit(1) if crash else 1 / 0
    return abs(primary).sum(axis=(1, 2))
"""


@pytest.fixture(autouse=True)
def _modules(tmp_path):
    (tmp_path / "mine.py").write_text(MODULE)
    (tmp_path / "mine_helper.py").write_text("SCALE = 1")
    shutil.copy(PROJECT / "docs" / "examples" / "my_detector.py", tmp_path)


def test_a_users_detector_sees_the_same_trials_and_new_source_gets_new_ones(start, tmp_path):
    words = [*SMALL, "sinr_db=0,20", "+detectors.mine._target_=mine.gamf"]
    words += ["+detectors.beam._target_=my_detector.strongest_beam", "+detectors.beam.loading=1"]
    assert "beam" in finish(start(*words))
    first, before = summary(tmp_path / "results").squeeze(), chunks(tmp_path / "results")
    np.testing.assert_array_equal(first.pd.sel(detector="mine"), first.pd.sel(detector="GAMF"))
    assert first.pd.sel(detector="beam", sinr_db=20) == 1
    assert first.rmse.sel(detector="beam", sinr_db=20) < 10
    (tmp_path / "mine_helper.py").write_text("SCALE = 2")
    assert "Computed 6 batches" in finish(start(*words))
    second = summary(tmp_path / "results").squeeze()
    np.testing.assert_allclose(second.threshold.sel(detector="mine"), 2 * first.threshold.sel(detector="GAMF"))
    assert before.items() < chunks(tmp_path / "results").items()
    (tmp_path / "mine.py").unlink()
    assert "sweep: finished" in finish(start("status"))


@pytest.mark.parametrize(
    ("crash", "cause"), [("false", "mine (mine.fragile) raised ZeroDivisionError"), ("true", "actor died")]
)
def test_a_batch_that_keeps_failing_stops_the_run_and_is_named(start, tmp_path, crash, cause):
    words = [*SMALL, "sinr_db=0,80", "+detectors.mine._target_=mine.fragile", f"+detectors.mine.crash={crash}"]
    errors = finish(start(*words, "trials=500", "calibration.trials=1e4", "workers=1"), 1)
    assert all(word in errors for word in ("sinr_db=80", cause, "mine")), errors
    assert "Traceback" not in errors
    assert len(chunks(tmp_path / "results")) >= 40


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((np.ones((3, 1)),), "shape"),
        ((np.array([1, np.nan, 1]),), "NaN"),
        ((np.ones(3, complex),), "real"),
        ((np.ones(3), np.full(3, 5)), "max_order=2"),
        ((np.ones(3), np.ones(3), np.ones(3)), "angles have shape"),
        ((np.ones(3), np.full(3, 2), np.ones((3, 1))), "declares an echo"),
    ],
)
def test_an_unusable_answer_is_explained(answer, message):
    with pytest.raises(ValueError, match=message):
        _checked(answer, 3, 2)
