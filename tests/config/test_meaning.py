"""A config means what it says, however it is written."""

import datetime
import functools
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import SMALL, config, undisturbed
from hypothesis import given, settings
from hypothesis import strategies as st

from detectors import InputError
from detectors.inputs._values import show
from sweep.config._yaml import as_yaml
from sweep.plan._grid import Grid

MUSIC = "detectors.smoothed_music"


@pytest.fixture
def study(tmp_path):
    def load(text, *overrides):
        (tmp_path / "study").mkdir(exist_ok=True)
        (tmp_path / "study" / "mine.yaml").write_text(text, "utf-8")
        return config("study=mine", *overrides, folder=tmp_path)

    return load


def meaning(each):
    return each.as_data() | {"name": ""}


@pytest.mark.parametrize(
    ("text", "later", "same"),
    [
        ("scenario.angles: [5]", "", "scenario.angles=[5] scenario.name=custom"),
        ("scenario: two_echoes\nscenario.gains_db: -3", "", "scenario=two_echoes scenario.gains_db=-3"),
        (f"detectors.x._target_: {MUSIC}\ndetectors.x.step: 0.1", "", f"detectors.x={{_target_:{MUSIC},step:0.1}}"),
        (
            f"detectors: {{x._target_: {MUSIC}}}\ndetectors.x.step: 0.1,0.2",
            "",
            f"detectors.x={MUSIC} detectors.x.step=0.2,0.1",
        ),
        ("grid.step: 2", "grid.step=0.5", "grid.step=0.5"),
        ("grid: {step: 2, stop: 20}", "grid={step:0.5}", "grid.step=0.5 grid.stop=20"),
        ("scenario: {gains_db: -3}", "", "scenario.gains_db=-3"),
        ("scenario: {gains_db: -3}", "scenario=two_echoes", "scenario=two_echoes scenario.gains_db=-3"),
        ("K: [32,64]\nL: ${K}", "", "K=32,64 L=K"),
        ("grid: {stop: 20, start: '-${.stop}'}", "", "grid.start=-20 grid.stop=20"),
        (
            'hydra: {sweeper: {params: {K: "32,64", +grid.step: "range(1,3)"}}, mode: MULTIRUN}',
            "",
            "K=32,64 grid.step=1,2",
        ),
        ('K: 20\nhydra.sweeper.params: {K: "32,64", L: "8,9"}', "L=5", "K=32,64 L=5"),
        ("defaults:\n  - override hydra/job_logging: disabled\n  - _self_\nhydra: {job: {chdir: false}}", "", ""),
        ("sinr_db: 010\nK: [032, 0x40]", "", "sinr_db=10 K=32,64"),
        ("sinr_db: [range(0, 3), 20, 'linspace(5,6,2)']", "", "sinr_db=range(0,3),5,6,20"),
        ("grid: {step: range(1, 3)}", "", "grid.step=1,2"),
        ("sinr_db: \N{MINUS SIGN}3\nscenario.gains_db: [\N{EN DASH}6]", "", "sinr_db=-3 scenario.gains_db=-6"),
        ("defaults: [one_echo]\nK: 48", "", "study=one_echo K=48"),
        ("detectors: {GIC-D: {rho: [20, 40]}}", "", "rho=20,40 detectors.GIC-D=null"),
        ("scenario: glob(*_echo*)", "", "scenario=choice(one_echo,two_echoes)"),
    ],
)
def test_a_file_means_what_the_overrides_do(study, text, later, same):
    same = [word.replace("=null", "={}") for word in same.split()]
    assert meaning(study(text, *later.split())) == meaning(config(*same))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sinr_db: 1:10", ["sinr_db", "range(1,11)"]),
        ("sinr_db: -10:2:10", ["sinr_db", "range(-10,11,2)"]),
        ("delta_theta: [0:0.1:0.5]", ["delta_theta", "range(0,0.6,0.1)"]),
        ("K: 32\nK: 64", ["K twice"]),
        ("grid.step: 2\ngrid: {step: 3}", ["grid.step twice"]),
        ("hydra: {run: {dir: outputs}}", ["hydra.run.dir", "Use out"]),
        ("hydra.launcher.n_jobs: 4", ["hydra.launcher.n_jobs", "workers"]),
        ("defaults:\n  - override /hydra/launcher: ray", ["hydra.launcher=ray", "address"]),
        ("grid.stpe: 2", ["grid.stpe", "grid.step"]),
        ("study: paper", ["study", "defaults"]),
        ("out: ???", ["out"]),
        ("K:32", ["space after the colon"]),
        ("defaults: [absent]", ["absent"]),
        ("detectors: {Kely: {}}", ["Kely", "Kelly"]),
    ],
)
def test_a_file_that_could_mislead_is_refused(study, text, words):
    with pytest.raises(InputError) as error:
        study(text)
    assert all(word in str(error.value) for word in words), error.value


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("sinr_db=sort(range(0,10,3),reverse=true)", (0, 3, 6, 9)),
        ("sinr_db=shuffle(range(0,10,3))", (0, 3, 6, 9)),
        ("sinr_db=tag(a,float(range(0,3)))", (0, 1, 2)),
        ("sinr_db=range(0,5),20", (0, 1, 2, 3, 4, 20)),
        ("sinr_db=[range(0,2),choice(7,8)]", (0, 1, 7, 8)),
        ("sinr_db=range(0,${L},16)", (0, 16)),
        ("sinr_db=linspace(-1,1,5)", (-1, -0.5, 0, 0.5, 1)),
        ("sinr_db=linspace(\N{MINUS SIGN}0.3,0.3,7)", (-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3)),
        ("pfa=logspace(-6,-2,5)", (1e-6, 1e-5, 1e-4, 1e-3, 1e-2)),
        ("K=(N+4)*3/2", (30,)),
        ("search=glob(*)", ("exhaustive", "cyclic", "refined", "gridless")),
    ],
)
def test_a_typed_axis_has_the_right_values(typed, expected):
    assert config(typed).axes[typed.partition("=")[0]] == expected


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ("sinr_db=interval(0,5)", ["sinr_db", "linspace(0,5,"]),
        ("sinr_db=1:10", ["range(1,11)"]),
        ("sinr_db=0:1e-30:1", ["MATLAB"]),
        ("sinr_db=0-20", ["sinr_db=0-20"]),
        ("K=float(choice(a,range(1,2)))", ["K=float", "cannot be read"]),
        ("K=int(choice(a,range(1,2)))", ["K=int", "cannot be read"]),
        ("scenario=target,one_echo scenario.angles=15", ["scenario.angles", "target"]),
        ("K=2*L L=K+1", ["circle", "K", "L"]),
        ("N=8,16 K=20,40,60 zip=N,K", ["N has 2", "K has 3"]),
        ("N=8,9 K=2.5*N", ["K=2.5*N", "N=9", "whole"]),
        ("N=8,8 K=20,20 zip=N,K", ["zip=N,K", "repeats"]),
        ("N=8,16 K=2*N,4*N", ["K", "zip="]),
        ("K=2*M", ["no key M"]),
        ("K=N/0", ["K=N/0", "division"]),
        ("K=__import__('os').getpid()", ["K="]),
        ("N=8,16 trials=100*N", ["trials", "whole sweep"]),
        ("rho=20,40 K=rho", ["K cannot follow rho"]),
        ("target=0,5 scenario.angles=[${target},18]", ["scenario.angles", "follows an axis"]),
        ("hydra.run.dir=x", ["Use out"]),
        ("detector=GLRT", ["detector=GLRT", "GLRT-D"]),
        ("penalty=8", ["detectors.GLRT-D.penalty"]),
        ("+detectors.Kelly.penalty=3", ["Kelly has no option penalty"]),
        ("+detectors.GLRT-D.penalty=-1,2", ["detectors.GLRT-D.penalty=-1"]),
        ("detector=ABORT", ["ABORT", "L=32"]),
        ("detector=TEXTURE-D estimator=toeplitz", ["TEXTURE-D", "estimator=toeplitz"]),
        ("detector=TEXTURE-D K=16", ["TEXTURE-D", "K=16"]),
        ("estimator=toeplitz K=7", ["K=7", "K >= 8"]),
        ("estimator=toeplitz array.positions=[0,1,3,4,6,7]", ["toeplitz", "uniform line"]),
        ("N=8 array.positions=[0,1,3,4,6,7]", ["6 positions", "N=8"]),
        (f"array.positions=[0,.5,1.5,2,3,3.5] detectors.m={MUSIC}", ["smoothed_music", "uniform line"]),
        ("array.positions=absent.csv", ["array.positions=absent.csv"]),
        ("texture_shape=0", ["texture_shape=0", "inf"]),
        ("texture_per=pulse", ["texture_per=pulse"]),
        ("scenario.swerling=5", ["scenario.swerling=5"]),
        ("array.gain_error_db=-1", ["array.gain_error_db=-1"]),
        ("detector=GLRT-D extras=cost", ["extras=cost"]),
    ],
)
def test_overrides_that_could_mislead_are_refused_before_anything_is_written(cli, tmp_path, overrides, words):
    status, _, errors = cli(*overrides.split())
    assert (status, all(word in errors for word in words)) == (2, True), errors
    assert not list(tmp_path.iterdir())


