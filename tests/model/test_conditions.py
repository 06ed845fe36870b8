"""The conditions beyond the paper's, and the further detectors' laws. Tolerances are four standard errors."""

import numpy as np
import pytest
from formulas import classical_pd
from helpers import SMALL, config, undisturbed
from scipy import optimize, special, stats

import sweep
from detectors.model import to_gamma
from detectors.model._noise import FullNoise, LongNoise, Noise
from sweep.plan._plan import Plan


def drawn(*overrides, count=4000):
    """Primary and secondary snapshots of a sweep's trials."""
    experiment = Plan.of(config("sinr_db=0", "detector=GAMF", "cnr_db=-200", *overrides)).jobs[0][1].trials.experiment
    blocks = [experiment.scene.draw(first, 100) for first in range(0, count, 100)]
    return np.concatenate([block.primary for block in blocks]), np.concatenate(
        [block.field("secondary") for block in blocks]
    )


def follows(sample, law):
    return stats.kstest(np.ravel(sample), law).pvalue > 1e-4


@pytest.mark.parametrize("shape", [0.5, 3])
@pytest.mark.parametrize("per", ["snapshot", "cell"])
def test_textured_interference_is_k_distributed(shape, per):
    def k_law(power):
        return 1 - 2 / special.gamma(shape) * (shape * power) ** (shape / 2) * special.kv(
            shape, 2 * np.sqrt(shape * power)
        )

    primary, secondary = (
        abs(each) ** 2
        for each in drawn(
            "scenario=noise", "N=3", "L=2", "K=5", f"texture_shape={shape}", f"texture_per={per}", "cell_power_db=6"
        )
    )
    primary /= 10**0.6
    assert follows(primary[:, 0, 1], k_law)
    assert follows(secondary[:, 2, 4], k_law)
    for products, shared in (
        (primary[:, 0, 0] * primary[:, 1, 0], True),
        (primary[:, 0, 0] * primary[:, 0, 1], per == "cell"),
        (secondary[:, 0, 0] * secondary[:, 1, 0], True),
        (secondary[:, 0, 0] * secondary[:, 0, 1], False),
    ):
        assert products.mean() == pytest.approx(1 + shared / shape, abs=4 * stats.sem(products))


@pytest.mark.parametrize("swerling", range(5))
def test_each_swerling_model_has_its_law(swerling):
    amplitudes = (
        drawn("scenario=target", "N=1", "L=2", "K=1", "sinr_db=120", f"scenario.swerling={swerling}")[0][:, 0] / 1e6
    )
    power, shape = abs(amplitudes) ** 2, 1 + (swerling > 2)
    assert (
        follows(power[:, 1], stats.gamma(shape, scale=1 / shape).cdf) if swerling else np.allclose(power, 1, atol=1e-4)
    )
    assert np.allclose(*power.T, atol=1e-4) == (swerling not in (2, 4))
    assert follows(np.angle(amplitudes[:, 0] / amplitudes[:, 1]), stats.uniform(-np.pi, 2 * np.pi).cdf)


def test_a_steady_target_follows_the_noncentral_chi_squared_law(tmp_path):
    undisturbed(
        [
            *SMALL,
            "scenario=target",
            "scenario.swerling=0",
            "known=covariance",
            "detector=GAMF",
            "sinr_db=3",
            "trials=4000",
        ],
        tmp_path,
        name="a",
    )
    assert follows(2 * sweep.trials(tmp_path / "a").score, stats.ncx2(2 * 8, 2 * 8 * 10**0.3).cdf)


def test_array_errors_are_drawn_once_a_trial_for_all_its_data():
    words = ["scenario=target", "N=3", "L=2", "K=4"]
    clean, faulty = drawn(*words), drawn(*words, "array.gain_error_db=1", "array.phase_error_deg=10")
    gains = np.concatenate(faulty, axis=2) / np.concatenate(clean, axis=2)
    np.testing.assert_allclose(gains, np.broadcast_to(gains[..., :1], gains.shape))
    assert follows(20 * np.log10(abs(gains[..., 0])), "norm")
    assert follows(np.angle(gains[..., 0], deg=True) / 10, "norm")


@pytest.mark.parametrize("law", [Noise(5, 3, 3), LongNoise(3, 40, 7), FullNoise(3, 4, 6)], ids=str)
def test_every_form_of_noise_keeps_the_wishart_law_as_it_moves(law):
    rng = np.random.default_rng(0)
    white = law.draw(rng, 3000)
    for _ in range(5):
        primary, secondary = law.colour(white := law.move(rng, white, 0.7), np.eye(law.N))
    ones = np.ones(law.N) / law.N**0.5
    assert follows((abs(ones @ primary) ** 2).sum(axis=1), stats.gamma(law.L).cdf)
    assert follows((abs(ones @ secondary) ** 2).mean(axis=1) * law.K, stats.gamma(law.K).cdf)
    assert follows(abs(primary[:, -1].sum(axis=1)) ** 2 / primary.shape[2], "expon")  # the mean, at which cyclic starts


