"""The stand-in generator gives NumPy's laws and shapes, and refuses the scenes that splitting cannot move."""

import copy

import numpy as np
import pytest
from scipy import stats

from detectors.scenes._stand_in import CannotSplit, StandIn, stand_in_width

CONTINUOUS = [
    ("standard_normal", (), stats.norm()),
    ("normal", (2, 3), stats.norm(2, 3)),
    ("lognormal", (0.5, 2), stats.lognorm(2, scale=np.exp(0.5))),
    ("standard_exponential", (), stats.expon()),
    ("exponential", (3,), stats.expon(scale=3)),
    ("rayleigh", (2,), stats.rayleigh(scale=2)),
    ("weibull", (0.7,), stats.weibull_min(0.7)),
    ("pareto", (2.5,), stats.lomax(2.5)),
    ("laplace", (1, 2), stats.laplace(1, 2)),
    ("standard_gamma", (0.3,), stats.gamma(0.3)),
    ("gamma", (24, 0.5), stats.gamma(24, scale=0.5)),
    ("chisquare", (5,), stats.chi2(5)),
    ("beta", (2, 30), stats.beta(2, 30)),
    ("standard_t", (4,), stats.t(4)),
]
UNIFORM = [("random", (), stats.uniform()), ("uniform", (-1, 3), stats.uniform(-1, 4))]
DISCRETE = [
    lambda rng, n: rng.integers(5, size=n),
    lambda rng, n: rng.integers(-2, 3, n, dtype=np.int8, endpoint=True),
    lambda rng, n: rng.integers(2, size=n, dtype=bool),
    lambda rng, n: rng.choice(4, n),
    lambda rng, n: rng.choice([3.0, 5.0, 7.0, 9.0], size=n, p=[0.1, 0, 0.6, 0.3]),
    lambda rng, n: rng.binomial(6, 0.3, n),
    lambda rng, n: rng.poisson(1.5, n).clip(max=6),
    lambda rng, n: rng.permuted(np.tile([1, 2, 3], (n, 1)), axis=1) @ [100, 10, 1],
]


def stand_in_for(draw, trials):
    return StandIn(np.random.default_rng(1).standard_normal((trials, stand_in_width(draw))))


@pytest.mark.parametrize(("method", "parameters", "law"), CONTINUOUS, ids=[case[0] for case in CONTINUOUS])
def test_a_draw_has_the_tail_probability_of_its_normal_far_into_both_tails(method, parameters, law):
    normals = np.linspace(-9, 9, 37)
    values = getattr(StandIn(normals[:, None]), method)(*parameters, size=len(normals))
    np.testing.assert_allclose(law.cdf(values), stats.norm.cdf(normals), rtol=1e-7)
    np.testing.assert_allclose(law.sf(values), stats.norm.sf(normals), rtol=1e-7)


@pytest.mark.parametrize(("method", "parameters", "law"), CONTINUOUS + UNIFORM)
def test_a_draw_has_the_law_that_numpy_gives_the_same_call(method, parameters, law):
    def draw(rng, trials):
        return getattr(rng, method)(*parameters, (trials, 2))

    for rng in (stand_in_for(draw, 2000), np.random.default_rng(2)):
        assert stats.kstest(draw(rng, 2000).ravel(), law.cdf).pvalue > 1e-4


@pytest.mark.parametrize("draw", DISCRETE)
def test_a_discrete_draw_has_numpys_values_type_and_frequencies(draw):
    ours, numpys = draw(stand_in_for(draw, 20_000), 20_000), draw(np.random.default_rng(2), 20_000)
    values, counts = np.unique(ours, return_counts=True)
    numpy_values, numpy_counts = np.unique(numpys, return_counts=True)
    np.testing.assert_array_equal(values, numpy_values, strict=True)
    assert stats.chi2_contingency([counts, numpy_counts]).pvalue > 1e-4


@pytest.mark.parametrize("shape", [0.05, 0.1, 0.5, 7, 1e4])
def test_one_gamma_shape_for_all_gives_what_a_shape_for_each_does(shape):
    normals = np.random.default_rng(0).uniform(-7, 9, (500, 1))
    for_each = StandIn(normals).gamma(np.full(500, shape))
    np.testing.assert_allclose(StandIn(normals).gamma(shape, size=500), for_each, rtol=1e-9)


