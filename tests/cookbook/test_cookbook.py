"""Each example of the cookbook runs, small, and agrees with a law or with a loop that shares no code with it.

A loop draws its own trials one at a time, and applies the sweep's thresholds. Tolerances are four standard errors.
"""

import runpy
from pathlib import Path

import numpy as np
import pytest
from formulas import clutter, gaussian, tyler, vectors
from helpers import undisturbed
from matplotlib.figure import Figure
from scipy import stats

import sweep
from detectors import exact_pd

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
COOKBOOK = (EXAMPLES.parent / "cookbook.md").read_text()
TRIALS, LOOPS, PFA = 1000, 600, 0.05


@pytest.fixture
def example(tmp_path, monkeypatch):
    """Run a script as it stands, but with its scene's `options` and its sweep's keys changed. Return its variables."""

    def run(name, options=None, **changes):
        def small_run(**keys):
            keys |= {"trials": TRIALS, "pfa": PFA} | changes
            if options:
                keys["scenario"] = keys["scenario"] | options
            return undisturbed([], tmp_path, **{key: value for key, value in keys.items() if value is not None})

        figures = []
        monkeypatch.setattr(sweep, "run", small_run)
        monkeypatch.setattr(Figure, "savefig", lambda figure, path, **options: figures.append(path))
        variables = runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        assert figures
        assert all(f"(examples/{path})" in COOKBOOK and (EXAMPLES / path).exists() for path in figures)
        return variables | {"ds": variables["ds"].squeeze()}

    return run


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def assert_rate(rate, reference):
    """Compare a sweep's rate with an exact probability, or with the outcomes of a loop."""
    hits = round(float(rate) * TRIALS)
    if np.ndim(reference) == 0:
        assert stats.binomtest(hits, TRIALS, float(reference)).pvalue > 6e-5
    else:
        table = [[hits, TRIALS - hits], [np.sum(reference), len(reference) - np.sum(reference)]]
        assert stats.fisher_exact(table).pvalue > 6e-5


def assert_scores_give_the_rates(cell, null_scores, scores):
    """The sweep's threshold has its false-alarm rate in a loop, and gives the same Pd there."""
    assert_rate(PFA, np.array(null_scores) > float(cell.threshold))
    assert_rate(cell.pd, np.array(scores) > float(cell.threshold))


def assert_rms(rms, squared_errors):
    error = np.std(squared_errors) * np.sqrt(1 / len(squared_errors) + 1 / TRIALS)
    assert float(rms) ** 2 == pytest.approx(np.mean(squared_errors), abs=4 * error)


def amplitude(sinr_db, v, M):
    return np.sqrt(10 ** (sinr_db / 10) / np.vdot(v, np.linalg.inv(M) @ v).real)


def along_and_energy(z, M, v):
    """|v† M⁻¹ z|² / v† M⁻¹ v and z† M⁻¹ z, for each column z."""
    inverse = np.linalg.inv(M)
    return abs(v.conj() @ inverse @ z) ** 2 / (v.conj() @ inverse @ v).real, (z.conj() * (inverse @ z)).sum(0).real


def test_spread_target(example, rng):
    ds = example("spread_target", sinr_db=[6, 8])["ds"].sel(sinr_db=6)
    M, v = 0.9 ** abs(np.arange(12) - np.arange(12)[:, None]), np.exp(0.4j * np.pi * np.arange(12))

    def trial(sinr_db):
        X = np.linalg.cholesky(M) @ gaussian(rng, 12, 28) / np.sqrt(rng.gamma(2, size=28))
        Z, R = X[:, :4] + amplitude(sinr_db, v, M) * np.outer(v, gaussian(rng, 4)), X[:, 4:]
        along, energy = along_and_energy(Z, R @ R.conj().T / 24, v)
        robust = np.divide(*along_and_energy(Z, tyler(R), v))
        return along.sum(), along.sum() / energy.sum(), -np.log(np.prod(1 - robust))

    null, present = (np.transpose([trial(sinr_db) for _ in range(200)]) for sinr_db in (-np.inf, 6))
    for row, (detector, estimator) in enumerate([("AMF", "sample"), ("ACE", "sample"), ("cell by cell", "tyler")]):
        assert_scores_give_the_rates(ds.sel(detector=detector, estimator=estimator), null[row], present[row])


