import warnings

import pytest

from sweep.config import compose


@pytest.mark.parametrize("text", ["", "# K: 64\n", "---\n", "{}\n"])
def test_an_empty_study_file_gives_the_default_sweep_with_a_warning(tmp_path, text):
    file = tmp_path / "empty.yaml"
    file.write_text(text)
    with pytest.warns(UserWarning, match=r"empty\.yaml sets nothing"):
        (config,) = compose([f"study={file}"])
    assert config.axes == compose([])[0].axes


@pytest.mark.parametrize("text", ["K: 64\n", "defaults: [other]\n", "defaults:\n  - /scenario: target\n"])
def test_a_study_that_sets_something_gets_no_warning_even_if_only_through_its_defaults(tmp_path, text):
    (tmp_path / "other.yaml").write_text("K: 64\n")
    (tmp_path / "mine.yaml").write_text(text)
    with warnings.catch_warnings(action="error"):
        compose([f"study={tmp_path / 'mine.yaml'}"])
