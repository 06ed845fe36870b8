"""Which parameters of a user's detector get the snapshots, and what the user is told about it."""

import numpy as np
from helpers import needs

from detectors.catalogue._user_call import plan_call
from detectors.inputs import UserFunction


def call_of(function):
    name = function.__name__
    held = UserFunction(f'{{"_target_": "{name}"}}', source=name, label=name, load=lambda: function)
    return plan_call(held, ("primary", "secondary"), True, False)


def test_an_option_after_star_args_is_not_said_to_get_the_secondary_snapshots():
    def takes_any_snapshots(*snapshots, loading=3): ...

    call = call_of(takes_any_snapshots)
    assert call.by_position == ("primary", "secondary")
    assert call.cautions == ()


def test_an_option_in_second_place_is_said_to_get_the_secondary_snapshots():
    def takes_an_option_second(primary, loading=3): ...

    (caution,) = call_of(takes_an_option_second).cautions
    assert "`loading`, gets the secondary snapshots" in caution


def test_a_detectors_random_numbers_do_not_depend_on_how_many_trials_are_drawn_at_once():
    def guess(whitened_primary, rng):
        return rng.random(len(whitened_primary))

    def scores(N):
        *_, series = needs(f"N={N}", "L=1", "K=80", "sinr_db=0", "detector=guess", detectors={"guess": guess})
        return series.experiment.scene.largest_draw, series.compute(0)["score"]

    (many, of_small_array), (few, of_large_array) = scores(4), scores(40)
    assert many > few
    np.testing.assert_array_equal(of_small_array, of_large_array)
