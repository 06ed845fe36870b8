"""Stored trials of a user's code are reused exactly when the code still gives them."""

import copy
import functools
import itertools
import os
import random
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import chunks, shards, undisturbed

from detectors import InputError
from sweep._errors import RunError
from sweep.cluster._samples import values_agree
from sweep.commands._records import record_end
from sweep.commands._run import execute
from sweep.config import compose

TINY = ["N=4", "L=1", "K=8", "max_order=1", "trials=100", "pfa=0.1", "sinr_db=0", "detector=m", "workers=0"]
SPLIT = ["pfa=1e-4", "calibration.method=splitting", "calibration.trials=12800"]


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    """A sweep of the detector `m`. It gives the summary, and leaves what was said in `run.said`."""

    def write(prepared, _):
        record_end(prepared.store, prepared.plans[0])

    def run(detector, *words, **keys):
        (summary,) = execute(compose([*TINY, *words], None, {"detectors": {"m": detector}} | keys), write).values()
        run.said = capsys.readouterr().err
        return summary

    return run


def power(primary):
    return (abs(primary) ** 2).sum(axis=(1, 2))


def gain():
    return float(Path("gain.txt").read_text())


def set_gain(value):
    Path("gain.txt").write_text(str(value))


def scaled(primary, secondary):
    return gain() * power(primary)


def capped(primary, secondary):
    return np.minimum(power(primary), gain())


def test_each_behaviour_has_trials_of_its_own_and_finds_them_again(run):
    set_gain(1)
    first, stored = run(scaled).threshold.item(), chunks("results")
    for value, is_new in ((2, True), (2, False), (3, True), (1, False), (2, False), (2.000001, False), (2.001, True)):
        set_gain(value)
        assert run(scaled).threshold.item() == pytest.approx(value * first, rel=1e-6)
        assert ("detectors.m no longer gives" in run.said, "Nothing to compute" in run.said) == (is_new, not is_new)
    assert stored.items() < chunks("results").items()


def test_the_last_behaviour_is_found_after_the_others_are_pruned(run, cli):
    for value in (1, 2):
        set_gain(value)
        undisturbed(TINY, "results", detectors={"m": scaled}, name="sweep")
    assert "Freed" in cli("prune", "--yes")[1]
    assert len(shards("results")) == 2
    run(scaled)
    assert "Nothing to compute" in run.said


def test_an_environment_variable_is_noticed_by_a_dry_run_too_which_writes_nothing(cli, monkeypatch):
    Path("det.py").write_text("import os\ndef f(p, s): return float(os.environ['GAIN']) * abs(p[:, 0, 0])")
    monkeypatch.setenv("GAIN", "1")
    assert cli(*TINY, "detectors.m=det.f")[0] == 0
    assert "To compute:     nothing" in cli(*TINY, "detectors.m=det.f", "--dry-run")[1]
    monkeypatch.setenv("GAIN", "2")
    files = {path: path.stat().st_mtime_ns for path in Path("results").rglob("*")}
    _, output, errors = cli(*TINY, "detectors.m=det.f", "--dry-run")
    assert "Already stored: nothing" in output
    assert "no longer gives" in errors
    assert files == {path: path.stat().st_mtime_ns for path in Path("results").rglob("*")}


def test_a_change_in_the_far_tail_alone_is_noticed_when_counting(run):
    words = ["pfa=1e-4", "calibration.method=counting", "calibration.trials=2e4", "sinr_db=-30"]
    set_gain(1e99)
    cap = 0.999 * run(capped, *words).threshold.item()  # only the three highest of 20,000 scores feel it
    set_gain(cap)
    assert run(capped, *words).threshold.item() == cap


@pytest.mark.parametrize("has_notes", [True, False])
def test_a_change_in_the_far_tail_alone_is_noticed_when_splitting(run, has_notes):
    def stretched(primary, secondary):
        return power(primary) * np.where(power(primary) > gain(), 2, 1)

    set_gain(1e99)
    first = run(stretched, *SPLIT).threshold.item()
    run(stretched, *SPLIT)
    assert "Nothing to compute" in run.said
    notes = list(Path("results").glob("trials.zarr/notes/*/zarr.json"))
    assert len(notes) == 1
    if not has_notes:
        notes[0].unlink()
    set_gain(0.9 * first)
    assert run(stretched, *SPLIT).threshold.item() == pytest.approx(2 * first)


