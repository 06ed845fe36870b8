"""The built-in detectors with a caller's own steering vector, subspace and candidates."""

import formulas
import numpy as np
import pytest
from formulas import clutter, gaussian, snapshots, vectors
from scipy import stats

import detectors
from detectors import InputError
from detectors.catalogue import Assumptions, built_in
from detectors.scenes import FieldBlock
from detectors.search import DictionarySearch
from detectors.thresholds import exact_pd, exact_threshold

N = 7
ANGLES = np.array([-20.0, -11, -4, 5, 10, 18])


def cells(count=4, L=3, K=15, sinr_db=10):
    return snapshots(np.random.default_rng(3), count, sinr_db, (10,), N=N, L=L, K=K)[:2]


def subspace(*shape):
    return gaussian(np.random.default_rng(4), *shape)


def scene_scores(label, fields, shared=("steering",), knows_covariance=False):
    """A detector's scores as a sweep gets them from a block of a user's scene."""
    trials, _, L = fields["primary"].shape
    block = FieldBlock(trials, np.random.default_rng, fields, shared, knows_covariance)
    search = DictionarySearch("exhaustive", 4, N, block.steering.shape[2], 0)
    K = None if knows_covariance else fields["secondary"].shape[2]
    detector = built_in(label)
    measure = detector.cheapest_measure(detector.measure(Assumptions(search, search, L, K)))
    return detector.decide(measure(block), measure)[0]


@pytest.mark.parametrize("label", ["AMF", "ACE", "Kelly", "ED"])
@pytest.mark.parametrize("rank", [1, 2, 3, N])
@pytest.mark.parametrize(("L", "K", "sinr_db"), [(1, 15, 10), (1, N, 50), (2, 15, None), (20, 9, 30)])
def test_each_subspace_score_equals_its_formula(label, rank, L, K, sinr_db):
    primary, secondary = cells(L=L, K=K, sinr_db=sinr_db)
    for steering in (subspace(N, rank), subspace(4, N, rank)):
        trials = zip(primary, secondary, np.broadcast_to(steering, (4, N, rank)), strict=True)
        expected = [formulas.subspace_score(label, *trial) for trial in trials]
        scores, orders, _ = detectors.score(primary, secondary, detector=label, steering=steering)
        np.testing.assert_allclose(scores, expected, rtol=1e-7)
        assert not orders.any()


@pytest.mark.parametrize("rank", [1, 2, 3])
def test_false_alarms_and_detections_follow_the_exact_laws(rank):
    rng, trials, K = np.random.default_rng(rank), 20_000, 12
    steering, root = subspace(N, rank), np.linalg.cholesky(clutter(N))
    signature = steering @ gaussian(rng, rank, 1)
    signature *= 10 ** (12 / 20) / np.linalg.norm(np.linalg.solve(root, signature))
    noise, secondary = root @ gaussian(rng, trials, N, 1), root @ gaussian(rng, trials, N, K)
    for label in ("AMF", "ACE", "Kelly"):
        threshold = exact_threshold(label, 0.02, N=N, K=K, rank=rank)
        pd = float(exact_pd(label, threshold, 12, N=N, K=K, rank=rank))
        for primary, rate in ((noise, 0.02), (noise + signature, pd)):
            count = (detectors.score(primary, secondary, detector=label, steering=steering)[0] > threshold).sum()
            assert stats.binomtest(count, trials, rate).pvalue > 1e-4


@pytest.mark.parametrize("label", ["GIC-D", "GLRT-D", "SCALE-D", "TEXTURE-D", "Rao", "Kelly"])
@pytest.mark.parametrize("estimator", ["sample", "persymmetric"])
def test_an_arrays_own_vectors_as_signatures_give_its_results(label, estimator):
    options = {"detector": label, "max_order": 2, "estimator": "sample" if label == "TEXTURE-D" else estimator}
    signatures = {"steering": np.ones(N, int), "candidates": vectors(ANGLES, N), "candidate_angles": ANGLES}
    data = cells(L=12, sinr_db=20)
    supplied, of_array = detectors.score(*data, **signatures, **options), detectors.score(*data, grid=ANGLES, **options)
    for result, expected in zip(supplied, of_array, strict=True):
        np.testing.assert_allclose(result, expected, rtol=1e-8)


