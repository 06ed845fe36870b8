import pytest
from helpers import undisturbed


@pytest.fixture
def run(tmp_path):
    """A silent sweep in this process, from a line of overrides and keywords."""
    return lambda line="", **keys: undisturbed(line.split(), tmp_path, **keys)
