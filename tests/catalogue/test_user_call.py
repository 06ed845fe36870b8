"""Which parameters of a user's detector get the snapshots, and what the user is told about it."""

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
