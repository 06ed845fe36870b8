import json
import subprocess
import sys

import numpy as np
import pytest
import yaml
from helpers import config, needs

from sweep._catalogue import options
from sweep.config._compose import compose
from sweep.config._parse import parse
from sweep.config._schema import FIELDS
from sweep.plan._needs import needs_of
from sweep.plan._plan import Plan
from sweep.plan._recipes import BySplitting, recipe_for


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ("sinr=3", ["sinr=3", "sinr_db"]),
        ("+trails=3", ["trails", "trials"]),
        ("grid.stpe=2", ["grid.stpe", "grid.step"]),
        ("k=64", ["Did you mean K?"]),
        ("stauts", ["stauts", "key=value"]),
        ("sinr_db=range(5,1)", ["sinr_db=range(5,1)", "empty"]),
        ("sinr_db=range(0,1,0)", ["sinr_db", "step"]),
        ("sinr_db=[]", ["sinr_db", "empty"]),
        ("sinr_db=1,,2", ["sinr_db=1,,2"]),
        ("sinr_db=nan", ["sinr_db=nan"]),
        ("grid.start=10 grid.stop=-10", ["grid.start=10", "empty"]),
        ("K=8", ["K=8", "N=16", "known=covariance"]),
        ("K=32.5", ["K=32.5", "whole"]),
        ("max_order=16", ["max_order=16", "15"]),
        ("grid.start=-1 grid.stop=1", ["max_order=4", "2 angles"]),
        ("rho=1", ["rho=1", "above 1"]),
        ("pfa=0", ["pfa=0"]),
        ("pfa=1", ["pfa=1"]),
        ("rho_c=-1", ["rho_c=-1"]),
        ("target=91", ["target=91", "90"]),
        ("scenario.angles=[10,-95]", ["scenario.angles=-95"]),
        ("scenario.angles=[89.9] delta_theta=1", ["delta_theta=1"]),
        ("scenario.gains_db=[0,1,2]", ["scenario.gains_db", "3 values"]),
        ("scenario.coherence=2", ["scenario.coherence=2"]),
        ("scenario.covariance=absent.npy", ["scenario.covariance=absent.npy"]),
        ("scenario=two_echos", ["scenario=two_echos", "two_echoes"]),
        ("study=papr", ["study=papr", "paper"]),
        ("search=cylic", ["search=cylic", "cyclic"]),
        ("trials=100,200", ["trials=[100,200]"]),
        ("calibration.trials=50", ["calibration.trials=50", "1,000"]),
        ("K=${nothing}", ["K", "nothing"]),
        ("name=../up", ["name=../up"]),
        ("name=trials", ["name=trials"]),
        ("out=/proc/none", ["out=/proc/none"]),
        ("address=nowhere", ["address=nowhere", "HOST:PORT"]),
        ("+detectors.mine._target_=absent.function", ["detectors.mine", "absent"]),
        ("+detectors.mine._target_=detectors.smoothed_music +detectors.mine.size=3", ["detectors.mine", "size"]),
        ("sinr_db=range(0,100,1e-9)", ["limit"]),
        ("sinr_db=range(0,100,0.01) K=range(16,10000)", ["grid points", "limit"]),
        ("sinr_db=range(0,100,0.01) rho=range(2,1000)", ["cells", "limit"]),
        ("pfa=1e-12 calibration.method=counting", ["limit", "splitting"]),
        ("max_order=10", ["limit", "search=cyclic"]),
        ("--config-dir absent", ["--config-dir absent"]),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(cli, tmp_path, overrides, words):
    status, output, errors = cli(*overrides.split())
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert all(word in errors for word in words), errors
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("typed", "key", "expected"),
    [
        ("delta_theta=range(0,0.6,0.1)", "delta_theta", (0, 0.1, 0.2, 0.3, 0.4, 0.5)),
        ("sinr_db=range(0.1,0.4,0.1)", "sinr_db", (0.1, 0.2, 0.3)),
        ("sinr_db=range(4,0,-2)", "sinr_db", (2, 4)),
        ("sinr_db=-.5,\N{MINUS SIGN}3", "sinr_db", (-3, -0.5)),
        ("K=64,32,64.0", "K", (32, 64)),
        ("++K=[64, 32]", "K", (32, 64)),
        ("K=${L}", "K", (32,)),
        ("search=Cyclic", "search", ("cyclic",)),
        ("known=None", "known", ("none",)),
        ("grid={step:0.5}", "grid_step", (0.5,)),
    ],
)
def test_axes_are_read_as_people_type_them(typed, key, expected):
    assert config(typed).axes[key] == expected


