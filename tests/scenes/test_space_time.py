"""The space-time scene, called directly, against its formulas written as loops and integrals."""

import numpy as np
import pytest
from scipy import stats

from detectors import InputError
from detectors.scenes._space_time import sinr_loss, space_time
from detectors.scenes._stand_in import stand_in_width

AIRBORNE = {"N": 3, "pulses": 4, "ridge": 0.7, "clutter_doppler": 0.1, "jammers": (-35, 50), "jnr_db": (10, 20)}


def draw(trials=1, **options):
    return space_time(np.random.default_rng(0), trials, **options)


def vector(angle, doppler, N, pulses):
    sine = np.sin(np.radians(angle))
    return np.array([np.exp(2j * np.pi * (doppler * m + 0.5 * n * sine)) for m in range(pulses) for n in range(N)])


def signal_alone(trials, **options):
    return draw(trials, **options)["primary"] - draw(trials, **options, signal=False)["primary"]


def test_the_covariance_is_a_sum_over_clutter_patches_and_jammers():
    offsets, weights = np.polynomial.hermite_e.hermegauss(12)
    expected = np.eye(12, dtype=complex)
    for angle in np.arange(-89, 90, 2):
        for offset, weight in zip(offsets, weights / weights.sum(), strict=True):
            patch = vector(angle, 0.1 + 0.05 * offset + 0.7 * 0.5 * np.sin(np.radians(angle)), 3, 4)
            expected += 100 * weight / 90 * np.outer(patch, patch.conj())
    for angle, power in ((-35, 10), (50, 100)):
        for doppler in np.arange(4) / 4:
            expected += power / 4 * np.outer(vector(angle, doppler, 3, 4), vector(angle, doppler, 3, 4).conj())
    np.testing.assert_allclose(draw(signal=False, **AIRBORNE)["true_covariance"], expected, atol=1e-6)


@pytest.mark.parametrize(("N", "pulses", "ridge"), [(4, 8, 1), (8, 4, 1), (6, 6, 1), (4, 6, 2), (5, 4, 0)])
def test_the_clutters_rank_follows_brennans_rule(N, pulses, ridge):
    covariance = draw(signal=False, N=N, pulses=pulses, ridge=ridge, clutter_spread=0)["true_covariance"]
    assert np.linalg.matrix_rank(covariance - np.eye(N * pulses), tol=1e-8) == N + ridge * (pulses - 1)


def test_snapshots_have_the_covariance_and_the_cell_its_own_power():
    scene = draw(4000, signal=False, L=5, K=5, cell_power_db=3, **AIRBORNE)
    whitener = np.linalg.inv(np.linalg.cholesky(scene["true_covariance"]))
    for name, power in (("primary", 10**0.3), ("secondary", 1)):
        white = np.hstack(whitener @ scene[name])
        np.testing.assert_allclose(white @ white.conj().T / 20_000 / power, np.eye(12), atol=4 / np.sqrt(20_000))


@pytest.mark.parametrize("texture_per", ["snapshot", "cell"])
def test_a_texture_multiplies_each_snapshot_or_the_whole_cell(texture_per):
    options = {"signal": False, "L": 2, "K": 2, "pulses": 2}
    gaussian, spiky = draw(2000, **options), draw(2000, **options, texture_shape=0.5, texture_per=texture_per)
    primary, secondary = (abs(spiky[name] / gaussian[name])[:, 0] ** 2 for name in ("primary", "secondary"))
    assert np.allclose(primary[:, 0], primary[:, 1]) == (texture_per == "cell")
    for textures in (primary[:, 0], secondary.ravel()):
        assert stats.kstest(textures, stats.gamma(0.5, scale=2).cdf).pvalue > 1e-4


def test_the_target_has_its_sinr_and_its_echoes_their_gains_and_phases():
    options = {"target": 5, "doppler": -0.3, "sinr_db": 7, "swerling": 0, **AIRBORNE}
    echoes = {"angles": (10, 18), "gains_db": (0, -6), "phases_deg": (90,)}
    scene = draw(**options, **echoes, grid=[10, 18])
    signatures = np.column_stack([vector(angle, -0.3, 3, 4) for angle in (5, 10, 18)])
    np.testing.assert_allclose(np.column_stack([scene["steering"], scene["candidates"]]), signatures)
    assert scene["true_angles"].tolist() == scene["candidate_angles"].tolist() == [10, 18]
    amplitudes = np.linalg.lstsq(signatures, signal_alone(1, **options, **echoes)[0])[0].ravel()
    np.testing.assert_allclose(amplitudes / amplitudes[0], [1, 1j, 10**-0.3 * 1j])
    target = amplitudes[0] * signatures[:, 0]
    assert target.conj() @ np.linalg.solve(scene["true_covariance"], target) == pytest.approx(10**0.7)


def test_an_snr_sets_the_power_in_each_sample_and_gives_the_sinr():
    np.testing.assert_allclose(abs(signal_alone(3, snr_db=6, swerling=0, **AIRBORNE)), 10**0.3)
    assert draw(snr_db=6, N=3, cnr_db=-200)["sinr_db"] == pytest.approx(6 + 10 * np.log10(24))
    assert draw(snr_db=6, doppler=0)["sinr_db"] < draw(snr_db=6, doppler=0.5)["sinr_db"] - 20
    assert "sinr_db" not in draw(sinr_db=6)


@pytest.mark.parametrize(("swerling", "shape", "steady"), [(1, 1, True), (2, 1, False), (3, 2, True), (4, 2, False)])
def test_amplitudes_follow_their_swerling_model(swerling, shape, steady):
    power = abs(signal_alone(2000, snr_db=0, L=2, K=1, swerling=swerling)[:, 0]) ** 2
    assert np.allclose(power[:, 0], power[:, 1]) == steady
    assert stats.kstest(power[:, 0], stats.gamma(shape, scale=1 / shape).cdf).pvalue > 1e-4


def test_the_scene_can_be_split():
    def scene(rng, trials):
        return space_time(rng, trials, signal=False, K=16, texture_shape=0.5)

    assert stand_in_width(scene) == (2 * 8 + 1) * (1 + 16)


def test_the_sinr_loss_follows_its_beta_law():
    scene = draw(2000, signal=False, K=20, **AIRBORNE)
    estimate = scene["secondary"] @ scene["secondary"].conj().mT / 20
    loss = sinr_loss(estimate, scene["steering"], scene["true_covariance"])["sinr_loss"]
    assert stats.kstest(loss, stats.beta(20 - 12 + 2, 12 - 1).cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pulses": 2.5}, "scenario.pulses=2.5"),
        ({"clutter_spread": -1}, "scenario.clutter_spread=-1"),
        ({"sinr_db": None}, "sinr_db or snr_db"),
        ({"angles": (1, 2, 3), "gains_db": (0, 1)}, "scenario.gains_db has 2 values, but scenario.angles has 3"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        draw(**{"sinr_db": 0} | options)
