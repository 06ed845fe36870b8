import pytest

from detectors.inputs import InputError
from sweep.config import compose


@pytest.mark.parametrize("values", ["20", "20,30"])
def test_rho_under_a_label_in_lower_case_is_refused_with_the_key_to_use(values):
    with pytest.raises(InputError, match="Use rho="):
        compose([f"detectors.gic-d.rho={values}"])
