"""On a recording, MIXED-D lists the target's echoes apart from the other sources."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from formulas import gaussian, vectors
from scipy import stats

import detectors

QUICK = ["pfa=0.01", "max_order=2", "detector=MIXED-D"]
CELLS = 40  # of each scene


@pytest.fixture(autouse=True)
def _rough_thresholds(monkeypatch, tmp_path):
    """Thresholds from fewer trials serve here. They are stored apart from the user's."""
    monkeypatch.setattr("detectors.api._calibrate.RUN_POPULATION", 200)
    monkeypatch.setattr("sweep.commands._detect_thresholds.cache_folder", lambda: tmp_path)


def group(rng, angles, amplitudes):
    """Signals that share one waveform, in 12 elements and 40 snapshots."""
    return vectors(angles, 12) @ np.reshape(amplitudes, (-1, 1)) * gaussian(rng, CELLS, 1, 40)


@pytest.fixture
def scenes():
    """A target with an echo, beside a source of 20 dB; that source alone; the target with its echo alone."""
    rng = np.random.default_rng(0)
    target, source = group(rng, [0, 15], [5, 2.5]), group(rng, [-14], [10])
    return gaussian(rng, 3, CELLS, 12, 40) + np.array([target + source, source, target])


def test_a_source_is_no_target_and_no_echo(scenes):
    secondary = gaussian(np.random.default_rng(1), 3, CELLS, 12, 48)
    answer = detectors.detect(scenes, secondary, detector="MIXED-D", pfa=0.01, max_order=2)
    assert answer.detected[[0, 2]].all()
    assert answer.detected[1].sum() <= stats.binom(CELLS, 0.035).isf(1e-3)
    assert not answer.doubtful[[0, 2]].any()
    np.testing.assert_allclose(answer.angles[[0, 2], :, 0], 15, atol=1)
    np.testing.assert_allclose(answer.source_angles[0, :, 0, 0], -14, atol=1)
    np.testing.assert_allclose(np.nanmedian(answer.source_angles[1, :, 0, 0]), -14, atol=0.1)
    assert answer.source_powers_db[0, :, 0, 0].mean() == pytest.approx(20, abs=0.5)  # one cell gives it to 0.7 dB
    # Noise alone is listed as a source in up to 5% of cells.
    assert np.isfinite(answer.source_angles[2, :, 0, 0]).sum() <= stats.binom(CELLS, 0.05).isf(1e-3)
    assert not any("SCALE-D" in warning for warning in answer.warnings)  # two signals are no wrong level


@pytest.mark.parametrize(("scene", "finding"), [(0, "unexplained"), (1, "weaker than its strongest echo")])
def test_the_other_detectors_warnings_name_mixed_d(scenes, scene, finding):
    answer = detectors.detect(scenes[scene, 0], noise_power=1, pfa=0.1, max_order=1, search="exhaustive")
    assert answer.source_angles is None
    assert any(finding in warning and "detector=MIXED-D" in warning for warning in answer.warnings)


def test_an_echo_outside_the_sector_hides_its_target_only_with_advice_that_finds_it():
    rng = np.random.default_rng(0)
    cells = gaussian(rng, CELLS, 12, 40) + group(rng, [0, 45], [3, 10])
    options = {"noise_power": 1, "detector": "MIXED-D", "pfa": 0.1, "max_order": 1, "calibrations": {}}
    for cell in cells[:5]:
        assert any("Use grid.stop=5" in warning for warning in detectors.detect(cell, **options).warnings)
    widened = detectors.detect(cells, grid=range(-25, 52), **options)
    assert widened.detected.all()
    np.testing.assert_allclose(widened.angles, 45, atol=0.5)
    assert not any("outside the sector" in warning for warning in widened.warnings)


def test_a_target_that_is_only_the_leakage_of_sources_is_doubted_and_a_true_one_is_not():
    rng = np.random.default_rng(0)
    sources = gaussian(rng, CELLS, 12, 40) + group(rng, [20], [30]) + group(rng, [-20], [20])
    cells = np.array([sources + group(rng, [45], [14]), sources + group(rng, [0], [1])])
    answer = detectors.detect(cells, noise_power=1, detector="MIXED-D", pfa=0.1, max_order=2)
    assert answer.detected[0].any()
    assert answer.doubtful[0, answer.detected[0]].mean() > 0.5
    assert any("only their leakage" in warning for warning in answer.warnings)
    assert answer.detected[1].all()
    assert not answer.doubtful[1].any()


def test_the_command_lists_the_sources_in_text_json_and_files(cli, scenes):
    stack = np.concatenate([scenes[0, :1], scenes[2, :5]])

    def detect(cells, *words):
        np.save("a.npy", cells)
        return cli("detect", "a.npy", "noise_power=1", "N=12", *QUICK, *words)[1]

    sources = json.loads(detect(stack, "--json"))["source_angles"]
    assert sources[0][0] == [pytest.approx(-14, abs=0.5)]
    assert "other sources (deg)" in detect(stack, "out=cells.nc", "plot=range.png")
    assert xr.load_dataset("cells.nc").source_angles.sel(cell=0, source=1, part=1) == sources[0][0][0]

    output = detect(stack[0], "plot=beam.png")
    assert output.startswith("Target present, with 1 echo.")
    source_row = output.partition("other source")[2].splitlines()[1].split()
    assert [float(word) for word in source_row] == [1, pytest.approx(-14, abs=0.5), pytest.approx(20, abs=3)]
    assert "No other source" in detect(stack[sources.index([])], "out=alone.nc")
    assert xr.load_dataset("alone.nc").source_angles.isnull().all()
    assert Path("beam.png").stat().st_size * Path("range.png").stat().st_size


def test_the_guard_in_degrees_is_not_mistaken_for_the_one_in_cells(cli, scenes):
    np.save("a.npy", scenes[1, 0])
    words = ["detect", "a.npy", "noise_power=1", "N=12", *QUICK, "pfa=0.1"]
    assert "use guard_deg=3" in cli(*words, "guard=3")[2]
    within_guard = json.loads(cli(*words, "guard_deg=20", "--json")[1])
    assert (within_guard["detector"], within_guard["detected"]) == ("MIXED-D(12)(20)", True)
