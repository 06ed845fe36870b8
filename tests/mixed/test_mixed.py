"""MIXED-D against its plain version, against exact laws, and in the scenes that it is made for."""

import functools

import numpy as np
import pytest
from helpers import needs, undisturbed
from mixed_cells import clutter, draw, normal, plain_answers
from scipy import special, stats

import detectors
from detectors.catalogue import Assumptions, built_in
from detectors.catalogue._surprise import beta_surprise, gamma_surprise
from detectors.inputs import InputError
from detectors.model import Geometry, Training
from detectors.search import DictionarySearch, Search, half_beamwidth

LINE = Geometry(10)
BENT = Geometry.of(None, 0.5, [[0.5 * n + 0.1 * (n % 3), 0.2 * (n % 2)] for n in range(10)])
COARSE = {"grid": np.arange(-30.0, 31, 3), "max_order": 2}
SCENES = {
    "noise": [],
    "target": [([0], 8)],
    "echo": [([0, 14], 3)],
    "source": [([16.3], 20)],
    "close sources": [([8], 15), ([11], 15)],
    "source with an echo": [([-11, 19], 10)],
    "echo and source": [([0, 14], 5), ([-19.5], 25)],
    "target and two sources": [([0], 8), ([16.3], 30), ([-50], 20)],
}
SMALL_SWEEP = ["N=8", "L=8", "K=16", "max_order=2", "grid.step=2"]

score = functools.partial(detectors.score, detector="MIXED-D")


def assert_equal_to_plain(found, answers):
    """A climb ends within about 1e-5°. That shows in the score where a strong source is removed at the angle found."""
    scores, orders, angles = found
    np.testing.assert_allclose(scores, [plain_score for plain_score, _ in answers], rtol=1e-3, atol=1e-3)
    for order, row, (_, echoes) in zip(orders, angles, answers, strict=True):
        np.testing.assert_allclose(row[:order], echoes, atol=0.01)


@pytest.mark.parametrize("search", ["exhaustive", "gridless"])
@pytest.mark.parametrize("scene", SCENES)
def test_it_equals_its_plain_version(scene, search):
    primary, secondary = draw(3, SCENES[scene], LINE, L=12, K=24)
    answers = plain_answers(primary, secondary, LINE, gridless=search == "gridless", **COARSE)
    assert_equal_to_plain(score(primary, secondary, search=search, **COARSE), answers)


