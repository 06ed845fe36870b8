import pytest

from sweep.config import compose


@pytest.mark.parametrize("change", ["name: mine", "_target_: detectors.space_time"])
def test_a_study_that_changes_a_scenario_leaves_it_alone_for_the_next(tmp_path, change):
    (tmp_path / "study").mkdir()
    (tmp_path / "study/first.yaml").write_text(f"defaults:\n  - /scenario: two_echoes\nscenario:\n  {change}\n")
    (tmp_path / "study/second.yaml").write_text("scenario: two_echoes\n")

    first, second = compose(["study=first,second"], tmp_path)
    (alone,) = compose(["study=second"], tmp_path)

    assert list(first.scenarios) != ["two_echoes"]
    assert second.as_data() == alone.as_data()
