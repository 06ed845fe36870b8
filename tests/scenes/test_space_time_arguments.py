"""`space_time` checks its own arguments, since a direct call does not pass through a config."""

import numpy as np
import pytest

from detectors import InputError, space_time


@pytest.mark.parametrize(("name", "value"), [("swerling", 5), ("swerling", "1"), ("texture_per", "cells")])
def test_an_unknown_model_is_refused_and_not_taken_for_another(name, value):
    with pytest.raises(InputError, match=f"{name}={value}"):
        space_time(np.random.default_rng(0), 2, sinr_db=0, texture_shape=1, **{name: value})