@pytest.mark.parametrize("scene", SCENES)
def test_with_a_known_covariance_its_score_is_the_plain_versions(scene):
    primary, _ = draw(3, SCENES[scene], LINE, L=12, K=24)
    expected = [plain_score for plain_score, _ in plain_answers(primary, None, LINE, **COARSE)]
    np.testing.assert_allclose(score(primary, covariance=clutter(10), **COARSE)[0], expected, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize(("L", "K"), [(1, 24), (2, 10), (60, 14)])
def test_it_equals_its_plain_version_on_any_array_with_any_options(L, K):
    primary, secondary = draw(4, [([6, 21], 22), ([-15], 30)], BENT, L, K, look=6)
    answers = plain_answers(primary, secondary, BENT, look=6.0, guard=7, penalty=9, **COARSE)
    found = score(primary, secondary, positions=BENT.positions, target=6, guard_deg=7, penalty=9, **COARSE)
    assert_equal_to_plain(found, answers)


def test_surprises_are_exact_sums_also_beyond_the_range_of_floats():
    energies = np.array([0.0, 30, 600, 800, 1e5])
    poisson = [special.logsumexp(stats.poisson.logpmf(np.arange(32), energy)) for energy in energies]
    np.testing.assert_allclose(-gamma_surprise(energies, 32), poisson, rtol=1e-6, atol=1e-12)
    limits = np.array([1, 0.9, 0.5, 0.2, 1e-9])
    binomial = [special.logsumexp(stats.binom.logpmf(np.arange(500, 532), 531, limit)) for limit in limits]
    np.testing.assert_allclose(-beta_surprise(limits, 500, 32), binomial, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize(("N", "look"), [(16, 0.0), (64, 0.0), (16, 40.0)])
def test_the_default_guard_is_where_the_beam_has_half_its_power(N, look):
    guard = half_beamwidth(Geometry(N), look)
    phase = np.pi * (np.sin(np.radians(look)) - np.sin(np.radians(look - guard)))
    assert special.diric(phase, N) ** 2 == pytest.approx(0.5, abs=1e-3)


def usual_scores(trials, groups, detector="MIXED-D", **options):
    cells = draw(trials, groups, Geometry(16), L=32, K=32)
    return detectors.score(*cells, detector=detector, max_order=2, search="gridless", **options)


KELLYS_THRESHOLD = -np.log(0.01)  # for a Pfa of 0.01. MIXED-D's own is a little higher


@pytest.mark.parametrize(
    "groups",
    [
        [([5], 0)],
        [([10.3], 40)],
        [([28], 30)],
        [([5], 20), ([-5], 20)],
        [([5], 15), ([7], 15)],
        [([10.3], 20), ([-14.5], 10)],
    ],
)
def test_sources_do_not_fool_it(groups):
    declared = (usual_scores(400, groups)[0] > KELLYS_THRESHOLD).sum()
    assert declared <= stats.binom.isf(1e-3, 400, 0.02)


def test_a_strong_source_inside_the_guard_is_taken_for_the_target():
    assert (usual_scores(50, [([4], 30)])[0] > KELLYS_THRESHOLD).mean() < 0.1
    assert (usual_scores(50, [([4], 30)], guard_deg=6)[0] > KELLYS_THRESHOLD).all()


@pytest.mark.parametrize("others", [[], [([-14.5], 20)], [([-14.5], 40), ([40], 20)]])
def test_it_finds_the_target_and_its_own_echo_where_kellys_test_is_blind(others):
    scores, orders, angles = usual_scores(100, [([0, 10], 5), *others])
    assert (scores > 2 * KELLYS_THRESHOLD).all()
    assert (orders == 1).mean() >= 0.95
    assert abs(angles[orders == 1, 0] - 10).max() < 2
    kelly = usual_scores(100, [([0, 10], 5), *others], "Kelly")[0]
    assert (kelly > stats.beta.isf(0.01, 32, 17)).mean() < 0.5


def test_a_tolerance_mends_the_count_and_leaves_the_score():
    primary, secondary = draw(60, [([0, 10], 25), ([-14.5], 35)], Geometry(16), L=32, K=32)
    gains = 1 + 0.08 * normal(np.random.default_rng(1), 60, 16, 1)
    cells, options = (gains * primary, gains * secondary), {"max_order": 3, "search": "gridless"}
    strict = score(*cells, **options)
    tolerant = score(*cells, tolerance_gain_db=0.5, tolerance_phase_deg=3, **options)
    np.testing.assert_array_equal(tolerant[0], strict[0])
    assert (tolerant[1] == 1).mean() > 0.85 > (strict[1] == 1).mean()


def groups_measure(search, K=32):
    return built_in("MIXED-D").measure(Assumptions(search, search, 32, K))


@pytest.mark.parametrize("target", [[], [([0], 10)], [([0], 50)], [([0, 10], 10)], [([0, 10], 50)]])
def test_it_lists_the_other_sources_whether_the_target_is_absent_weaker_or_stronger(target):
    array = Geometry(16)
    primary, secondary = draw(20, [*target, ([-14.5], 30), ([40], 15)], array, L=32, K=32)
    others = groups_measure(Search("gridless", 2, array=array)).other_sources(primary, Training.of_snapshots(secondary))
    by_angle = others.angles[:, :2, 0].argsort(axis=1)
    angles, powers_db = (np.take_along_axis(values[:, :2, 0], by_angle, 1) for values in others)
    np.testing.assert_allclose(angles, np.broadcast_to([-14.5, 40], (20, 2)), atol=0.5)
    assert np.isnan(others.angles[:, :2, 1]).mean() > 0.9
    assert np.isnan(others.angles[:, 2]).mean() > 0.8
    look = array.steering(0.0)
    unit_db = -10 * np.log10(101 * (look.conj() @ np.linalg.solve(clutter(16), look)).real)
    np.testing.assert_allclose(powers_db.mean(axis=0), unit_db + np.array([30, 15]), atol=1.5)


def white_cells(groups, N, L, trials=40):
    """Cells of unit noise. A group is (angles, amplitudes)."""
    rng = np.random.default_rng(0)
    primary = normal(rng, trials, N, L)
    for angles, amplitudes in groups:
        primary += (detectors.steering(angles, N=N) @ amplitudes)[:, None] * normal(rng, trials, 1, L)
    return primary


@pytest.mark.parametrize(
    ("echoes", "amplitudes", "source", "K"),
    [([], [30], 3, None), ([], [10], 10, None), ([], [10], 10, 32), ([-12], [10, 5], 8, None)],
)
def test_a_source_that_is_no_stronger_than_the_target_is_not_its_echo(echoes, amplitudes, source, K):
    primary = white_cells([([0, *echoes], amplitudes), ([20], [source])], N=16, L=32)
    interference = {"secondary": normal(np.random.default_rng(1), 40, 16, K)} if K else {"covariance": np.eye(16)}
    _, orders, angles = score(primary, search="gridless", max_order=2, **interference)
    assert (orders == len(echoes)).mean() >= 0.95
    assert (abs(angles[orders == len(echoes), : len(echoes)] - echoes) < 0.2).all()


@pytest.mark.parametrize("L", [1, 2, 4, 32])
def test_a_true_echo_is_counted_as_glrt_d_counts_it(L):
    primary = white_cells([([0, 20], [3, 1])], N=12, L=L)
    options = {"covariance": np.eye(12), "search": "gridless", "max_order": 2}
    np.testing.assert_array_equal(score(primary, **options)[1], score(primary, detector="GLRT-D", **options)[1])


def test_three_strong_sources_are_listed_once_each_at_their_own_powers():
    primary = white_cells([([20], [30]), ([-20], [20]), ([45], [14])], N=8, L=20)
    search = Search("gridless", 2, array=Geometry(8))
    measure = built_in("MIXED-D").measure(Assumptions(search, search, 20, None))
    angles, powers_db = measure.other_sources(primary, Training.of_snapshots(np.sqrt(8) * np.eye(8)[None]), np.inf)
    assert np.isnan(angles[:, :, 1]).mean() > 0.95
    by_angle = angles[:, :, 0].argsort(axis=1)
    assert (abs(np.take_along_axis(angles[:, :, 0], by_angle, 1) - [-20, 20, 45]) < 0.3).all(axis=1).mean() >= 0.95
    medians = np.nanmedian(np.take_along_axis(powers_db[:, :, 0], by_angle, 1), axis=0)
    np.testing.assert_allclose(medians, 20 * np.log10([20, 30, 14]), atol=0.7)  # one cell gives each to 1 dB


def test_the_two_guards_are_not_mistaken_for_each_other():
    cell = {"primary": white_cells([], N=8, L=4, trials=1), "covariance": np.eye(8), "max_order": 1}
    with pytest.raises(InputError, match="guard_deg=0"):
        score(**cell, guard_deg=0)
    with pytest.raises(InputError, match="Kelly has no option guard_deg"):
        score(**cell, detector="Kelly", guard_deg=3)
    with pytest.warns(UserWarning, match="guard=10 has no effect .* use guard_deg"):
        score(**cell, guard=10)


def test_cells_may_share_their_secondary_data_and_do_not_affect_each_other():
    primary, secondary = draw(6, SCENES["echo and source"], LINE, L=12, K=24)
    primary[::2] = draw(3, [], LINE, L=12, K=24)[0]
    together = score(primary, secondary[0], **COARSE)[0]
    np.testing.assert_allclose(together, [score(cell, secondary[0], **COARSE)[0] for cell in primary], rtol=1e-9)


def test_it_needs_no_echoes_and_no_signal_and_refuses_what_is_not_finite():
    primary, secondary = draw(20, [([0], 15), ([16.3], 30)], LINE, L=12, K=24)
    assert (score(primary, secondary, max_order=0)[0] > KELLYS_THRESHOLD).all()
    assert (score(0 * primary, secondary, **COARSE)[0] < 1e-9).all()
    primary[3, 0, 0] = np.nan
    with pytest.raises(InputError, match="primary"):
        score(primary, secondary, **COARSE)


@pytest.mark.parametrize(
    "word", ["search=cyclic", "known=angles", "known=both", "estimator=toeplitz", "estimator=tyler"]
)
def test_what_has_no_meaning_for_it_is_refused_by_name(word, tmp_path):
    with pytest.raises(InputError, match=f"{word} .*MIXED-D"):
        undisturbed([*SMALL_SWEEP, "detector=MIXED-D", word], tmp_path)


def test_a_scenes_own_candidates_are_refused():
    with pytest.raises(InputError, match=r"MIXED-D .*`candidates`"):
        groups_measure(DictionarySearch("exhaustive", 2, 16, 1, 20))


def test_in_a_sweep_it_holds_its_rate_beside_detectors_that_do_not(tmp_path):
    words = ["detector=MIXED-D,GLRT-D", "scenario.sources=[-19]", "sinr_db=20", "pfa=0.05", "extras=pfa_true"]
    words += ["calibration.trials=2000", "+detectors.MIXED-D.guard=5,7", "trials=300", "scenario.angles=[15]"]
    ds = undisturbed([*SMALL_SWEEP, *words], tmp_path).squeeze()
    mixed, glrt = ds.sel(detector="MIXED-D"), ds.sel(detector="GLRT-D")
    assert (mixed.pd > 0.99).all()
    assert (mixed.pcc > 0.9).all()
    assert (mixed.pfa_true_low < 0.05 * 1.5).all()
    assert (glrt.pfa_true > 0.99).all()
    assert mixed.sizes["MIXED-D_guard"] == 2


def test_splitting_and_counting_give_it_the_same_threshold(tmp_path):
    words = [*SMALL_SWEEP, "max_order=1", "detector=MIXED-D", "sinr_db=0", "pfa=0.003", "trials=100"]
    split, counted = (
        undisturbed([*words, f"calibration.method={method}", "calibration.trials=2e4"], tmp_path).squeeze()
        for method in ("splitting", "counting")
    )
    assert split.threshold_low < counted.threshold_high
    assert counted.threshold_low < split.threshold_high
    assert split.threshold_high - split.threshold_low < 1


@pytest.mark.parametrize("study", ["mixed_false_alarms", "mixed_pd", "benchmark"])
def test_the_studies_can_be_planned_with_it(study):
    assert needs(f"study={study}", "detector=MIXED-D")