def test_subspace(example, rng):
    ds = example("subspace", sinr_db=[10, 12])["ds"].sel(sinr_db=10, inr_db=20)
    M, H, J = clutter(8, 10, 0.5), vectors([-3, 3], 8), vectors([24, 32], 8)
    target, interference = (amplitude(level, A.sum(1), M) * A.sum(1) for level, A in ((10, H), (20, J)))

    # Blocking is Kelly's detector in 6 dimensions, on what is left of the target.
    inverse = np.linalg.inv(M)
    lost = target.conj() @ inverse @ J @ np.linalg.solve(J.conj().T @ inverse @ J, J.conj().T @ inverse @ target)
    blocking = ds.sel(detector="blocking")
    assert_rate(PFA, exact_pd("Kelly", blocking.threshold, N=6, K=24, rank=2))
    assert_rate(blocking.pd, exact_pd("Kelly", blocking.threshold, 10 * np.log10(10 - lost.real), N=6, K=24, rank=2))

    def kelly(signal):
        X = np.linalg.cholesky(M) @ gaussian(rng, 8, 25)
        z = X[:, 0] + signal * target + np.exp(2j * np.pi * rng.random()) * interference
        inverse = np.linalg.inv(X[:, 1:] @ X[:, 1:].conj().T)
        P = inverse @ H @ np.linalg.inv(H.conj().T @ inverse @ H) @ H.conj().T @ inverse
        return (z.conj() @ P @ z / (1 + z.conj() @ inverse @ z)).real

    assert_scores_give_the_rates(
        ds.sel(detector="Kelly"), *([kelly(signal) for _ in range(LOOPS)] for signal in (0, 1))
    )


def test_tyler_threshold(example, rng):
    script = example("tyler_threshold", pfa=None, calibration={"threshold": [0.2, 0.4]})
    ds = script["ds"]

    def ace():
        correlation, doppler = rng.uniform(0.3, 0.95), rng.uniform(-0.5, 0.5)
        root = np.linalg.cholesky(correlation ** abs(np.arange(8) - np.arange(8)[:, None]))
        X = np.exp(2j * np.pi * doppler * np.arange(8))[:, None] * root @ gaussian(rng, 8, 33)
        X *= np.sqrt(rng.gamma(0.5, size=33))
        return np.divide(*along_and_energy(X[:, 0], X[:, 1:] @ X[:, 1:].conj().T, np.ones(8)))

    scores = np.array([ace() for _ in range(LOOPS)])
    for threshold in (0.2, 0.4):
        rates = ds.pd.sel(calibration_threshold=threshold)
        assert_rate(rates.sel(estimator="tyler"), script["closed_form"](threshold))
        assert_rate(rates.sel(estimator="sample"), scores > threshold)


def test_contaminated(example, rng):
    ds = example("contaminated", sinr_db=[10, 12])["ds"].sel(sinr_db=12)
    for detector in ("AMF", "ACE"):
        clean = ds.sel(detector=detector, share=0)
        assert_rate(clean.pd, exact_pd(detector, clean.threshold, 12, N=10, K=40))
    M, v = clutter(10), vectors([20], 10)[:, 0]

    def trial(sinr_db, outliers):
        X = np.linalg.cholesky(M) @ gaussian(rng, 10, 41)
        z, R = X[:, 0] + amplitude(sinr_db, v, M) * v, X[:, 1:]
        R[:, :outliers] += amplitude(15, v, M) * v[:, None]
        kept = R[:, np.argsort(along_and_energy(R, R @ R.conj().T, v)[0])[:32]]
        return [along_and_energy(z, data @ data.conj().T / data.shape[1], v)[0] for data in (R, kept)]

    null, present = (np.transpose([trial(*case) for _ in range(LOOPS)]) for case in ((-np.inf, 0), (12, 6)))
    for row, detector in enumerate(["AMF", "censored"]):
        assert_scores_give_the_rates(ds.sel(detector=detector, share=0.15), null[row], present[row])


def test_covariance_mismatch(example, rng):
    ds = example("covariance_mismatch", {"cell_correlation": [0.7, 0.9]}, calibration={"cell_correlation": 0.9})["ds"]
    v = vectors([20], 8)[:, 0]

    def trial():
        z = np.linalg.cholesky(clutter(8, rho_c=0.7)) @ gaussian(rng, 8)
        R = np.linalg.cholesky(clutter(8)) @ gaussian(rng, 8, 16)
        along, energy = along_and_energy(z, R @ R.conj().T, v)
        return 16 * along, along / energy, along / (1 + energy)

    for detector, scores in zip(["AMF", "ACE", "Kelly"], np.transpose([trial() for _ in range(LOOPS)]), strict=True):
        cell = ds.sel(detector=detector, cell_correlation=0.7)
        assert_rate(PFA, exact_pd(detector, cell.threshold, N=8, K=16))
        assert_rate(cell.pd, scores > float(cell.threshold))


def test_clutter_edge(example, rng):
    ds = example("clutter_edge", {"step_db": [3, 6]}, K=[16, 24])["ds"].sel(K=16, step_db=6)

    def trial(step_db):
        position, powers = rng.integers(4, 12), rng.exponential(size=16)
        powers[position:] *= 10 ** (step_db / 10)
        fits = {at: -at * np.log(powers[:at].mean()) - (16 - at) * np.log(powers[at:].mean()) for at in range(4, 12)}
        best = max(fits, key=fits.get)
        return fits[best] + 16 * np.log(powers.mean()), best - position

    (null, _), (present, errors) = (np.transpose([trial(step_db) for _ in range(LOOPS)]) for step_db in (0, 6))
    assert_scores_give_the_rates(ds, null, present)
    assert_rms(ds.position_rmse, errors**2)


