"""A texture that leaves some trials without an estimate of the covariance."""

import numpy as np
import pytest
from helpers import needs
from scipy import stats

from detectors import InputError
from detectors.catalogue import check_weak_snapshots
from detectors.catalogue._weak_snapshots import singular_share


def experiment(keys):
    return list(needs("sinr_db=0", "L=1", *keys.split()))[-1].experiment


@pytest.mark.parametrize(
    "keys",
    [
        "texture_shape=0.1 K=16 detector=AMF",
        "texture_shape=0.1 K=16 detector=AMF cnr_db=-30",
        "texture_shape=0.1 K=4 N=4 detector=GIC-D max_order=1",
        "texture_shape=0.1 K=8 detector=Kelly estimator=persymmetric",
    ],
)
def test_the_foreseen_share_of_singular_trials_is_right_within_a_factor_of_two(keys):
    run = experiment(keys)
    blocks = (run.scene.draw(first, 100) for first in range(0, 4000, 100))
    singular = sum(np.isnan(run.measure.fit_block(block)["energy"]).sum() for block in blocks)
    share = singular_share(run.scene, run.measure)
    assert stats.binom.ppf(1e-4, 4000, share / 2) <= singular <= stats.binom.isf(1e-4, 4000, 2 * share)


def test_a_run_is_refused_warned_of_or_passed_by_its_number_of_trials():
    run = experiment("texture_shape=0.2 K=16 detector=AMF")
    with pytest.raises(InputError, match=r"texture_shape=0\.2.*K=16.*larger K"):
        check_weak_snapshots(run.scene, run.measure, 10**6)
    assert "may stop" in check_weak_snapshots(run.scene, run.measure, 1000)
    assert check_weak_snapshots(run.scene, run.measure, 10) is None


@pytest.mark.parametrize("keys", ["K=32 detector=AMF", "K=17 detector=TEXTURE-D", "K=16 known=covariance detector=AMF"])
def test_what_can_be_computed_is_not_refused(keys):
    run = experiment(f"texture_shape=0.1 max_order=1 {keys}")
    assert check_weak_snapshots(run.scene, run.measure, 10**9) is None
    assert np.isfinite(run.examine(run.scene.draw(0, 100))["eigenvalue"]).all()


def test_a_singular_trial_that_comes_all_the_same_names_the_keys():
    run = experiment("texture_shape=0.1 K=16 detector=AMF")
    with pytest.raises(InputError, match=r"texture_shape=0\.1.*K=16"):
        run.examine(run.scene.draw(0, 100))