def test_settings_are_read_as_people_type_them():
    settings = config("trials=1e5", "out=~/résultats d'été, n=2", "name='2024'").settings
    assert (settings.trials, settings.out, settings.name) == (100_000, "~/résultats d'été, n=2", "2024")


def test_a_list_is_one_value_for_each_echo_and_commas_make_an_axis():
    scene = config("scenario=two_echoes", "scenario.gains_db=[0,-3]", "scenario.coherence=1,0.5").scenarios[
        "two_echoes"
    ]
    assert (scene["gains_db"], scene["coherence"]) == (((0, -3),), ((0.5,), (1,)))


@pytest.mark.parametrize("header", ["", "# @package _global_\n", "\ufeff"])
def test_the_users_files_work_and_win_over_packaged_ones(tmp_path, header):
    for name, text in {
        "scenario/one_echo.yaml": "angles: [-.5, 21]\r\n",
        "scenario/mer calme.yaml": "defaults: [two_echoes]\ngains_db: -3\n",
        "study/mine.yaml": header + "scenario: [one_echo, mer calme]\nsinr_db: range(0, 3)\nK: 32,64\ntrials: 1e4\n",
        "study/hydra_style.yaml": header + "defaults:\n  - override /scenario: two_echoes\nscenario: {coherence: 0}\n",
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, "utf-8")
    mine = config("study=mine", folder=tmp_path)
    assert mine.scenarios["one_echo"]["angles"] == ((-0.5, 21),)
    assert (mine.scenarios["mer calme"]["angles"], mine.scenarios["mer calme"]["gains_db"]) == (((10, 18),), ((-3,),))
    assert (mine.axes["sinr_db"], mine.axes["K"], mine.settings.trials) == ((0, 1, 2), (32, 64), 10_000)
    assert config("study=hydra_style", folder=tmp_path).scenarios["two_echoes"]["coherence"] == ((0,),)


@pytest.mark.parametrize(
    ("text", "word"), [("angels: [3]", "scenario.angles"), ("angles: [3", "cannot be read"), ("angles: 3, 4", "[a, b]")]
)
def test_a_faulty_file_is_named(cli, tmp_path, text, word):
    (tmp_path / "scenario").mkdir()
    (tmp_path / "scenario" / "mine.yaml").write_text(text)
    status, _, errors = cli("--config-dir", tmp_path, "scenario=mine")
    assert (status, word in errors) == (2, True), errors


@pytest.mark.parametrize("study", options("study"))
def test_every_study_plans_and_survives_being_stored(study):
    other_size = [] if study in ("classic", "doppler", "airborne") else ["N=18"]  # their K is too small for that
    for each in compose([f"study={study}", *other_size]):
        plan = Plan.of(each)
        assert needs_of(Plan.from_record(json.loads(json.dumps(plan.record)))) == needs_of(plan)


def test_the_printed_config_is_the_resolved_one(cli):
    printed = yaml.safe_load(cli("--cfg", "job", "-m", "K=64,32", "scenario=target,two_echoes")[1])
    assert parse(printed).as_data() == config("K=32,64", "scenario=target,two_echoes").as_data()


def test_help_lists_everything_and_imports_nothing_heavy():
    script = "import sys; from sweep.commands import main; main(['--help']); print(sorted(sys.modules))"
    text, modules = subprocess.check_output([sys.executable, "-c", script], text=True).rstrip().rsplit("\n", 1)
    assert all(f"{key.rpartition('.')[2]}:" in text for key in FIELDS)
    assert all(name in text for group in ("scenario", "study") for name in options(group))
    assert not any(f"'{name}'" in modules for name in ("ray", "numpy", "hydra"))


def test_what_cannot_matter_costs_no_trials():
    assert needs("rho=range(2,100)") == needs("rho=80")
    assert needs("pfa=1e-3,1e-2") == needs("pfa=1e-3")
    assert needs("scenario=target", "delta_theta=0,0.5") == needs("scenario=target")
    assert needs("known=both", "K=8,64", "search=cyclic,gridless") == needs("known=both")
    assert len(needs("scenario=noise")) == 2  # thresholds, and independent trials to test them


def test_auto_counts_where_that_is_cheaper():
    assert [isinstance(recipe_for(pfa, "auto", None), BySplitting) for pfa in np.logspace(-2, -6, 5)] == [
        False,
        False,
        True,
        True,
        True,
    ]
    assert recipe_for(1e-6, "auto", None).trials <= 200_000
    assert recipe_for(1e-8, "auto", None).trials <= 400_000