def within(exact, ds, name):
    """Twice the half-width of a 95% interval is about four standard errors."""
    return (abs(ds[name] - exact) < ds[f"{name}_high"] - ds[f"{name}_low"]).all()


@pytest.mark.parametrize(("pfa", "method"), [(1e-2, "counting"), (1e-6, "splitting")])
def test_the_classical_detectors_and_glrt_follow_their_exact_laws(tmp_path, pfa, method):
    words = [
        "N=4",
        "K=12",
        "scenario=target",
        "max_order=0",
        "sinr_db=12,18",
        f"pfa={pfa}",
        f"calibration.method={method}",
        "calibration.trials=96000",
        "trials=4000",
    ]
    ds = undisturbed([*words, "L=1", "detector=Kelly,Rao,ABORT,W-ABORT"], tmp_path).squeeze()
    for label in ds.detector.values:
        own = ds.sel(detector=label)
        level = optimize.brentq(
            lambda level, label=label: classical_pd(label, level, 0, 4, 12) - pfa,
            0.01,
            50 if label == "W-ABORT" else 0.999,
            xtol=1e-6,
        )
        assert within(level, own, "threshold")
        assert within([classical_pd(label, level, 10 ** (sinr / 10), 4, 12) for sinr in (12, 18)], own, "pd")
    glrt = undisturbed([*words, "L=5", "detector=GLRT-D"], tmp_path)
    assert within(-(12 + 5 - 4) * np.log1p(-stats.beta(5, 9).isf(pfa)), glrt, "threshold")


@pytest.mark.parametrize(
    "conditions",
    [
        "texture_shape=0.5",
        "texture_shape=1 texture_per=cell cell_power_db=3",
        "array.gain_error_db=2 known=covariance",
        "detector=TEXTURE-D",
        "estimator=toeplitz K=3",
    ],
)
def test_splitting_agrees_with_counting_under_the_conditions(tmp_path, conditions):
    words = [
        "N=4",
        "L=4",
        "K=10",
        "max_order=1",
        "grid.step=10",
        "detector=GIC-D",
        "rho=5",
        "sinr_db=0",
        "trials=1",
        *conditions.split(),
    ]
    split, count = (
        undisturbed([*words, f"calibration.method={method}", f"calibration.trials={trials}"], tmp_path).squeeze()
        for method, trials in (("splitting", 24_000), ("counting", 60_000))
    )
    assert "Splitting" not in split.warnings
    assert abs(split.threshold - count.threshold) < np.hypot(
        *(ds.threshold_high - ds.threshold_low for ds in (split, count))
    )


def test_the_invariant_detectors_keep_their_rate_where_the_papers_does_not(tmp_path):
    words = [
        *SMALL,
        "scenario=noise",
        "sinr_db=0",
        "detector=GIC-D,SCALE-D,TEXTURE-D",
        "trials=1e4",
        "calibration.trials=1e4",
    ]
    words += [
        "texture_shape=0.5,inf",
        "cell_power_db=-6,6",
        "calibration.texture_shape=inf",
        "calibration.cell_power_db=0",
    ]
    rates = undisturbed(words, tmp_path).pd.squeeze()
    for holding in (rates.sel(detector="TEXTURE-D"), rates.sel(detector="SCALE-D", texture_shape=np.inf)):
        np.testing.assert_allclose(holding, 0.01, atol=4 * (2 * 0.01 / 1e4) ** 0.5)
    assert (rates.sel(detector="GIC-D", cell_power_db=6) > 0.3).all()


def test_a_tolerance_restores_the_count_on_a_faulty_array(tmp_path):
    words = [
        "search=gridless",
        "detector=GIC-D",
        "sinr_db=20",
        "trials=500",
        "pfa=0.1",
        "calibration.trials=500",
        "array.gain_error_db=0.5",
        "array.phase_error_deg=3",
    ]
    ds = undisturbed([*words, "tolerance.gain_db=0,0.5", "tolerance.phase_deg=6*tolerance.gain_db"], tmp_path).squeeze()
    assert ds.pcc[0] < 0.05 < 0.95 < ds.pcc[1]
    assert ds.threshold[0] == ds.threshold[1]


@pytest.mark.parametrize("shape", [0.1, 0.5, 2, 50, 1e4])
def test_the_table_of_textures_is_the_gamma_laws_inverse(shape):
    normals = np.random.default_rng(0).uniform(-9, 9, 5000)
    law, tail = stats.gamma(shape), stats.norm.sf(abs(normals))
    expected = np.where(normals > 0, law.isf(tail), law.ppf(tail))
    np.testing.assert_allclose(to_gamma(normals, shape), expected, rtol=1e-12)