def test_extreme_normals_stay_inside_each_range():
    rng = StandIn(np.array([[-30.0] * 4, [30.0] * 4]))
    assert rng.random(2).max() < 1
    assert rng.random(2, dtype=np.float32).max() < 1
    assert rng.integers(3, 10, 2).tolist() == [3, 9]
    assert rng.choice(4, 2, p=[0, 0.5, 0.5, 0]).tolist() == [1, 2]


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, n: rng.normal(loc=np.zeros((n, 1)), scale=[1, 2, 3]),
        lambda rng, n: rng.gamma([0, 2, 3], np.ones((n, 1))),
        lambda rng, n: rng.gamma(shape=[1, 2, 3], scale=2, size=[n, 3]),
        lambda rng, n: rng.beta(np.ones(n), 2),
        lambda rng, n: rng.integers([0, 10], [5, 20], (np.int64(n), 2)),
        lambda rng, n: rng.standard_normal((n, 2, 2), np.float32).view(np.complex64),
        lambda rng, n: rng.choice(np.eye(3), (n, 2)),
        lambda rng, n: rng.multivariate_normal([0, 1], np.eye(2), n),
        lambda rng, n: np.random.default_rng(rng).exponential(size=n),
        lambda rng, n: stats.invgamma.rvs(3, size=(n, 2), random_state=rng),
    ],
)
def test_shapes_types_and_means_are_numpys(draw):
    rng = stand_in_for(draw, 4000)
    ours, numpys = draw(rng, 4000), draw(np.random.default_rng(2), 4000)
    rng.finish()
    assert (ours.shape, ours.dtype) == (numpys.shape, numpys.dtype)
    assert np.all(abs(ours.mean(0) - numpys.mean(0)) <= 4 * numpys.std(0) * np.sqrt(2 / 4000))


def test_a_multivariate_normal_has_its_covariance():
    covariance = np.array([[2.0, -1.0, 0.3], [-1.0, 3.0, 0.5], [0.3, 0.5, 1.0]])
    columns = StandIn(np.eye(3)).multivariate_normal(np.zeros(3), covariance, 3)
    np.testing.assert_allclose(columns.T @ columns, covariance)


def test_draws_take_successive_columns_and_leave_the_normals_alone():
    normals = np.arange(6.0).reshape(1, 6)
    rng = StandIn(normals)
    first = rng.standard_normal((1, 2))
    first *= 0
    with pytest.raises(CannotSplit, match="varies"):
        rng.finish()
    assert rng.standard_normal((1, 2, 2)).tolist() == [[[2, 3], [4, 5]]]
    rng.finish()
    assert normals[0, 1] == 1
    with pytest.raises(CannotSplit, match="varies"):
        rng.random(1)


def by_rejection(rng, trials):
    values = rng.normal(size=trials)
    while (values < 0).any():
        values = np.where(values < 0, rng.normal(size=trials), values)
    return values


@pytest.mark.parametrize(
    ("draw", "reason"),
    [
        (lambda rng, n: rng.vonmises(0, 1, n), "rng.vonmises"),
        (lambda rng, n: rng.spawn(1)[0].random(n), "rng.spawn"),
        (lambda rng, n: np.random.Generator(rng.bit_generator).random(n), "rng.bit_generator"),
        (lambda rng, n: copy.deepcopy(rng).random(n), "copies its generator"),
        (lambda rng, n: np.random.default_rng(rng.integers(2**32)).random(n), "single value"),
        (lambda rng, n: rng.normal(size=(3, n)).T, "first axis"),
        (lambda rng, n: rng.normal(size=2 * n).reshape(n, 2), "first axis"),
        (lambda rng, n: rng.normal(size=(rng.random(n) < 0.5).sum()), "first axis"),
        (lambda rng, n: stats.geninvgauss.rvs(1, 2, size=(n, 2), random_state=rng), "first axis"),
        (lambda rng, n: rng.normal(size=(n, n)), "varies"),
        (by_rejection, "varies"),
        (lambda rng, n: rng.choice(100, n, replace=False), "without replacement"),
        (lambda rng, n: rng.permuted(np.ones((n, 2))), "across the trials"),
        (lambda rng, n: rng.integers(2**63, size=n), "integers"),
        (lambda rng, n: rng.random(out=np.empty(n)), "TypeError"),
        (lambda rng, n: np.ones(n), "draws nothing"),
        (lambda rng, n: {"primary": rng.normal(size=(n, 2)).reshape(2, n).T}, "depends on more"),
        (lambda rng, n: (rng.normal(size=n) * (1 + np.arange(n) % 2), None), "depends on more"),
        (lambda rng, n: stats.zscore(rng.normal(size=n)), "depends on more"),
        (lambda rng, n: rng.normal(size=n) + np.random.default_rng().normal(size=n), "depends on more"),
    ],
)
def test_a_scene_that_cannot_be_moved_is_refused_with_the_reason(draw, reason):
    with pytest.raises(CannotSplit, match=reason):
        stand_in_width(draw)


def test_a_field_that_all_trials_share_may_have_any_length():
    assert stand_in_width(lambda rng, n: {"primary": rng.random((n, 47)), "steering": np.arange(47), "pulses": 8}) == 47
