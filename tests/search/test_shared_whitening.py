"""The SINRs of a curve whiten their interference once. That must give what a search of the snapshots gives."""

import numpy as np
import pytest
from helpers import needs

from sweep.batches import Trials

SIZES = ["N=6", "L=5", "K=14", "max_order=2", "grid.step=5", "scenario=two_echoes", "trials=100", "pfa=0.1"]


def series_with_signal(*overrides):
    wanted = needs(*SIZES, "sinr_db=-30,0,60", *overrides)
    return [series for series in wanted if isinstance(series, Trials) and series.experiment.scene.has_signal]


@pytest.mark.parametrize(
    "overrides",
    [
        "search=exhaustive,cyclic",
        "search=cyclic L=1",
        "search=gridless",
        "scenario.coherence=[0.3,0.9] scenario.phases_deg=random delta_theta=0.7",
        "known=covariance,angles delta_theta=0.5",
        "array.phase_error_deg=5 texture_shape=2 search=cyclic known=none,covariance",
        "detector=GLRT-D,SCALE-D estimator=sample,persymmetric",
        "tolerance.phase_deg=3",
        "scenario.gains_db=-60,60 scenario.swerling=0",
    ],
)
def test_the_shared_whitening_gives_the_fit_of_the_snapshots(overrides):
    for series in series_with_signal(*overrides.split()):
        block, measure = series.experiment.scene.draw(0, 100), series.experiment.measure
        assert block.cell_parts() is not None

        shared = measure.fit_block(block)
        direct = measure.fit(block.primary, block.training, block.known_angles)

        np.testing.assert_allclose(shared["energy"], direct["energy"], rtol=1e-10)
        # Either way rounds the scatter matrix by a few ε of its trace, which shows in a small λ beside a strong signal.
        allowed = 1e-9 * direct["eigenvalue"] + 100 * np.finfo(float).eps * direct["energy"][:, None]
        assert (abs(shared["eigenvalue"] - direct["eigenvalue"]) <= allowed).all()


def test_a_point_gets_the_same_bits_whichever_point_whitened_first():
    faint, _, strong = series_with_signal("search=cyclic")

    def records_after(earlier):
        strong.experiment.scene.draw(0, strong.block_size).forget_estimates()
        for series in earlier:
            series.compute(0)
        return strong.compute(0).tobytes()

    other_signal = series_with_signal("scenario.gains_db=-3")[1]
    other_program = series_with_signal("search=gridless")[1]
    expected = records_after([])
    for earlier in ([faint], [strong, other_signal], [other_program]):
        assert records_after(earlier) == expected
