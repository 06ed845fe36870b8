import numpy as np
import pytest
import scipy.linalg
from formulas import GRID, Cell, clutter, compare, gaussian, llr, random_problem, snapshots, vectors
from hypothesis import given, settings
from hypothesis import strategies as st

import detectors
from detectors import InputError
from detectors.model import Geometry
from detectors.search import Search, run_search

SEARCHES = ["exhaustive", "cyclic", "refined", "gridless"]
DEFAULTS = {"max_order": 4, "grid": np.arange(-25.0, 26), "target": 0.0, "spacing": 0.5}


def trials(count, sinr_db=10, echoes=(10, 18), **sizes):
    return snapshots(np.random.default_rng(1), count, sinr_db, echoes, **sizes)


@pytest.mark.parametrize("search", SEARCHES[:2])
@settings(max_examples=250, derandomize=True, deadline=None, database=None)
@given(seed=st.integers(0, 2**32))
def test_random_problems_equal_the_formulas(search, seed):
    # A tie would fork the path of the cyclic search, so that it has no one right answer.
    primary, secondary, options = random_problem(np.random.default_rng(seed), ties=search == "exhaustive")
    fit = detectors.fit(primary, secondary, search=search, **options)
    assert compare(fit, search, primary, secondary, options) < 1e-8


@pytest.mark.parametrize(("search", "count"), [("exhaustive", 1), ("cyclic", 10)])
def test_default_sizes_equal_the_formulas(search, count):
    for primary, secondary in zip(*trials(count, 0)[:2], strict=True):
        assert compare(detectors.fit(primary, secondary, search=search), search, primary, secondary, DEFAULTS) < 1e-8


@pytest.mark.parametrize("search", SEARCHES[:2])
@pytest.mark.parametrize("sinr_db", [None, 20, 60])
def test_fine_grids_equal_the_formulas(search, sinr_db):
    options = DEFAULTS | {"max_order": 3, "grid": np.arange(-12, 13) / 10}
    for primary, secondary in zip(*trials(3, sinr_db, [0.75])[:2], strict=True):
        fit = detectors.fit(primary, secondary, search=search, **options)
        assert compare(fit, search, primary, secondary, options) < 1e-8


@pytest.mark.parametrize("search", SEARCHES[:2])
@pytest.mark.parametrize(("N", "L", "K"), [(2, 3, 2), (7, 1, 7), (16, 32, 32), (19, 5, 60), (33, 40, 33)])
def test_one_echo_on_a_grid_larger_than_the_line_equals_the_formulas(search, N, L, K):
    # This search has its own way to the Gram matrices.
    for sinr_db, step in [(None, 1), (10, 2), (60, 1), (60, 0.01)]:
        options = {"max_order": 1, "grid": 3 + step * np.arange(-25.0, 26), "target": 3.0, "spacing": 0.45}
        batch = trials(5, sinr_db, [3 + 7.3 * step], N=N, L=L, K=K, target=3.0, spacing=0.45)
        for primary, secondary in zip(*batch[:2], strict=True):
            fit = detectors.fit(primary, secondary, search=search, **options)
            assert compare(fit, search, primary, secondary, options) < 1e-8


@pytest.mark.parametrize("form", ["plain", "joint", "relative", "normalised"])
def test_one_echo_is_the_same_whatever_the_highest_order(form):
    primary, secondary, _ = trials(50, -5)
    one, two = (
        run_search(Search(max_order=order, array=Geometry(16)), primary, secondary, form=form) for order in (1, 2)
    )
    np.testing.assert_array_equal(one.eigenvalue, two.eigenvalue[:, :2])
    np.testing.assert_array_equal(one.angles[:, 1, 0], two.angles[:, 1, 0])


