"""Every built-in detector against its formula in plain NumPy."""

from itertools import combinations

import formulas
import numpy as np
import pytest
from formulas import Cell, clutter, compare, gaussian, snapshots, toeplitz_misfit, vectors

import detectors
from detectors import InputError
from detectors.catalogue._catalogue import CATALOGUE
from detectors.catalogue._estimators import estimate
from detectors.inputs._keys import SEARCHES
from detectors.model._noise import Training

LABELS = [label for label in CATALOGUE if label != "MIXED-D"]  # which tests/mixed checks
ANGLES = np.array([-20.0, -11, -4, 5, 10, 18])
SETS = [list(combinations(ANGLES, order)) for order in range(4)]
SMALL_SEARCH = {"grid": ANGLES, "max_order": 3}
SPARSE = np.column_stack([[0, 0.5, 2, 3.5, 4.5, 6.5, 7, 9.1], np.zeros(8)])
CIRCLE = 1.1 * np.column_stack([np.cos(np.arange(8) * np.pi / 4), np.sin(np.arange(8) * np.pi / 4)])


def cells(count=3, sinr_db=10, echoes=(10,), **sizes):
    return snapshots(np.random.default_rng(2), count, sinr_db, echoes, **{"N": 8, "L": 6, "K": 20} | sizes)[:2]


def check(label, primary, secondary, spacing=0.5, **options):
    array = {"positions": spacing} if np.ndim(spacing) else {}
    scores, orders, angles = detectors.score(primary, secondary, detector=label, **SMALL_SEARCH, **array, **options)
    expected = np.array(
        [
            formulas.score(label, *cell, SETS, spacing=spacing, **options)
            for cell in zip(primary, secondary, strict=True)
        ]
    )
    np.testing.assert_allclose(scores, expected[:, 0], rtol=1e-6)
    np.testing.assert_array_equal(orders, expected[:, 1])
    np.testing.assert_array_equal(np.isfinite(angles), np.arange(3) < orders[:, None])


@pytest.mark.parametrize("label", LABELS)
@pytest.mark.parametrize(
    ("L", "K", "sinr_db"), [(1, 20, 10), (1, 9, 60), (6, 9, 0), (30, 20, None), (30, 9, 20), (30, 40, 60)]
)
def test_each_score_equals_its_formula(label, L, K, sinr_db):
    if "ABORT" in label and L > 1:
        with pytest.raises(InputError, match=f"{label}.*L={L}"):
            detectors.score(*cells(L=L), detector=label)
    else:
        check(label, *cells(sinr_db=sinr_db, L=L, K=K))


@pytest.mark.parametrize("label", [label for label in LABELS if label != "TEXTURE-D"])
@pytest.mark.parametrize("estimator", ["persymmetric", "toeplitz"])
@pytest.mark.parametrize("K", [5, 20])
def test_each_estimator_equals_its_formula_also_below_n(label, estimator, K):
    check(label, *cells(L=1 if "ABORT" in label else 6, K=K), estimator=estimator)


@pytest.mark.parametrize("label", ["AMF", "ACE", "Kelly", "ED", "Rao", "GIC-D", "SCALE-D"])
def test_tylers_estimate_has_a_trace_of_n(label):
    check(label, *cells(), estimator="tyler")


@pytest.mark.parametrize("jnr_db", [-100, 50])
def test_the_toeplitz_estimate_is_at_the_highest_likelihood(jnr_db):
    jammer = vectors([13.3], 16)
    secondary = cells(20, N=16, K=20, M=clutter(16) + 10 ** (jnr_db / 10) * jammer @ jammer.conj().T)[1]
    for root, snapshot in zip(estimate("toeplitz", Training.of_snapshots(secondary)), secondary, strict=True):
        best = toeplitz_misfit(formulas.toeplitz(snapshot, 1e-10), snapshot)
        assert toeplitz_misfit(root @ root.conj().T / 16, snapshot) - best < 1e-3  # ten times the last step's promise


@pytest.mark.parametrize(("L", "K", "sinr_db"), [(1, 9, 0), (30, 9, 60), (5, 40, 20)])
def test_glrt_at_order_0_is_the_ratio_of_determinants(L, K, sinr_db):
    (Z,), (R,) = cells(1, sinr_db, (), L=L, K=K)
    S, v = R @ R.conj().T, vectors([0], 8)
    weights = np.linalg.solve(S, v)
    residual = Z - v @ (weights.conj().T @ Z) / np.vdot(v, weights)  # which minimises the determinant
    before, after = (np.linalg.slogdet(S + each @ each.conj().T)[1] for each in (Z, residual))
    assert detectors.score(Z, R, detector="GLRT-D", max_order=0)[0] == pytest.approx(
        (K + L - 8) * (before - after), rel=1e-6
    )