def test_a_change_at_one_value_of_a_key_is_noticed(run):
    def by_size(primary, secondary):
        return power(primary) * (gain() if secondary.shape[2] == 12 else 1)

    set_gain(1)
    first = run(by_size, "K=8,10,12,14").threshold.values.ravel()
    set_gain(2)
    np.testing.assert_allclose(run(by_size, "K=8,10,12,14").threshold.values.ravel(), first * [1, 1, 2, 1])


def test_a_file_that_an_option_names_is_tracked_by_its_content(run):
    def weighted(primary, secondary, weights):
        return np.loadtxt(weights)[0] * power(primary)

    for name, text in (("a.txt", "1 0"), ("b.txt", "2 0")):
        Path(name).write_text(text)
    run({"_target_": weighted, "weights": "a.txt,b.txt"})
    Path("b.txt").write_text("2 5")  # which no trial could reveal
    run({"_target_": weighted, "weights": "a.txt,b.txt"})
    assert "Computed 3 batches" in run.said  # those of b.txt alone


def test_trials_that_were_stored_without_tracking_their_file_are_given_up_with_a_note(run, monkeypatch):
    set_gain(1)
    detector = {"_target_": lambda primary, file: np.loadtxt(file) * power(primary), "file": "gain.txt"}
    with monkeypatch.context() as patch:  # as in earlier releases
        patch.setattr("sweep.code._user_code.find_file", lambda *_: None)
        run(detector)
    for has_note in (True, False):
        run(detector)
        assert ("earlier release" in run.said, "Computed" in run.said) == (has_note, has_note)


def test_a_bare_word_arrives_as_typed_although_a_file_has_that_name(tmp_path):
    def by_mode(primary, how):
        return power(primary) * (2 if how == "median" else 1)

    Path("cfg").mkdir()
    Path("cfg/median").write_text("notes")
    detectors = {"m": {"_target_": by_mode, "how": "mean,median"}}
    mean, median = undisturbed(TINY, "results", tmp_path / "cfg", detectors=detectors).threshold.values.ravel()
    assert median == 2 * mean


def test_a_file_that_the_function_writes_does_not_name_its_trials(run):
    def logging(primary, log):
        with Path(log).open("a") as file:
            file.write("called")
        return power(primary)

    for said in ("Computed", "Nothing to compute", "Nothing to compute"):
        run({"_target_": logging, "log": "log.txt"})
        assert said in run.said


@pytest.mark.parametrize("generator", [np.random.default_rng(0), np.random])
def test_a_detector_that_answers_differently_twice_is_never_reused(run, generator):
    for _ in range(2):
        with pytest.warns(UserWarning, match=r"detectors\.m answers differently.*`rng`"):
            summary = run(lambda primary, secondary: power(primary) + generator.normal(size=len(primary)))
        assert "Computed 3 batches" in run.said
    assert "answers differently" in summary.attrs["warnings"]


@pytest.mark.parametrize("seconds", [0, 0.005])
def test_a_detector_that_mixes_its_trials_gets_a_warning_and_resumes(run, seconds):
    def normalised(primary, secondary):
        time.sleep(seconds)  # a slow one is asked for a few trials, which here differ from the stored ones
        return power(primary) / power(primary).mean()

    for said in ("Computed", "Nothing to compute"):
        with pytest.warns(UserWarning, match=r"detectors\.m for a trial depends on the rest of its batch"):
            run(normalised)
        assert said in run.said


@pytest.mark.filterwarnings("error")
def test_single_precision_passes_without_a_word(run):
    matrix = np.random.default_rng(0).normal(size=(32, 64)).astype("f4")
    for _ in range(2):
        run(lambda primary, secondary: np.tanh(abs(secondary).reshape(-1, 32).astype("f4") / 50 @ matrix).sum(axis=1))
    assert "Nothing to compute" in run.said


