"""An answer that the model cannot support comes with a warning, and others without."""

import itertools
import json
import re

import numpy as np
import pytest
from formulas import gaussian, snapshots, vectors
from scipy import stats

import detectors
from analysis.figures._recordings import plot_beam
from detectors.api._calibrate import RUN_POPULATION, Threshold
from detectors.model._array import Geometry
from detectors.thresholds import RUNS


def source(rng, count, angles):
    """30 dB over the noise, in 8 elements and 40 snapshots."""
    return 10**1.5 * vectors(angles, 8) @ gaussian(rng, count, len(angles), 40)


def warned(primary, secondary, threshold):
    """Each recording's warnings, at a threshold that is calibrated once."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("detectors.api._calibrate.calibrate", lambda *_: Threshold(threshold, threshold, threshold))
        return [" ".join(detectors.detect(*cell).warnings) for cell in zip(primary, secondary, strict=True)]


@pytest.fixture
def rough_thresholds(monkeypatch, tmp_path):
    """Where the false-alarm rate is not at issue, a threshold from fewer trials serves. It is stored apart."""
    monkeypatch.setattr("detectors.api._calibrate.RUN_POPULATION", 200)
    monkeypatch.setattr("sweep.commands._detect_thresholds.cache_folder", lambda: tmp_path)


@pytest.fixture(scope="module")
def threshold():
    primary, secondary, _ = snapshots(np.random.default_rng(0), 1, N=8, L=40, K=40)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("detectors.api._calibrate.RUN_POPULATION", 400)
        return detectors.detect(primary, secondary).threshold


def test_few_recordings_of_the_papers_model_get_a_warning(threshold):
    rng, scenes = np.random.default_rng(1), itertools.product((None, -5, 0, 10, 30), ((), (14,), (10, 18), (10,)))
    found = [each for scene in scenes for each in warned(*snapshots(rng, 25, *scene, N=8, L=40, K=40)[:2], threshold)]
    assert len(found) == 500
    assert sum(map(bool, found)) < 10


def faulty_array(rng, primary, secondary):
    gains = 10 ** (rng.normal(0, 0.5, (100, 8, 1)) / 20) * np.exp(1j * np.radians(rng.normal(0, 3, (100, 8, 1))))
    return gains * (
        primary + 10 * vectors([0, 14], 8).sum(axis=1, keepdims=True) * source(rng, 100, [0])[:, :1]
    ), gains * secondary


def phase_step(rng, primary, secondary):
    """One target of 10 dB an element in white noise, whose phase steps by 45° in the middle of the array."""
    step = np.exp(1j * np.radians([0, 0, 0, 0, 45, 45, 45, 45]))[:, None]
    return gaussian(rng, *primary.shape) + 10**0.5 * step * gaussian(rng, 100, 1, 40), gaussian(rng, *secondary.shape)


FAULTS = {
    r"direction, (49|50)\.\d°.*grid.stop=5[56]": lambda rng, p, s: (p + source(rng, 100, [50]), s),
    "sector's edge": lambda rng, p, s: (p + source(rng, 100, [28]), s),
    "cancel": lambda rng, p, s: (p + source(rng, 100, [-50]), s),
    "weaker than its strongest echo": lambda rng, p, s: (p + source(rng, 100, [15]), s),
    "unexplained": lambda rng, p, s: (p + source(rng, 100, [0, 14, -12]), s),
    "dB above.*SCALE-D": lambda rng, p, s: (2**0.5 * p, s),
    "dB below.*SCALE-D": lambda rng, p, s: (p, 2**0.5 * s),
    "spiky.*TEXTURE-D": lambda rng, p, s: (p, s * np.sqrt(rng.gamma(1, 1, (100, 1, 40)))),
    "tolerance.gain_db": faulty_array,
    r"array's phases.*tolerance\.phase_deg=2\d": phase_step,
    "constant offset": lambda rng, p, s: (p + 10 * gaussian(rng, 100, 8, 1), s),
}


@pytest.mark.parametrize("warning", FAULTS)
def test_each_faulty_scene_gets_its_own_warning(threshold, warning):
    rng = np.random.default_rng(2)
    found = warned(*FAULTS[warning](rng, *snapshots(rng, 100, N=8, L=40, K=40)[:2]), threshold)
    assert sum(bool(re.search(warning, each)) for each in found) >= 95


@pytest.mark.usefixtures("rough_thresholds")
def test_a_receivers_offset_is_not_called_a_target_without_a_warning(cli):
    np.save("a.npy", gaussian(np.random.default_rng(0), 5, 2000) - 0.6 - 0.6j)
    output = cli("detect", "a.npy", "noise_power=1", "pfa=0.1", "search=exhaustive")[1]
    assert output.startswith("Target likely, with no echoes, but see the warnings.")
    assert "constant offset" in output


@pytest.mark.usefixtures("rough_thresholds")
def test_the_tolerance_that_is_advised_for_wrong_phases_removes_the_false_echo():
    rng = np.random.default_rng(3)
    primary, _ = phase_step(rng, np.empty((100, 8, 40)), np.empty(0))
    options = {"noise_power": 1, "pfa": 0.1, "search": "exhaustive", "max_order": 2}
    answer = detectors.detect(primary, **options)
    advised = re.search(r"phases.*phase_deg=(\d+)\. \(Cells 0, 1", " ".join(answer.warnings))
    assert answer.order.all()
    assert not detectors.detect(primary, tolerance_phase_deg=int(advised[1]), **options).order.any()


@pytest.mark.usefixtures("rough_thresholds")
def test_a_failed_check_shows_in_the_text_the_json_and_the_figure(cli):
    rng = np.random.default_rng(0)
    np.save("a.npy", cell := source(rng, 1, [50])[0] + gaussian(rng, 8, 40))
    words = ["detect", "a.npy", "noise_power=1", "N=8", "pfa=0.1"]
    output = cli(*words, "plot=a.png")[1]
    assert output.startswith("Uncertain")
    assert "Warning: The strongest direction, 50.0°" in output
    assert "grid.stop=5" in json.loads(cli(*words, "--json")[1])["warnings"][0]
    figure = plot_beam(cell, detectors.detect(cell, noise_power=1, pfa=0.1), 0, Geometry(8), (-25, 25))
    assert "Warning: The strongest direction" in figure.get_suptitle()


@pytest.mark.usefixtures("rough_thresholds")
def test_scale_d_needs_nothing_but_the_cell_and_a_wrong_noise_power_is_noticed(cli):
    np.save("a.npy", 1e3 * snapshots(np.random.default_rng(0), 1, 20, [14], N=8, L=40, M=np.eye(8))[0][0])
    assert "detector=SCALE-D" in cli("detect", "a.npy", "N=8")[2]
    answer = json.loads(cli("detect", "a.npy", "N=8", "detector=SCALE-D", "pfa=0.1", "--json")[1])
    assert (answer["detected"], answer["angles"], answer["warnings"]) == (True, [pytest.approx(14, abs=0.3)], [])
    assert re.search(
        r"(9\.[5-9]|10\.[0-5]) dB above the noise_power", cli("detect", "a.npy", "N=8", "noise_power=1e5", "pfa=0.1")[1]
    )


@pytest.mark.parametrize(
    "words",
    [
        "detector=GLRT-D penalty=15 estimator=persymmetric",
        "detector=TEXTURE-D",
        "tolerance.gain_db=0.1",
        "detector=Kelly",
    ],
)
@pytest.mark.usefixtures("rough_thresholds")
def test_every_detector_and_array_serves_a_recording(cli, words):
    array = "array.positions=[0,0.5,1.5,3,4.5,5.5,6]"
    assert (
        cli("simulate", "a.npz", array, f"scenario={'target' if 'Kelly' in words else 'one_echo'}", "sinr_db=15")[0]
        == 0
    )
    answer = json.loads(cli("detect", "a.npz", array, *words.split(), "pfa=0.1", "max_order=2", "--json")[1])
    assert answer["detected"]
    assert answer["angles"] == ([] if "Kelly" in words else [pytest.approx(10, abs=0.5)])


@pytest.mark.parametrize(
    "options", [{"detector": "AMF"}, {"detector": "ED"}, {"detector": "ACE", "estimator": "tyler"}]
)
def test_the_classical_detectors_hold_their_rate_on_a_recording(options):
    """The threshold of one cell is tried on fresh ones, in clutter that is far from unit power."""
    trials, pfa = 4000, 0.1
    primary, secondary, _ = snapshots(np.random.default_rng(4), trials, N=4, L=1, K=12)
    answer = detectors.detect(primary[0], secondary[0], pfa=pfa, **options)
    rate = np.mean(detectors.score(primary, secondary, **options)[0] > answer.threshold)
    error = np.sqrt(pfa * (1 - pfa) * (1 / trials + 1 / (RUNS * RUN_POPULATION)))
    assert rate == pytest.approx(pfa, abs=4 * error)


def test_tylers_estimate_is_refused_where_the_threshold_needs_the_power_that_it_drops():
    primary, secondary, _ = snapshots(np.random.default_rng(4), 1, N=4, L=1, K=12)
    with pytest.raises(detectors.InputError, match=r"estimator=tyler.*AMF.*detector=ACE"):
        detectors.detect(primary, secondary, detector="AMF", estimator="tyler")


def test_a_long_recording_has_the_exact_threshold_is_cut_into_frames_and_calibrates_once(cli, monkeypatch, tmp_path):
    monkeypatch.setattr("sweep.commands._detect_thresholds.cache_folder", lambda: tmp_path)
    rng = np.random.default_rng(0)
    echo = np.repeat([10, 20], 24_000)
    samples = gaussian(rng, 4, 48_000) + (1 + vectors(echo, 4)) * gaussian(rng, 48_000)
    answer = detectors.detect(samples, noise_power=1, detector="GAMF")
    assert abs(answer.threshold - stats.gamma(48_000).isf(1e-3)) < answer.threshold_high - answer.threshold_low
    np.save("a.npy", samples.T)
    words = ["detect", "a.npy", "noise_power=1", "frame=11999", "pfa=0.1", "max_order=1"]
    _, output, errors = cli(*words, "plot=a.png")
    assert ("Calibrating" in errors, "Targets in 4 of 4 frames" in output, "The last 4 were left out" in output) == (
        True,
    ) * 3
    _, output, errors = cli(*words, "--json")
    assert not errors
    np.testing.assert_allclose(json.loads(output)["angles"], [[10], [10], [20], [20]], atol=1)