@pytest.mark.parametrize("search", ["exhaustive", "cyclic", "refined", "gridless"])
def test_scaling_leaves_the_invariant_scores_as_they_are(search):
    (primary, secondary), rng = cells(20, 0), np.random.default_rng(0)
    powers = np.exp(rng.normal(0, 3, (20, 1, 6))), np.exp(rng.normal(0, 3, (20, 1, 20)))
    for label, (one, other) in (("SCALE-D", (0.1, 7)), ("TEXTURE-D", powers)):
        plain = detectors.score(primary, secondary, detector=label, search=search)
        scaled = detectors.score(one * primary, other * secondary, detector=label, search=search)
        np.testing.assert_allclose(scaled[0], plain[0], rtol=1e-6)


@pytest.mark.parametrize("label", ["GLRT-D", "SCALE-D", "TEXTURE-D"])
def test_the_searches_rank_as_they_must_and_cyclic_does_not_stop_early(label):
    data = cells(100, 10, (10.4, 18.3), N=16, L=32, K=32)
    found = {
        search: detectors.score(*data, detector=label, search=search, max_order=2, penalty=0)[0] for search in SEARCHES
    }
    once = detectors.score(*data, detector=label, search="cyclic", max_order=2, penalty=0, cycles=1)[0]
    for lower, higher in (
        (once, found["cyclic"]),
        *(
            (found[a], found[b])
            for a, b in [("cyclic", "exhaustive"), ("exhaustive", "refined"), ("exhaustive", "gridless")]
        ),
    ):
        assert (higher >= lower * (1 - 1e-9)).all()
        assert higher.mean() > lower.mean()


def test_with_a_known_covariance_each_is_its_limit():
    (primary, _), M = cells(L=1), clutter(8)
    many = np.linalg.cholesky(M) @ np.tile(np.eye(8), 10_000) * 8**0.5
    for label, scale, offset in (("Kelly", 8e4, 0), ("Rao", 8e4, 0), ("ABORT", 32e4, 0.5), ("W-ABORT", 8e4, 1)):
        known = detectors.score(primary, covariance=M, detector=label)[0]
        np.testing.assert_allclose(
            scale * (detectors.score(primary, many, detector=label)[0] - offset), known, rtol=5e-3
        )
    np.testing.assert_allclose(
        *(detectors.score(primary, covariance=M, **own)[0] for own in ({"detector": "GLRT-D"}, {"rho": 11}))
    )


@pytest.mark.parametrize("positions", [SPARSE, CIRCLE], ids=["sparse", "circle"])
def test_any_array_equals_the_formulas(positions):
    primary, secondary = cells(4, 20, (10.3,), spacing=positions)
    for label in ("GIC-D", "GLRT-D", "TEXTURE-D", "Rao"):
        check(label, primary, secondary, positions)
    np.testing.assert_allclose(detectors.steering([3, -50], positions=positions), vectors([3, -50], 8, positions))
    options = {"max_order": 3, "grid": np.arange(-24.0, 25, 3), "target": 0.0}
    for cell in zip(primary, secondary, strict=True):
        for search in ("exhaustive", "cyclic"):
            fit = detectors.fit(*cell, search=search, positions=positions, **options)
            assert compare(fit, search, *cell, options | {"spacing": positions}) < 1e-8
        nearby = Cell(*cell, 0.0, positions).best(np.arange(2, 20, 1e-3)[:, None])
        for search, within in (("gridless", 1e-3), ("refined", 0.1)):
            fit = detectors.fit(*cell, search=search, positions=positions, max_order=1)
            assert fit.angles[1, 0] == pytest.approx(nearby[1][0], abs=within)
        signal = np.linalg.solve(
            np.linalg.cholesky(cell[1] @ cell[1].conj().T / 20), vectors([0, *fit.angles[1]], 8, positions)
        )
        assert np.linalg.norm(signal @ fit.amplitudes[1]) ** 2 == pytest.approx(fit.eigenvalue[1] / 6 - 1)


@pytest.mark.parametrize("search", ["exhaustive", "cyclic", "refined", "gridless"])
@pytest.mark.parametrize("shift", [0, -3.75])  # a shifted line takes the path of any array
def test_positions_that_spell_out_the_line_give_its_results(search, shift):
    data = cells(10, 10, (10.3, 18), N=16, L=32, K=32)
    line, spelled = (
        detectors.fit(*data, search=search, max_order=2, **own)
        for own in ({}, {"positions": np.arange(16) / 2 + shift})
    )
    np.testing.assert_allclose(spelled.eigenvalue, line.eigenvalue, rtol=1e-8)
    np.testing.assert_allclose(spelled.angles, line.angles, atol=1e-4)  # the climb stops at steps of 1e-5