def test_a_large_offset_hides_no_change():
    scores = 1e7 + np.arange(4.0)
    assert values_agree(scores, scores * (1 + 1e-15))
    assert not values_agree(scores, scores[::-1])
    assert not values_agree(np.array([1, np.nan]), np.array([1, 1.0]))


def test_trials_are_not_reused_when_the_code_now_fails(run):
    set_gain(1)
    run(scaled)
    Path("gain.txt").unlink()
    with pytest.raises((InputError, RunError), match="FileNotFoundError"):
        run(scaled, "workers=1")


def test_a_change_during_the_run_is_an_error_and_its_trials_are_given_up(run, monkeypatch):
    def retrained(primary, secondary):
        if os.environ.get("RETRAIN") and power(primary).mean() > 1e6:
            set_gain(2)
        return scaled(primary, secondary)

    set_gain(1)
    monkeypatch.setenv("RETRAIN", "1")
    with pytest.raises(RunError, match="answers otherwise than when the run began"):
        run(retrained, "sinr_db=0,90")
    set_gain(1)
    monkeypatch.delenv("RETRAIN")
    run(retrained, "sinr_db=0,90")
    assert "Computed 4 batches" in run.said


def faded(rng, trials, signal):
    return {"primary": gain() * rng.exponential(size=(trials, 1, 1)) * (1 + signal)}


def noisy(rng, trials, signal):
    shape = trials, 4, 9
    samples = gain() * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape))
    return {"primary": samples[..., :1] + signal, "secondary": samples[..., 1:], "steering": np.ones(4)}


def run_scene(scene, *words, **keys):
    return undisturbed(["trials=100", "pfa=0.1", *words], "results", scenario=scene, **keys)


@pytest.mark.parametrize("words", [[], SPLIT], ids=["counted", "split"])
def test_a_scene_is_checked_as_a_detector_is(words):
    def threshold(value):
        set_gain(value)
        return run_scene(faded, *words, detectors={"m": power}).threshold.item()

    first = threshold(1)
    assert threshold(2) == pytest.approx(4 * first)
    stored = shards("results")
    assert [threshold(1), threshold(2)] == pytest.approx([first, 4 * first])
    assert shards("results") == stored


def test_a_scene_is_checked_under_built_in_detectors_too():
    set_gain(1)
    run_scene(noisy, "detector=Kelly")
    set_gain(0.1)
    assert run_scene(noisy, "detector=Kelly").pd.item() == 1


def test_a_scene_with_randomness_of_its_own_is_never_reused():
    def unseeded(rng, trials):
        return {"primary": np.random.default_rng().exponential(size=(trials, 1, 1))}

    with pytest.warns(UserWarning, match=r"scenario\.unseeded answers differently"):
        first, second = (run_scene(unseeded, detectors={"m": power}).threshold.item() for _ in range(2))
    assert first != second


@pytest.mark.filterwarnings("error")
def test_a_detector_that_takes_rng_passes_without_a_word_and_resumes(run):
    for said in ("Computed", "Nothing to compute"):
        run(lambda primary, secondary, rng: power(primary) + rng.normal(size=len(primary)))
        assert said in run.said


def test_a_wrapped_partial_is_named_by_its_arguments(run):
    def f(primary, secondary, g):
        return g * power(primary)

    one, two = (functools.update_wrapper(functools.partial(f, g=g), f) for g in (1, 2))
    summary = run(one, "detector=m,n", detectors={"m": one, "n": two})
    assert summary.threshold.sel(detector="n").item() == 2 * summary.threshold.sel(detector="m").item()


def test_a_run_in_this_process_warns_if_it_leaves_weights_in_the_callers_function(run):
    weights = None

    def lazy(primary):
        nonlocal weights
        weights = weights or gain()
        return weights * power(primary)

    set_gain(1)
    with pytest.warns(UserWarning, match=r"calling detectors\.m has changed a global or an object"):
        first = run(lazy).threshold.item()
    cached = functools.cache(gain)  # as the warning advises
    for value in (2, 3):
        set_gain(value)
        summary = run(lambda primary: cached() * power(primary))
        assert summary.threshold.item() == pytest.approx(value * first)
        assert "has changed a global" not in summary.attrs["warnings"]