def test_a_label_never_lies_and_the_angles_are_always_recorded(tmp_path):
    with pytest.warns(UserWarning, match="labelled custom"):
        assert list(config("scenario=target", "scenario.angles=15").scenarios) == ["custom"]
    ds = undisturbed([*SMALL, "scenario=target,one_echo,two_echoes", "sinr_db=0", "detector=GAMF"], tmp_path)
    assert ds.angles.sel(scenario=["target", "one_echo", "two_echoes"]).values.tolist() == ["[]", "10", "[10,18]"]


def test_names_and_folders_take_the_time_and_the_environment(monkeypatch, study):
    monkeypatch.setenv("PLACE", "/somewhere")
    found = config("out=${oc.env:PLACE}/${now:%Y}", "name=K${K}-${oc.env:ABSENT,x}").settings
    assert (found.out, found.name) == (f"/somewhere/{datetime.date.today().year}", "K32-x")
    assert study("name: 1.10").settings.name == "1.10"


def test_a_study_is_found_by_name_by_path_and_as_hydra_finds_it(cli, tmp_path):
    (tmp_path / "conf" / "scenario").mkdir(parents=True)
    (tmp_path / "conf" / "scenario" / "port.yml").write_text("angles: [-7]")
    (tmp_path / "conf" / "main.yml").write_text("defaults:\n  - scenario: port\n  - _self_\nK: 48")
    for words in ("study=conf/main.yml", "--config-path conf --config-name main", "-cn conf/main.yml"):
        printed = yaml.safe_load(cli(*words.split(), "--cfg", "job")[1])
        assert (printed["K"], printed["scenario"][0]["angles"], printed["name"]) == (48, [-7], "main")


