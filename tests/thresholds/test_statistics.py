"""The model, the exact laws, thresholds and intervals. Tolerances are four standard errors."""

import numpy as np
import pytest
from formulas import clutter, gaussian, llr, snapshots, vectors
from scipy import stats

import detectors
from detectors.catalogue._catalogue import built_in
from detectors.catalogue._eigenvalues import Eigenvalues
from detectors.catalogue._paper import AIC
from detectors.model import angle_bound
from detectors.model._array import Geometry
from detectors.model._model import Interference, Signal
from detectors.model._noise import Noise
from detectors.search import run_search, spread_over_snapshots
from detectors.search._search import Search
from detectors.thresholds._splitting import Tail, levels_for, split
from detectors.thresholds._thresholds import threshold_by_counting, threshold_by_splitting
from sweep.summary._intervals import root_mean, wilson
from sweep.summary._tally import Decisions, Tally, squared_error


def gamf_draws(rng, count, N, L, K, sinr=0.0):
    loss = rng.beta(K - N + 2, N - 1, count)
    return K * rng.gamma(L, size=count) * (1 + sinr * loss) / (loss * rng.gamma(K - N + 1, size=count))


def gamf_judge(noise):
    def judge(white):
        results = run_search(Search(max_order=0, array=Geometry(noise.N)), *noise.colour(white, np.eye(noise.N)))
        return results.eigenvalue[:, 0], np.zeros(len(white))

    return judge


@pytest.mark.parametrize(
    ("K", "thresholds", "sinr_db"),
    [(32, (352.7194, 712.2520), 8.219), (64, (112.7375, 168.1392), 3.692), (None, (52.3582, 66.3937), 0.392)],
)
def test_the_gamf_law_gives_the_independent_values(K, thresholds, sinr_db):
    found = [detectors.gamf_threshold(pfa, N=16, L=32, K=K) for pfa in (1e-3, 1e-6)]
    np.testing.assert_allclose(found, thresholds, atol=1e-4)
    assert detectors.gamf_pd(found[0], sinr_db, N=16, L=32, K=K) == pytest.approx(0.9, abs=2e-4)


@pytest.mark.parametrize(("N", "L", "K"), [(4, 1, 4), (6, 9, 40), (5, 3, None)])
def test_drawn_moved_and_expanded_noise_all_follow_the_gamf_law(N, L, K):
    rng, noise = np.random.default_rng(0), Noise(N, L, K)
    white = moved = noise.draw(rng, 3000)
    for _ in range(10):
        moved = noise.move(rng, moved, 0.6)
    samples = [gamf_judge(noise)(each)[0] for each in (white, moved)]
    for sample in samples:
        assert stats.kstest(sample, lambda level: 1 - detectors.gamf_pd(level, N=N, L=L, K=K)).pvalue > 1e-4
    if K:
        primary, stand_in = noise.colour(white, np.eye(N))
        secondary = spread_over_snapshots(rng, stand_in, noise.K)
        np.testing.assert_allclose(detectors.fit(primary, secondary, max_order=0).eigenvalue[:, 0], samples[0])
        for entry in (secondary[:, 0, 0].real, secondary[:, -1, -1].imag):
            assert stats.kstest(entry * 2**0.5, "norm").pvalue > 1e-4


def test_a_scene_has_the_covariance_that_its_keys_describe():
    interference = Interference(Geometry(6), jammers=(40.0,), jnr_db=(15.0,))
    jammer, V = vectors([40], 6), vectors([1, 20, -30], 6)
    M = clutter(6) + 10**1.5 * jammer @ jammer.conj().T
    np.testing.assert_allclose(interference.covariance, M)
    signal = Signal(3, 1.0, (20.0, -30.0), gains_db=(-6, 0), phases_deg=(90, 0), coherence=(1, 0.5))
    drawn = signal.draw(np.random.default_rng(0), 400, 100, interference).snapshots
    amplitudes = np.concatenate(np.linalg.pinv(V) @ drawn, axis=1)
    gains = np.array([1, 10**-0.3 * 1j, 1])
    expected = np.outer(gains, gains.conj()) * [[1, 1, 0.5], [1, 1, 0.5], [0.5, 0.5, 1]]
    power = 10**0.3 / (V[:, 0].conj() @ np.linalg.inv(M) @ V[:, 0]).real
    np.testing.assert_allclose(amplitudes @ amplitudes.conj().T / 40_000 / power, expected, atol=4 / 40_000**0.5)