def seeded(seed):
    generator = np.random.default_rng(seed)  # whose state is not in the name
    return lambda primary, k=1: k * copy.deepcopy(generator).random() * power(primary)


@pytest.mark.parametrize("workers", [0, 1])
def test_two_objects_of_one_name_keep_their_own_numbers(run, workers):
    unit = run(power).threshold.item()
    gains = [np.random.default_rng(seed).random() for seed in (1, 2, 3)]
    detectors = {
        label: {"_target_": seeded(seed), "k": k} for label, seed, k in (("a", 1, 1), ("b", 2, 1), ("c", 3, 2))
    }
    for said in ("Computed", "Nothing to compute"):
        summary = run(None, "detector=a,b,c", f"workers={workers}", detectors=detectors)
        np.testing.assert_allclose(summary.threshold.values.ravel(), unit * np.multiply(gains, [1, 1, 2]))
        assert said in run.said
    assert run(detectors["b"]).threshold.item() == pytest.approx(unit * gains[1])


def test_equal_objects_with_other_options_keep_their_name(run):
    detectors = {"a": {"_target_": seeded(1), "k": 1}, "b": {"_target_": seeded(1), "k": 2}}
    run({"_target_": seeded(1), "k": "1,2"})
    run(None, "detector=a,b", detectors=detectors)
    assert "Nothing to compute" in run.said


# The files of a detector, each with one number in it that an edit changes.
PROJECT = {
    "det.py": """
import importlib, os, pathlib
import numpy as np
import helper
AT_IMPORT = float((pathlib.Path(__file__).parent / "at_import.txt").read_text())

def f(primary, secondary, weights):
    import late
    plugin = importlib.import_module("plug" + "in")
    numbers = [{}, helper.factor(), late.VALUE, plugin.VALUE, AT_IMPORT, float(os.environ["VALUE"])]
    numbers += [float(pathlib.Path(name).read_text()) for name in ("at_call.txt", weights)]
    return abs(primary[:, 0, 0]) * np.dot(numbers, 10.0 ** -np.arange(8) + 1)
""",
    "helper.py": "from package.deep import VALUE\ndef factor(): return VALUE * {}",
    "package/deep.py": "VALUE = {}",
    "late.py": "VALUE = {}",
    "plugin.py": "VALUE = {}",
    "at_import.txt": "{}",
    "at_call.txt": "{}",
    "weights.txt": "{}",
}


@pytest.mark.parametrize("seed", range(2))
def test_after_any_edits_the_result_is_that_of_an_empty_folder(run, monkeypatch, seed):
    def edit(name, value):
        values[name] = value
        if name == "VALUE":
            monkeypatch.setenv(name, str(value))
        else:
            Path(name).write_text(PROJECT[name].format(value))

    choose, values, detector = random.Random(seed), {}, {"_target_": "det.f", "weights": "weights.txt"}
    Path("package").mkdir()
    names = [*PROJECT, "VALUE"]
    for name in names:
        edit(name, 1)
    unit = run(detector, "out=unit").threshold.item() / (8 + sum(10.0 ** -np.arange(8)))
    for step, name in enumerate(itertools.chain(choose.sample(names, len(names)), choose.choices(names, k=5))):
        edit(name, choose.choice([value for value in (1, 2, 3) if value != values[name]]))
        words = [f"sinr_db={choose.choice(['0', '0,10', '10'])}", f"trials={choose.choice([100, 600])}"]
        reused = run(detector, *words)
        assert reused.equals(run(detector, *words, f"out=empty{step}")), (step, name)
        # An empty folder would share a stale module with the other, so the formula is the last judge.
        numbers = [values["det.py"], values["helper.py"] * values["package/deep.py"], values["late.py"]]
        numbers += [values[name] for name in ("plugin.py", "at_import.txt", "VALUE", "at_call.txt", "weights.txt")]
        assert reused.threshold.max().item() == pytest.approx(unit * np.dot(numbers, 10.0 ** -np.arange(8) + 1))