def test_learned(example, rng):
    script = example("learned", sinr_db=[10, 20])
    ds, M, v = script["ds"], clutter(8), vectors([0], 8)[:, 0]

    def scores(sinr_db):
        X = np.linalg.cholesky(M) @ gaussian(rng, LOOPS, 8, 25)
        primary = X[..., :1] + amplitude(sinr_db, v, M) * v[:, None] * gaussian(rng, LOOPS, 1, 1)
        return script["network"](primary, X[..., 1:], v)

    assert_scores_give_the_rates(ds.sel(detector="network", target_offset=0, sinr_db=10), scores(-np.inf), scores(10))
    beside = ds.sel(target_offset=3, sinr_db=20)
    assert beside.pd_high.sel(detector="network") < beside.pd_low.sel(detector="Kelly")


def test_jammers(example, rng):
    grid, truth = np.arange(-30.0, 31, 2), np.array([-20, 5, 15])
    ds = example("jammers", {"element_jnr_db": [-12, -5]}, grid={"start": -30, "stop": 30, "step": 2})["ds"].sel(
        detector="MDL"
    )

    def trial(element_jnr_db):
        X = gaussian(rng, 12, 32) + 10 ** (element_jnr_db / 20) * vectors(truth, 12) @ gaussian(rng, 3, 32)
        U, singular, _ = np.linalg.svd(X)
        tails = [singular[count:] ** 2 for count in range(6)]
        fits = [32 * (len(tail) * np.log(tail.mean()) - np.log(tail).sum()) for tail in tails]
        count = np.argmin([fit + count * (24 - count) * np.log(32) / 2 for count, fit in enumerate(fits)])
        spectrum = 1 / np.linalg.norm(U[:, count:].conj().T @ vectors(grid, 12), axis=0)
        peaks = [at for at in np.argsort(-spectrum) if spectrum[at] == spectrum[max(at - 1, 0) : at + 2].max()]
        distances = abs(truth[:, None] - grid[peaks[: max(count, 1)]]).min(axis=1)
        return tails[0][0] / tails[0].sum(), count, np.mean(distances**2)

    null, faint, strong = (
        np.transpose([trial(element_jnr_db) for _ in range(300)]) for element_jnr_db in (-np.inf, -12, -5)
    )
    assert_scores_give_the_rates(ds.sel(element_jnr_db=-12), null[0], faint[0])
    cell = ds.sel(element_jnr_db=-5)
    assert_rate(cell.pcc, (strong[0] > float(cell.threshold)) & (strong[1] == 3))
    assert_rms(cell.rmse, strong[2][strong[1] > 0])


def test_mimo_ghosts(example, rng):
    grid = {"start": 5, "stop": 29, "step": 6}
    ds = example("mimo_ghosts", sinr_db=[2, 4], grid=grid, max_order=1)["ds"].sel(sinr_db=2, detector="GLRT-D")
    transmitter, receiver = np.divmod(np.arange(12), 4)

    def ghost(angle):
        sine = np.sin(np.radians(angle))
        return (np.exp(4j * np.pi * transmitter * sine) + np.exp(1j * np.pi * receiver * sine)) / 2

    def glrt(sinr_db):
        signature = 1 + np.exp(2j * np.pi * rng.random()) * ghost(17)
        Z = gaussian(rng, 12, 8) + np.sqrt(10 ** (sinr_db / 10) / 12) * np.outer(signature, gaussian(rng, 8))
        R = gaussian(rng, 12, 36)
        W = np.linalg.inv(np.linalg.cholesky(R @ R.conj().T))
        Y = W @ Z @ np.linalg.inv(np.linalg.cholesky(np.eye(8) + (W @ Z).conj().T @ W @ Z)).conj().T
        models = [np.ones((12, 1))] + [np.column_stack([np.ones(12), ghost(angle)]) for angle in range(5, 30, 6)]
        shares = np.array([np.linalg.norm(np.linalg.qr(W @ V)[0].conj().T @ Y, 2) ** 2 for V in models])
        penalised = -(36 + 8 - 12) * np.log(1 - shares) - 12 * (np.arange(6) > 0)
        return penalised.max(), penalised.argmax() > 0

    (null, _), (present, has_echo) = (np.transpose([glrt(sinr_db) for _ in range(300)]) for sinr_db in (-np.inf, 2))
    assert_scores_give_the_rates(ds, null, present)
    assert_rate(ds.pcc, (present > float(ds.threshold)) & (has_echo > 0))
