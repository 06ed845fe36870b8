"""The recorded scene, called directly, against a loop over the file."""

import numpy as np
import pytest

from detectors import InputError
from detectors.scenes._stand_in import CannotSplit, stand_in_width
from sweep._recorded import recorded

CELLS, ELEMENTS, DURATION = 9, 2, 26
SIZES = {"pulses": 3, "L": 2, "K": 5, "guard": 1}


@pytest.fixture
def samples():
    white = np.random.default_rng(0).standard_normal((CELLS, ELEMENTS, 2 * DURATION)).view(complex)
    return white + 2j * np.roll(white, 1, axis=2) + white[:, :1]


@pytest.fixture
def file(tmp_path, samples):
    np.save(tmp_path / "sea.npy", samples)
    return str(tmp_path / "sea.npy")


def draw(trials, file, **options):
    return recorded(np.random.default_rng(1), trials, file=file, **{"signal": False} | SIZES | options)


def snapshot(samples, cell, number):
    return [samples[cell, element, 3 * number + pulse] for pulse in range(3) for element in range(ELEMENTS)]


def test_trials_are_cut_as_a_loop_cuts_them(file, samples):
    scene = draw(40, file, first_trial=2)
    assert scene["trials_available"] == CELLS * 4
    for row in range(40):
        window, cell = divmod((2 + row) % 36, CELLS)
        others = sorted((other for other in range(CELLS) if abs(other - cell) > 1), key=lambda other: abs(other - cell))
        secondary = [snapshot(samples, other, 2 * window + look) for other in others for look in range(2)]
        np.testing.assert_array_equal(scene["secondary"][row].T, secondary[:5])
        np.testing.assert_array_equal(
            scene["primary"][row].T, [snapshot(samples, cell, 2 * window + i) for i in (0, 1)]
        )
        assert scene["group"][row] == window


def test_the_target_has_its_sinr_in_the_covariance_of_the_whole_file(file, samples):
    snapshots = np.array([snapshot(samples, cell, number) for cell in range(CELLS) for number in range(8)])
    covariance = sum(np.outer(x, x.conj()) for x in snapshots) / len(snapshots)
    scene = draw(1, file, signal=True, sinr_db=10, swerling=0, doppler=0.1, target=30)
    np.testing.assert_allclose(scene["true_covariance"], covariance)
    np.testing.assert_allclose(scene["steering"], np.kron(np.exp(0.2j * np.pi * np.arange(3)), [1, 1j]))
    target = (scene["primary"] - draw(1, file)["primary"])[0, :, 0]
    np.testing.assert_allclose(target, target[0] * scene["steering"])
    assert target.conj() @ np.linalg.solve(covariance, target) == pytest.approx(10)
    assert "sinr_db" not in scene


def test_thresholds_are_set_on_gaussian_clutter_of_the_files_covariance(file):
    scene = draw(3000, file, calibration=True)
    assert not {"group", "trials_available"} & scene.keys()
    whitener = np.linalg.inv(np.linalg.cholesky(scene["true_covariance"]))
    white = np.hstack(whitener @ np.concatenate([scene["primary"], scene["secondary"]], axis=2))
    np.testing.assert_allclose(white @ white.conj().T / 21_000, np.eye(6), atol=4 / np.sqrt(21_000))


def test_thresholds_can_be_split_and_the_recording_cannot(file):
    assert stand_in_width(lambda rng, n: recorded(rng, n, file=file, signal=False, calibration=True, **SIZES)) > 0
    with pytest.raises(CannotSplit):
        stand_in_width(lambda rng, n: recorded(rng, n, file=file, signal=False, **SIZES))


def test_a_rewritten_file_is_read_again(file, samples):
    assert draw(1, file)["primary"].shape == (1, 6, 2)
    np.save(file, samples[:, 0])
    np.testing.assert_array_equal(draw(1, file)["primary"][0].T.ravel(), samples[0, 0, :6])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"K": 13}, "K needs 7 cells beyond scenario.guard=1, but the recording's 9 cells leave 6"),
        ({"L": 9}, "L=9 is more than the 8 snapshots"),
        ({"pulses": 27}, "scenario.pulses=27 is more than the 26 samples"),
        ({"pulses": 13}, "singular covariance"),
        ({"guard": -1}, "scenario.guard=-1"),
    ],
)
def test_what_the_file_cannot_give_is_refused(file, options, message):
    with pytest.raises(InputError, match=message):
        draw(1, file, **options)


def test_raw_samples_are_read_as_interleaved_cells(tmp_path, samples):
    samples[:, 0].T.astype("<c8").tofile(tmp_path / "sea.bin")
    scene = draw(2, str(tmp_path / "sea.bin"), dtype="cf32_le", cells=CELLS)
    np.testing.assert_allclose(scene["primary"][1].T.ravel(), samples[1, 0, :6], rtol=1e-6)


def test_a_nan_is_refused(file, samples):
    samples[3, 1, 7] = np.nan
    np.save(file, samples)
    with pytest.raises(InputError, match="NaN"):
        draw(1, file)