def test_a_scene_may_give_real_numbers_a_vector_for_each_trial_and_a_known_covariance():
    primary, secondary = (part.real.astype(np.float32) for part in cells())
    steering = subspace(4, N).real
    fields = {"primary": primary, "secondary": secondary, "steering": steering, "true_covariance": clutter(N)}
    known = np.linalg.cholesky(N * clutter(N))
    for knows, training in ((False, secondary.astype(float)), (True, [known] * 4)):
        trials = zip(primary.astype(float), training, steering[..., None], strict=True)
        expected = [formulas.subspace_score("AMF", *trial) for trial in trials]
        np.testing.assert_allclose(scene_scores("AMF", fields, ("true_covariance",), knows), expected, rtol=1e-9)


@pytest.mark.parametrize(("usual", "published"), [("AMF", "GAMF"), ("ACE", "GASD")])
def test_a_detector_under_its_usual_name_shares_the_splitting_runs(usual, published):
    assert built_in(usual).definition() == built_in(published).definition() == {"detector": published}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"detector": "Rao", "steering": subspace(N, 2)}, "Rao.*rank 2"),
        ({"detector": "W-ABORT", "steering": subspace(N, 2), "primary": cells(L=1)[0]}, "W-ABORT.*rank 2"),
        ({"detector": "GIC-D"}, "`candidates`"),
        ({"tolerance_phase_deg": 2}, "tolerance.phase_deg"),
        ({"steering": np.zeros(N)}, "`steering` is zero"),
        ({"steering": np.ones((N, 2))}, "`steering`.*repeats"),
        ({"steering": subspace(N, N + 1)}, "8 columns"),
        ({"steering": subspace(4, N)}, r"steering has shape \(4, 7\)"),
        ({"steering": subspace(3, N, 1)}, r"steering is a batch of shape \(3,\)"),
        ({"steering": np.full(N, np.nan)}, "steering does not hold finite"),
        ({"steering": None, "candidates": subspace(N, 5)}, "Give steering"),
        ({"candidate_angles": ANGLES}, "Give candidates"),
        ({"candidates": subspace(N, 5), "candidate_angles": ANGLES}, "each of the 5 candidates"),
        ({"target": 3}, "target describes an array"),
        ({"secondary": np.ones((N, 15))}, "singular"),
    ],
)
def test_what_has_no_meaning_with_signatures_is_refused_by_name(options, message):
    primary, secondary = cells()
    with pytest.raises(InputError, match=message):
        detectors.score(
            **{"primary": primary, "secondary": secondary, "detector": "AMF", "steering": [1] * N} | options
        )


@pytest.mark.parametrize("label", ["AMF", "Kelly"])
@pytest.mark.parametrize(
    ("name", "place", "value", "message"),
    [
        ("secondary", np.s_[2, 3], 0, "`secondary`: row 3"),
        ("secondary", np.s_[2, :, :10], 0, "`secondary`: 10 of its K=15 snapshots are all zero"),
        ("secondary", np.s_[2, :3], 1, "`secondary`: its K=15 snapshots span only 5 of the N=7"),
        ("secondary", np.s_[2, 0, 0], np.nan, "`secondary` holds NaN"),
        ("primary", np.s_[2, 0, 0], np.inf, "`primary` holds NaN"),
        ("steering", np.s_[:], 0, "`steering` is zero"),
        ("true_covariance", np.s_[2], 1, "`true_covariance`.*singular"),
    ],
)
def test_a_scenes_unusable_trial_is_explained(label, name, place, value, message):
    primary, secondary = cells()
    covariances = np.tile(clutter(N), (4, 1, 1))
    fields = {"primary": primary, "secondary": secondary, "steering": np.ones(N), "true_covariance": covariances}
    fields[name][place] = value
    with pytest.raises(InputError, match=message):
        scene_scores(label, fields, knows_covariance=name == "true_covariance")
