"""A scene that returns no array is told so."""

import pytest

from detectors.inputs import UserCodeError, UserFunction
from detectors.scenes import SceneCall


@pytest.mark.parametrize("answer", [(None, None), {"primary": None}])
def test_a_scene_whose_fields_are_all_none_is_refused_in_words(answer):
    function = UserFunction('{"_target_": "empty"}', "empty", "scenario.empty", lambda: lambda rng, trials: answer)
    with pytest.raises(UserCodeError, match="returned None for every field"):
        SceneCall(function).layout()