def test_spread_angles_and_random_phases_are_uniform():
    signal = Signal(0, 0.0, (10.0,), (0.0,), None, (1.0,), delta_theta=0.5)
    angles, mixing = signal.sources(np.random.default_rng(0), 2000, Interference(Geometry(8)))
    assert stats.kstest(angles[:, 0], stats.uniform(9.5, 1).cdf).pvalue > 1e-4
    assert stats.kstest(np.angle(mixing[:, 1, 0]), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-4


@pytest.mark.parametrize("coherence", [1.0, 0.6])
def test_the_bound_is_the_inverse_of_a_numerical_fisher_matrix(coherence):
    signal, interference = Signal(5, 0.0, (10.0, 18.0), (0, -3), (0, 70), (1.0, coherence)), Interference(Geometry(16))
    mixing = signal.sources(np.random.default_rng(0), 1, interference)[1][0]

    def covariance(x):
        factor = vectors([0, *x[:2]], 16) @ (x[2::2] + 1j * x[3::2]).reshape(mixing.shape)
        return clutter(16) + factor @ factor.conj().T

    x = np.array([10, 18, *mixing.ravel().view(float)])
    slopes = [
        np.linalg.solve(covariance(x), covariance(x + h) - covariance(x - h)) / 2e-4 for h in 1e-4 * np.eye(len(x))
    ]
    fisher = 32 * np.einsum("aij,bji->ab", slopes, slopes).real
    variances = np.diag(np.linalg.pinv(fisher, rcond=1e-10))[:2]
    assert angle_bound(signal, interference, 32) == pytest.approx(variances.mean() ** 0.5, rel=1e-5)


def test_rules_follow_their_definitions_and_ties_go_to_the_lowest_order():
    eigenvalue = np.array([[10, 20, 30], [50, 90, 95], [50, 90, 400.0]])
    records, measure = (
        {"eigenvalue": eigenvalue, "energy": np.full(3, 500.0)},
        Eigenvalues(Search(array=Geometry(16)), 32, 32),
    )
    rules = [built_in(label, rho=20) for label in ("GAMF", "GASD", "AIC-D", "BIC-D", "GIC-D")]
    scores, orders = map(np.array, zip(*(rule.decide(records, measure) for rule in rules), strict=True))
    np.testing.assert_allclose(scores[:2], [eigenvalue[:, 0], eigenvalue[:, 0] / 500])
    assert not orders[:2].any()
    for row, c in ((2, 1), (3, np.log(2 * 32 * 16) / 2), (4, 10.5)):
        penalised = llr(eigenvalue, 32) - 2 * c * np.arange(3)
        np.testing.assert_allclose(scores[row], penalised.max(axis=1))
        np.testing.assert_array_equal(orders[row], penalised.argmax(axis=1))


def test_a_threshold_on_an_atom_does_not_exceed_the_rate():
    scores = np.where(np.arange(1000) < 30, 5.0, 0.0)[None]
    assert (scores > threshold_by_counting([scores], 1000, 0.1)[0, 0]).mean() == 0.03


def test_intervals_of_threshold_and_pd_cover_the_exact_values():
    rng, sizes, runs = np.random.default_rng(0), {"N": 16, "L": 32, "K": 32}, 400
    exact = detectors.gamf_threshold(0.01, **sizes)
    covered = np.zeros(2)
    for _ in range(runs):
        limits = threshold_by_counting(np.split(gamf_draws(rng, 10_000, **sizes)[None], 4, axis=1), 10_000, 0.01)
        tally, scores = Tally(limits[None], 1, 0), gamf_draws(rng, 5000, sinr=3, **sizes)[None]
        tally.add(Decisions(scores, np.zeros(scores.shape, int), np.full(scores.shape, np.nan)))
        found, pd = tally.metrics(), detectors.gamf_pd(exact, 10 * np.log10(3), **sizes)
        covered += limits[0, 1] <= exact <= limits[0, 2], found["pd_low"].item() <= pd <= found["pd_high"].item()
    np.testing.assert_allclose(covered / runs, 0.95, atol=4 * (0.95 * 0.05 / runs) ** 0.5)


def test_shares_and_errors_follow_their_definitions():
    np.testing.assert_allclose(wilson(np.array(7), 50)[1:], stats.binomtest(7, 50).proportion_ci(method="wilson"))
    errors = squared_error(np.array([[10, 18.0]] * 3), np.array([[11, np.nan], [9, 20], [np.nan, np.nan]]))
    np.testing.assert_array_equal(errors, [25, 2.5, np.nan])
    tally = Tally(np.ones((1, 1, 3)), 3, 2)
    tally.add(Decisions(np.array([[0.5, 2, 2]]), np.array([[1, 2, 0]]), errors[None]))
    found = tally.metrics()
    np.testing.assert_allclose(found["p_class"][0, 0], [1 / 3, 1 / 3, 0, 1 / 3])
    assert (found["rmse"].item(), found["rmse_detected"].item()) == pytest.approx((13.75**0.5, 2.5**0.5))
    assert np.isnan(root_mean(np.zeros(3))).all()


@pytest.mark.parametrize("pfa", [1e-6, 1e-8])
def test_splitting_gives_the_rate_asked_for(pfa):
    noise, levels = Noise(4, 6, 12), levels_for(pfa)
    runs = [split(np.random.default_rng(n), noise, gamf_judge(noise), 4000, levels) for n in range(8)]
    tails = [Tail(run) for run in runs]
    assert not any(tail.trouble() for tail in tails)
    rate, highest, lowest = detectors.gamf_pd(threshold_by_splitting(tails, pfa), N=4, L=6, K=12)
    error = np.log(highest / lowest) / 2 / stats.t.ppf(0.975, 7)
    assert error < 0.2
    assert abs(np.log(rate / pfa)) < 4 * error


def test_splitting_agrees_with_counting_for_a_searching_detector():
    rng, noise, search = (
        np.random.default_rng(0),
        Noise(6, 8, 12),
        Search(max_order=2, grid=(-20, -10, 10, 20), array=Geometry(6)),
    )

    def judge(primary, secondary):
        return AIC().decide(run_search(search, primary, secondary)._asdict(), Eigenvalues(search, 8, 12))

    root = np.linalg.cholesky(clutter(6))
    runs = [split(rng, noise, lambda white: judge(*noise.colour(white, root)), 2000, 3) for _ in range(8)]
    tail = threshold_by_splitting([Tail(run) for run in runs], 1e-3)
    blocks = (judge(*snapshots(rng, 10_000, N=6, L=8, K=12)[:2])[0][None] for _ in range(10))
    found = threshold_by_counting(blocks, 100_000, 1e-3)[0]
    assert abs(tail[0] - found[0]) < np.hypot(tail[2] - tail[1], found[2] - found[1])


def test_splitting_reports_collapse_and_failure_to_mix():
    def run(score):
        rng = np.random.default_rng(0)
        return Tail(split(rng, Noise(2, 2, 2), lambda white: (score(white), 0), 1000, 3))

    collapsed = run(lambda white: np.sign(white[:, 0].real))
    assert "collapsed" in collapsed.trouble()
    assert np.isnan(threshold_by_splitting([collapsed] * 8, 1e-4)).all()
    assert run(lambda white: np.sin(1e9 * white[:, 0].real)).trouble().startswith("its chains failed to mix")


def test_smoothed_music_counts_and_locates_coherent_echoes():
    primary, secondary, truth = snapshots(np.random.default_rng(0), 200, 20, (-17, 14), K=64, spread=0.5)
    scores, orders, angles = detectors.smoothed_music(primary, secondary)
    assert (orders == 2).mean() > 0.9
    assert np.median(abs(angles[orders == 2, :2] - truth[orders == 2])) < 0.1
    assert scores.min() > detectors.smoothed_music(gaussian(np.random.default_rng(1), 200, 16, 32), secondary)[0].max()