@pytest.mark.parametrize("header", ["", "defaults: [_self_]\n"])
def test_the_suffix_that_is_typed_chooses_between_two_files_of_one_name(tmp_path, header):
    (tmp_path / "study").mkdir()
    for suffix, K in (("yaml", 40), ("yml", 50)):
        (tmp_path / "study" / f"twin.{suffix}").write_text(f"{header}K: {K}")
    for suffix, K in (("yaml", 40), ("yml", 50)):
        assert config(f"study={tmp_path}/study/twin.{suffix}").as_data()["K"] == K
        for name in ("twin", "Twin"):
            assert config(f"study={name}.{suffix}", folder=tmp_path).as_data()["K"] == K


def test_options_are_axes_and_brackets_and_quotes_pass_what_they_hold(study):
    found = study(
        f"detectors:\n  x:\n    _target_: {MUSIC}\n    a: 1,2\n    b: [1, 2]\n    c: '1,2'\n    d: "
        "a=b\n    e: no\n    f: N"
    )
    assert found.detectors["x"] == {"_target_": MUSIC, "b": [1, 2], "c": "1,2", "d": "a=b", "e": False, "f": "N"}
    assert found.axes["x_a"] == (1, 2)
    python = config(
        detectors={"x": {"_target_": MUSIC, "a": range(1, 3), "b": (1, 2), "c": np.array([0.5, 1]), "d": "3,4"}}
    )
    assert (python.detectors["x"]["b"], *(python.axes[f"x_{name}"] for name in "acd")) == (
        [1, 2],
        (1, 2),
        (0.5, 1),
        (3, 4),
    )


