import numpy as np
import pytest
from dictionaries import BruteForce, error_on_a_random_dictionary, search
from formulas import gaussian, snapshots, vectors

from detectors import InputError
from detectors.model import Geometry
from detectors.search import Search, run_search

METHODS = ["exhaustive", "cyclic"]


def problem(trials=3, N=8, L=4, size=7):
    rng = np.random.default_rng(0)
    return gaussian(rng, trials, N, L), gaussian(rng, trials, N, 2 * N), gaussian(rng, N), gaussian(rng, N, size)


@pytest.mark.parametrize("method", METHODS)
def test_random_dictionaries_equal_brute_force(method):
    assert max(error_on_a_random_dictionary(method, seed) for seed in range(25)) < 1e-9


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("form", ["plain", "joint", "relative", "normalised"])
def test_an_arrays_own_vectors_give_the_results_of_its_search(method, form):
    rng = np.random.default_rng(1)
    primary, secondary, _ = snapshots(rng, 40, 0, (10, 18))
    angles = rng.permutation(np.arange(-25.0, 26))  # with the look direction
    expected = run_search(Search(method, array=Geometry(16)), primary, secondary, form=form)
    results = search(method, 4, primary, secondary, vectors([0], 16)[:, 0], vectors(angles, 16), angles, form)
    np.testing.assert_array_equal(results.angles, expected.angles)
    for name in ("eigenvalue", "energy", "history"):
        np.testing.assert_allclose(getattr(results, name), getattr(expected, name), rtol=1e-9)
    products = [fit.amplitudes * fit.amplitudes[..., :1].conj() for fit in (results, expected)]  # the phase is free
    np.testing.assert_allclose(*products, rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_zero_repeated_and_parallel_candidates_and_any_scale_change_nothing(method):
    primary, secondary, steering, candidates = problem(20)
    clean = search(method, 4, primary, secondary, steering, candidates)
    scales = np.array([1e-200, 1e200, 1j, -3, 1, 1e-5, 1e5])
    rounded = candidates.astype(np.complex64)
    messy = np.column_stack([scales * candidates, 2j * steering, 0 * steering, rounded, steering, -candidates])
    results = search(method, 4, primary, secondary, 1e-170 * steering, messy)
    np.testing.assert_array_equal(results.angles, clean.angles)
    np.testing.assert_allclose(results.eigenvalue, clean.eigenvalue, rtol=1e-10)
    applied = np.insert(scales[clean.angles[:, 4].astype(int)], 0, 1e-170, axis=1)
    np.testing.assert_allclose(abs(results.amplitudes[:, 4] * applied), abs(clean.amplitudes[:, 4]), rtol=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_dependent_candidates_explain_no_more_than_their_span(method):
    primary, secondary, steering, pair = problem(10, size=2)
    candidates = np.column_stack([pair, steering]) @ gaussian(np.random.default_rng(1), 3, 8)
    results = search(method, 5, primary, secondary, steering, candidates)
    for at in range(10):
        span = BruteForce(primary[at], secondary[at], steering, pair).eigenvalue([0, 1])
        np.testing.assert_allclose(results.eigenvalue[at, 2:], span, rtol=1e-9)
    assert np.isfinite(results.amplitudes).all()


@pytest.mark.parametrize("method", METHODS)
def test_each_trial_has_its_own_candidates_and_labels_and_may_have_too_few(method):
    primary, secondary, _, _ = problem(8)
    rng = np.random.default_rng(2)
    steering, candidates, labels = gaussian(rng, 8, 8), gaussian(rng, 8, 8, 7), rng.normal(size=(8, 7))
    counts = [7, 0, 4, 1, 7, 3, 2, 5]
    for at, count in enumerate(counts):
        candidates[at, :, count:] = steering[at, :, None] if at % 2 else 0
    results = search(method, 4, primary, secondary, steering, candidates, labels)
    for at, count in enumerate(counts):
        brute = BruteForce(primary[at], secondary[at], steering[at], candidates[at, :, :count])
        for order in range(5):
            echoes = min(order, count)
            assert results.eigenvalue[at, order] == pytest.approx(getattr(brute, method)(echoes), rel=1e-9)
            angles = results.angles[at, order]
            assert np.isnan(angles[echoes:]).all()
            assert (np.diff(angles[:echoes]) > 0).all()
            chosen = [list(labels[at]).index(angle) for angle in angles[:echoes]]
            signature = brute.columns[:, [-1, *chosen]] @ results.amplitudes[at, order, : echoes + 1]
            explained = np.linalg.norm(signature.conj() @ brute.data) ** 2
            assert explained == pytest.approx(results.eigenvalue[at, order], rel=1e-9)


def test_a_space_time_size_with_one_snapshot_equals_brute_force():
    primary, secondary, steering, candidates = problem(1, N=250, L=1, size=9)
    brute = BruteForce(primary[0], secondary[0], steering, candidates)
    for method in METHODS:
        expected = [getattr(brute, method)(order) for order in range(5)]
        results = search(method, 4, primary, secondary, steering, candidates)
        np.testing.assert_allclose(results.eigenvalue[0], expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"steering": np.zeros(8)}, "`steering` is zero"),
        ({"steering": np.ones(7)}, r"`steering` has the shape \(7,\)"),
        ({"candidates": np.ones((2, 8, 7))}, r"`candidates` has the shape \(2, 8, 7\)"),
        ({"candidates": np.full((8, 7), np.inf)}, "`candidates` holds NaN or infinity"),
        ({"labels": np.arange(6)}, "`candidate_angles` has the shape"),
        ({"labels": np.full(7, np.nan)}, "`candidate_angles` holds NaN"),
    ],
)
def test_bad_signatures_are_named(change, message):
    primary, secondary, steering, candidates = problem()
    with pytest.raises(InputError, match=message):
        search("exhaustive", 2, primary, secondary, **{"steering": steering, "candidates": candidates} | change)