@pytest.mark.parametrize(("columns", "step", "order"), [(18, 4, 4), (19, 1, 4), (14, 2, 5), (13, 5, 6), (19, 0.5, 4)])
def test_the_walk_finds_maxima_that_local_searches_miss(columns, step, order):
    # The last family is short by each amount. On the finest grid, single precision clears little.
    grid, (primary, secondary, _) = step * (np.arange(columns) - 8.5), trials(300, None)
    exhaustive, cyclic = (
        detectors.fit(primary, secondary, search=search, grid=grid, max_order=order).eigenvalue[:, order]
        for search in SEARCHES[:2]
    )
    assert (exhaustive >= cyclic * (1 - 1e-12)).all()
    for index in np.argsort(cyclic / exhaustive)[:15]:
        value, _ = Cell(primary[index], secondary[index]).exhaustive(grid, order)
        assert exhaustive[index] == pytest.approx(value, rel=1e-8)


def test_orders_up_to_the_array_size_equal_the_formulas():
    (primary,), (secondary,), _ = trials(1, N=11, K=20)
    options = DEFAULTS | {"max_order": 10, "grid": np.arange(-60.0, 61, 10)}
    assert compare(detectors.fit(primary, secondary, **options), "exhaustive", primary, secondary, options) < 1e-8


@pytest.mark.parametrize("search", SEARCHES)
def test_amplitudes_are_the_scaled_generalised_eigenvector(search):
    (primary,), (secondary,), _ = trials(1)
    fit = detectors.fit(primary, secondary, search=search, max_order=2)
    inverse = np.linalg.inv(secondary @ secondary.conj().T / 32)
    for order in range(3):
        V = vectors([0, *fit.angles[order, :order]], 16)
        A, Y = V.conj().T @ inverse @ V, V.conj().T @ inverse @ primary
        values, eigenvectors = scipy.linalg.eigh(Y @ Y.conj().T, A)
        expected = eigenvectors[:, -1] * np.sqrt(values[-1] / 32 - 1) * np.exp(-1j * np.angle(eigenvectors[0, -1]))
        np.testing.assert_allclose(fit.amplitudes[order], [*expected, *[0] * (2 - order)], rtol=1e-8)
        np.testing.assert_allclose(fit.llr[order], llr(values[-1], 32), rtol=1e-8)
        assert np.isnan(fit.angles[order, order:]).all()
    assert fit.energy == pytest.approx(np.trace(primary.conj().T @ inverse @ primary).real)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("scale", [0, 1e-3])
def test_weak_data_has_no_evidence_and_no_amplitudes(search, scale):
    primary, secondary, _ = trials(2)
    fit = detectors.fit(scale * primary, secondary, search=search, max_order=2)
    assert not fit.llr.any()
    assert not fit.amplitudes.any()


@pytest.mark.parametrize("search", SEARCHES)
def test_batch_size_and_position_change_nothing(search):
    primary, secondary, _ = trials(12, 0)
    primary[3] *= 1e100  # whatever it leaves in the workspace must not reach the next trial
    whole = detectors.fit(primary.reshape(3, 4, 16, 32), secondary.reshape(3, 4, 16, 32), search=search)
    for index in range(12):
        alone = detectors.fit(primary[index], secondary[index], search=search)
        for name, value in vars(alone).items():
            np.testing.assert_array_equal(getattr(whole, name)[divmod(index, 4)], value)


def test_a_known_covariance_acts_as_the_sample_covariance():
    primary, secondary, _ = trials(3)
    known = detectors.fit(primary, covariance=secondary[0] @ secondary[0].conj().T / 32)
    np.testing.assert_allclose(known.eigenvalue, detectors.fit(primary, secondary[0]).eigenvalue, rtol=1e-10)


def test_repeated_unsorted_and_aliased_angles_are_dropped():
    primary, secondary, _ = trials(2)
    clean = detectors.fit(primary, secondary, grid=[-90, 10, 18], max_order=3)
    messy = detectors.fit(primary, secondary, grid=[18, 0, 90, 10, 10, -90], max_order=3)
    np.testing.assert_array_equal(clean.angles, messy.angles)