def test_python_values_win_over_overrides_and_get_the_same_messages(tmp_path):
    found = config("K=20", "L=5", K=np.int64(64), sinr_db=np.arange(-0.3, 0.35, 0.1), out=tmp_path, rho=(20, 40))
    assert (found.axes["K"], found.axes["L"], found.settings.out) == ((64,), (5,), str(tmp_path))
    assert found.axes["sinr_db"] == config("sinr_db=range(-0.3,0.35,0.1)").axes["sinr_db"]
    for key, value in (("K", 32.5), ("sinr", 3), ("search", "cylic")):
        with pytest.raises(InputError) as typed:
            config(f"{key}={value}")
        with pytest.raises(InputError, match=re.escape(str(typed.value))):
            config(**{key: value})


def several(values):
    return st.lists(values, min_size=1, max_size=3, unique_by=repr)


TENTHS = st.integers(-200, 200).map(lambda number: number / 10)
RANDOM_CONFIGS = st.fixed_dictionaries(
    {"scenario.name": st.just("mine"), "scenario.angles": several(st.lists(TENTHS, min_size=1, max_size=1))},
    optional={
        "N": several(st.integers(6, 12)),
        "K": st.one_of(several(st.integers(20, 90)), st.sampled_from([["2*N"], ["N+4"], ["${N}"]])),
        "sinr_db": several(TENTHS),
        "pfa": several(st.sampled_from([1e-2, 1e-3, 1e-5])),
        "search": several(st.sampled_from(["cyclic", "gridless", "exhaustive"])),
        "known": several(st.sampled_from(["none", "covariance"])),
        "grid.step": several(st.sampled_from([1, 2.5])),
        "texture_shape": several(st.sampled_from([0.5, "inf"])),
        "calibration.cnr_db": several(st.one_of(st.none(), TENTHS)),
        "scenario.gains_db": several(st.lists(TENTHS, min_size=1, max_size=1)),
        "detectors.GLRT-D.penalty": several(st.integers(1, 50)),
        "trials": st.integers(1, 10**4),
    },
)


def nested(flat):
    tree = {}
    for key, value in flat.items():
        *groups, leaf = key.split(".")
        functools.reduce(lambda node, name: node.setdefault(name, {}), groups, tree)[leaf] = value
    return tree


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(flat=RANDOM_CONFIGS)
def test_every_way_of_writing_a_config_gives_the_same_plan(flat):
    overrides = [
        f"{key}={','.join(map(show, value)) if isinstance(value, list) else value}" for key, value in flat.items()
    ]
    typed = config(*overrides)
    flat = {key: value[0] if isinstance(value, list) and len(value) == 1 else value for key, value in flat.items()}
    others = [config(**nested(flat)), config(**flat)]
    with tempfile.TemporaryDirectory() as folder:
        for text in (yaml.safe_dump(nested(flat)), yaml.safe_dump(flat), as_yaml([typed.as_data()])):
            (file := Path(folder, "mine.yaml")).write_text(text)
            others.append(config(f"study={file}"))
    assert all(meaning(other) == meaning(typed) for other in others)
    assert Grid(others[-1]).dimensions == Grid(typed).dimensions


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("sweep scenario=target,tw", "target,two_echoes"),
        ("sweep K=3 grid.sto", "grid.stop="),
        ("sweep study=pap", "paper"),
        ("sweep pru", "prune"),
        ("sweep detect a.mat noise", "noise_power="),
    ],
)
def test_bash_completes_keys_scenarios_and_studies(line, expected):
    script = 'eval "$(sweep completion bash)"; COMP_WORDBREAKS=" =:" COMP_LINE=$1 COMP_POINT=${#1}; '
    script += '_sweep; echo "${COMPREPLY[@]}"'
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    assert (
        subprocess.check_output(["bash", "-c", script, "-", line], env=os.environ | {"PATH": path}, text=True).strip()
        == expected
    )
