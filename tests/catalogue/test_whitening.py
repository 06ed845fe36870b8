"""The compiled draws, factors and short cuts, against NumPy and LAPACK."""

from dataclasses import replace

import numpy as np
import pytest
from formulas import gaussian
from helpers import needs

from detectors.catalogue._whitening import sample_covariance, whitened_primary, whitened_steering
from detectors.model import Conditions, Geometry, Interference, Signal, Sources, adjoint
from detectors.scenes import Background, PaperScene, Randomness
from detectors.search import _normals
from detectors.search._factors import factor_of, spread_over_snapshots, whiten
from detectors.search._normals import kernel_matches_numpy, with_quick_normals


def test_quick_normals_are_numpys_own_and_leave_its_generator_in_step():
    """A million normals include some 250 from the tail, and 15,000 from the layers' edges."""
    assert kernel_matches_numpy()
    plain, quick = np.random.default_rng(5), with_quick_normals(np.random.default_rng(5))
    for shape in ((1000, 500, 2), (3,), (70, 31)):
        np.testing.assert_allclose(quick.standard_normal(shape), plain.standard_normal(shape), rtol=1e-15)
        assert quick.integers(9, dtype=np.uint32) == plain.integers(9, dtype=np.uint32)  # which keeps half a word
    assert quick.bit_generator.state == plain.bit_generator.state


def test_normals_come_from_numpy_where_the_kernel_differs_from_it(monkeypatch):
    ziggurat = _normals._ziggurat()
    monkeypatch.setattr(_normals, "_ziggurat", lambda: ziggurat._replace(steps=2 * ziggurat.steps))
    monkeypatch.setattr(_normals, "kernel_matches_numpy", kernel_matches_numpy.__wrapped__)
    normals = with_quick_normals(np.random.default_rng(5)).standard_normal((5000,))
    np.testing.assert_array_equal(normals, np.random.default_rng(5).standard_normal(5000))


@pytest.mark.parametrize(("N", "K", "columns"), [(1, 1, 1), (2, 3, 9), (7, 7, 3), (16, 32, 33), (37, 50, 8)])
def test_whitening_equals_a_solve_with_the_cholesky_factor(N, K, columns):
    rng = np.random.default_rng(N)
    secondary, parts = gaussian(rng, 5, N, K), [gaussian(rng, 5, N, columns), gaussian(rng, 1, N, 2)]
    for training in (secondary, secondary[:1]):
        root = np.linalg.cholesky(training @ adjoint(training) / K)
        for part, result in zip(parts, whiten(factor_of(training), *parts), strict=True):
            np.testing.assert_allclose(result, np.broadcast_to(np.linalg.solve(root, part), result.shape), atol=1e-9)


@pytest.mark.parametrize("condition", [1e2, 1e3, 1e4, 1e6, 1e9])
def test_an_ill_conditioned_factor_keeps_its_digits(condition):
    """Whitened snapshots have the identity as their covariance. The Gram matrix would miss it by 1e-16 condition²."""
    rng = np.random.default_rng(0)
    mixing = np.linalg.qr(gaussian(rng, 20, 12, 12))[0] * np.geomspace(1, 1 / condition, 12)
    secondary = mixing @ gaussian(rng, 20, 12, 24)
    (white,) = whiten(factor_of(secondary), secondary)
    assert abs(white @ adjoint(white) / 24 - np.eye(12)).max() < max(1e-8, 1e-14 * condition)


@pytest.mark.parametrize(("N", "K"), [(1, 1), (5, 3), (6, 6), (16, 32), (19, 45)])
def test_snapshots_are_those_of_lapacks_qr(N, K):
    rank = min(N, K)
    columns = np.tril(gaussian(np.random.default_rng(0), 50, N, N))
    normals = np.random.default_rng(1).standard_normal((50, K, rank, 2))
    rotation, triangle = np.linalg.qr(normals[..., 0] + 1j * normals[..., 1])
    rotation *= np.sign(np.einsum("tii->ti", triangle).real)[:, None]
    expected = np.sqrt(K / N) * columns[..., :rank] @ adjoint(rotation)
    np.testing.assert_allclose(spread_over_snapshots(np.random.default_rng(1), columns, K), expected, atol=1e-9)


def paper_scene(L=2, K=11, **conditions):
    interference = Interference(Geometry(6), jammers=(20.0,), jnr_db=(30.0,))
    signal = Signal(7.0, 3.0, (12.0,), (-3.0,), None, (0.5,), delta_theta=1.0)
    background = Background(interference, L, K, Randomness(0), Conditions(**conditions))
    return PaperScene(background, signal, look=2.0, sources=Sources((-15.0,), (5.0,), 2.0))


@pytest.mark.parametrize("K", [6, 11, None])
@pytest.mark.parametrize("conditions", [{}, {"phase_error_deg": 9.0}, {"texture_shape": 2.0}], ids=str)
def test_the_papers_scene_is_whitened_as_its_snapshots_would_be(K, conditions):
    """The scenes follow one another on the same kept draws, so each must notice what differs from the last."""
    first = paper_scene(K=K, **conditions)
    louder = replace(first, signal=replace(first.signal, sinr_db=30.0))
    moved = replace(first, signal=replace(first.signal, angles=(-9.0,)))
    for scene in (first, louder, moved, replace(moved, look=0.0), replace(moved, look=0.0, sources=Sources())):
        for block in (scene.draw(110, 10), replace(scene, signal=None).draw(110, 10), scene.draw(110, 10)):
            covariance = block.field("true_covariance")
            if K:
                covariance = block.field("secondary") @ adjoint(block.field("secondary")) / K
            root = np.broadcast_to(np.linalg.cholesky(covariance), (10, 6, 6))
            np.testing.assert_allclose(sample_covariance(block, "sample"), root @ adjoint(root), rtol=1e-8)
            np.testing.assert_allclose(root @ whitened_primary(block, "sample"), block.primary, rtol=1e-7)
            np.testing.assert_allclose(root @ whitened_steering(block, "sample") / block.steering, 1, rtol=1e-7)


@pytest.mark.parametrize(("classical", "searching"), [("AMF", "GIC-D"), ("Kelly", "GLRT-D")])
@pytest.mark.parametrize(
    "keys", ["L=1", "L=3", "L=3 tolerance.phase_deg=3", "L=1 cell_power_db=2", "scenario=space_time N=2"]
)
def test_a_classical_detector_gets_the_same_bits_alone_as_beside_a_search(classical, searching, keys):
    words = ["sinr_db=5", "max_order=1", *keys.split()]
    alone, beside = (list(needs(*words, f"detector={label}"))[-1] for label in (classical, searching))
    expected = alone.compute(0)[:20]
    records = [beside.experiment.examine(beside.experiment.scene.draw(first, 10)) for first in (0, 10)]
    for name in ("eigenvalue", "energy"):
        values = np.concatenate([part[name].reshape(10, -1)[:, 0] for part in records])
        np.testing.assert_array_equal(values, expected[name].ravel())