@pytest.mark.parametrize("search", SEARCHES[2:])
@pytest.mark.parametrize("sinr_db", [None, 0, 30, 60])
def test_searches_off_the_grid_improve_on_it_within_the_sector(search, sinr_db):
    primary, secondary, _ = trials(60, sinr_db, (0.7, 24.8), spread=0.5)
    fit = detectors.fit(primary, secondary, search=search)
    assert (fit.eigenvalue >= detectors.fit(primary, secondary).eigenvalue * (1 - 1e-12)).all()
    assert np.nanmax(abs(fit.angles)) <= 25
    for index in range(10):
        for order in range(1, 4):
            value = Cell(primary[index], secondary[index]).eigenvalues([fit.angles[index, order, :order]])[0]
            assert fit.eigenvalue[index, order] == pytest.approx(value, rel=1e-8)


@pytest.mark.parametrize("sinr_db", [None, 20])
def test_gridless_ends_at_a_constrained_maximum(sinr_db):
    primary, secondary, _ = trials(40, sinr_db, spread=0.5)
    fit = detectors.fit(primary, secondary, search="gridless", max_order=3, separation=0.2)
    assert (np.diff(fit.eigenvalue) >= 0).all()
    moves = 0.01 * np.array(list(np.ndindex(3, 3, 3))) - 0.01

    def feasible(sets):
        gaps = np.diff(np.sort(np.column_stack([sets, np.zeros(len(sets))])))
        return (gaps.min(axis=1) > 0.2 - 1e-9) & (abs(sets).max(axis=1) <= 25)

    assert feasible(fit.angles[:, 3]).all()
    for index, angles in enumerate(fit.angles[:, 3]):
        nearby = Cell(primary[index], secondary[index]).eigenvalues((angles + moves)[feasible(angles + moves)])
        assert nearby.max() <= fit.eigenvalue[index, 3] * (1 + 1e-8)


def test_gridless_starts_pairwise_where_exhaustive_is_too_costly():
    echoes = [-40.3, -21.6, -9.2, 12.4, 30.7, 47.5]
    primary, secondary, _ = trials(5, 20, echoes, N=32, K=64)
    fit = detectors.fit(primary, secondary, search="gridless", max_order=6, grid=np.arange(-60, 61))
    np.testing.assert_allclose(fit.angles[:, 6], np.tile(echoes, (5, 1)), atol=0.1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"max_order": 16}, "max_order=16.*N=16"),
        ({"max_order": 1.5}, "whole"),
        ({"grid": [0, 1, 2]}, "grid's 2 angles"),
        ({"grid": [1, 2, 3, 95]}, "95"),
        ({"target": np.nan}, "target"),
        ({"search": "best"}, "search=best"),
        ({"max_order": 12}, "search=cyclic"),
        ({"secondary": np.ones((16, 8))}, "K=8 is below N=16"),
        ({"secondary": np.ones((12, 32))}, "12 elements"),
        ({"secondary": np.ones((16, 32))}, "singular"),
        ({"secondary": np.tile(trials(1)[1][0, :8], (2, 1))}, "singular"),
        ({"secondary": np.full((16, 32), np.nan)}, "NaN"),
        ({"secondary": None}, "either"),
        ({"covariance": clutter(16)}, "either"),
        ({"secondary": None, "covariance": -clutter(16)}, "positive definite"),
        ({"secondary": None, "covariance": np.triu(clutter(16))}, "Hermitian"),
    ],
)
def test_bad_input_is_named(change, message):
    primary, secondary, _ = trials(1)
    with pytest.raises(InputError, match=message):
        detectors.fit(**{"primary": primary, "secondary": secondary, "grid": GRID} | change)


def test_gridless_finds_a_weak_echo_beside_a_strong_one_off_the_grid():
    rng = np.random.default_rng(0)
    primary, secondary, _ = snapshots(rng, 20)
    primary += vectors([0, 10.5, -17.3], 16) @ [[1000], [1000], [5]] * gaussian(rng, 20, 1, 32)
    fit = detectors.fit(primary, secondary, search="gridless", max_order=2)
    np.testing.assert_allclose(fit.angles[:, 2], np.tile([-17.3, 10.5], (20, 1)), atol=0.5)