def test_a_tolerance_changes_the_order_and_angles_as_its_formula_says_and_not_the_score():
    rng, (primary, secondary) = np.random.default_rng(0), cells(5, 30, L=32)
    gains = 1 + 0.08 * gaussian(rng, 5, 8, 1)
    data = gains * primary, gains * secondary
    plain, first = detectors.score(*data, **SMALL_SEARCH), detectors.fit(*data, **SMALL_SEARCH)
    scores, orders, angles = detectors.score(*data, **SMALL_SEARCH, tolerance_gain_db=0.5, tolerance_phase_deg=3)
    signal = vectors(np.insert(first.angles[:, 3], 0, 0, axis=1), 8) @ first.amplitudes[:, 3, :, None]
    noise = 0.25 * 32 * ((0.5 / 8.685889638) ** 2 + np.radians(3) ** 2) * (abs(signal) ** 2).mean(axis=1)
    loaded = data[1] @ data[1].conj().swapaxes(1, 2) / 20 + noise[..., None] * np.eye(8)
    second = detectors.score(data[0], covariance=loaded, **SMALL_SEARCH)
    np.testing.assert_array_equal(scores, plain[0])
    np.testing.assert_array_equal(angles, second[2])
    assert (orders == 1).all()
    assert (plain[1] > 1).all()


@pytest.mark.parametrize("detector", ["SCALE-D", "TEXTURE-D"])
def test_a_tolerance_restores_the_count_of_a_detector_that_takes_its_level_from_the_cell(detector):
    """At 200 trials, a rate of 0.95 lies three standard errors above 0.9."""
    rng = np.random.default_rng(0)
    gains = np.exp(rng.normal(0, 0.5 / 8.686, (200, 16, 1)) + 1j * rng.normal(0, np.radians(3), (200, 16, 1)))
    data = [gains * each for each in snapshots(rng, 200, 30, [10])[:2]]
    plain = detectors.score(*data, detector=detector, max_order=3)
    allowed = detectors.score(*data, detector=detector, max_order=3, tolerance_gain_db=0.5, tolerance_phase_deg=3)
    assert (plain[1] == 1).mean() < 0.1 < 0.9 < (allowed[1] == 1).mean()
    np.testing.assert_array_equal(allowed[0], plain[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"detector": "GLRT"}, "GLRT-D"),
        ({"penalty": 3}, "GIC-D has no option penalty"),
        ({"detector": "GLRT-D", "penalty": -1}, "penalty=-1"),
        ({"detector": "TEXTURE-D", "estimator": "toeplitz"}, "estimator=toeplitz.*TEXTURE-D"),
        ({"detector": "TEXTURE-D", "secondary": cells(K=8)[1]}, "TEXTURE-D.*needs K above N=8"),
        ({"estimator": "tyler", "secondary": cells(K=8)[1]}, "estimator=tyler.*K >= 9"),
        ({"estimator": "tyler", "tolerance_gain_db": 1}, "tolerance.*estimator=tyler"),
        ({"estimator": "toeplitz", "secondary": cells(K=3)[1]}, "K=3.*K >= 4"),
        ({"estimator": "toeplitz", "positions": [0, 1, 3, 4, 6, 7, 9, 10]}, "uniform line"),
        ({"estimator": "persymmetric", "positions": SPARSE}, "mirror image"),
        ({"positions": [0, 1, 2]}, "3 positions"),
        ({"positions": SPARSE.T}, "positions=.*pairs"),
        ({"positions": [0, 1, 2, 3, 4, 5, 6, 6]}, "two elements at 6"),
        ({"positions": SPARSE, "spacing": 0.4}, "spacing=0.4"),
        ({"tolerance_gain_db": -1}, "tolerance.gain_db=-1"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        detectors.score(**dict(zip(("primary", "secondary"), cells(), strict=True)) | options)


@pytest.mark.parametrize("function", [detectors.fit, detectors.score, detectors.detect])
@pytest.mark.parametrize(
    "name", ["primary", "secondary", "search", "max_order", "grid", "target", "spacing", "positions"]
)
@pytest.mark.parametrize("value", ["text", [[1, 2], [3]], {}, 1j])
def test_an_argument_of_a_wrong_type_is_named(function, name, value):
    with pytest.raises(InputError, match=name):
        function(**dict(zip(("primary", "secondary"), cells(), strict=True)) | {name: value})
