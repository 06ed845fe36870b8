"""The exact laws of Kelly, AMF and ACE, against their literal formulas on simulated snapshots."""

import numpy as np
import pytest
from scipy import stats

from detectors import InputError
from detectors.thresholds._laws import ONE_SNAPSHOT_LAWS, exact_pd, exact_threshold, gamf_threshold


def literal_scores(z, secondary, H):
    K = secondary.shape[2]
    inverse = np.linalg.inv(secondary @ secondary.conj().mT)
    P = inverse @ H @ np.linalg.inv(H.conj().T @ inverse @ H) @ H.conj().T @ inverse
    inside, energy = (z.conj().mT @ P @ z).real.ravel(), (z.conj().mT @ inverse @ z).real.ravel()
    return {"AMF": K * inside, "ACE": inside / energy, "Kelly": inside / (1 + energy)}


@pytest.mark.parametrize("rank", [1, 2, 3])
def test_the_laws_give_the_rates_of_the_literal_formulas(rank):
    N, K, trials, rng = 5, 9, 20_000, np.random.default_rng(rank)
    noise = rng.standard_normal((trials, N, 2 * (K + 1))).view(complex) / np.sqrt(2)
    H = np.linalg.qr(rng.standard_normal((N, 2 * rank)).view(complex))[0]
    for sinr_db in (-np.inf, 11):
        scores = literal_scores(noise[..., :1] + 10 ** (sinr_db / 20) * H[:, -1:], noise[..., 1:], H)
        for detector, score in scores.items():
            threshold = exact_threshold(detector, 0.02, N=N, K=K, rank=rank)
            expected = float(exact_pd(detector, threshold, sinr_db, N=N, K=K, rank=rank))
            assert stats.binomtest((score > threshold).sum(), trials, expected).pvalue > 1e-4


@pytest.mark.parametrize("pfa", [1e-2, 1e-10])
def test_thresholds_equal_the_closed_forms(pfa):
    assert exact_threshold("Kelly", pfa, N=8, K=16) == pytest.approx(1 - pfa ** (1 / 9))
    assert exact_threshold("AMF", pfa, N=1, K=24) == pytest.approx(24 * (pfa ** (-1 / 24) - 1))  # cell averaging
    assert exact_threshold("amf", pfa, N=8, K=16) == pytest.approx(gamf_threshold(pfa, N=8, L=1, K=16))
    assert exact_threshold("ACE", pfa, N=8, K=100_000) == pytest.approx(1 - pfa ** (1 / 7), rel=1e-3)


@pytest.mark.parametrize(("K", "rank"), [(3, 3), (20, 2), (2000, 1)])
def test_amf_in_the_whole_space_has_scipys_noncentral_f_law(K, rank):
    degrees, thresholds, sinr = K - rank + 1, np.array([[2], [15], [60]]), np.array([1, 10, 100])
    expected = stats.ncf.sf(thresholds / K * degrees / rank, 2 * rank, 2 * degrees, 2 * sinr)
    np.testing.assert_allclose(exact_pd("AMF", thresholds, 10 * np.log10(sinr), N=rank, K=K, rank=rank), expected, 1e-9)


@pytest.mark.parametrize("detector", ONE_SNAPSHOT_LAWS)
def test_pd_rises_from_the_false_alarm_rate_to_one_even_without_spare_snapshots(detector):
    pd = exact_pd(detector, exact_threshold(detector, 1e-8, N=8, K=8), [-200, 20, 60, 70, 80, 90, 140], N=8, K=8)
    assert pd[0] == pytest.approx(1e-8, rel=1e-6)
    assert np.all(np.diff(pd) > 0)
    assert pd[-1] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("detector", "sizes", "message"),
    [("Rao", {}, "Use Kelly, AMF, ACE"), ("AMF", {"K": 3}, "K=3 is below N=4"), ("ACE", {"rank": 4}, "from 1 to 3")],
)
def test_a_case_without_a_law_is_refused(detector, sizes, message):
    with pytest.raises(InputError, match=message):
        exact_pd(detector, 0.5, **{"N": 4, "K": 8} | sizes)
