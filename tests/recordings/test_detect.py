"""The detector on recordings."""

import json
import os
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import xarray as xr
from formulas import clutter, gaussian, snapshots, vectors
from helpers import PROJECT

import detectors
from sweep.recordings import read_array
from sweep.recordings._formats import MAX_FILE

RECORDINGS = Path(os.environ.get("SWEEP_RECORDINGS", PROJECT.parent / "shared" / "recordings"))
real_data = pytest.mark.skipif(not RECORDINGS.is_dir(), reason="other people's data, which is not in the project")
QUICK = ["search=exhaustive", "max_order=2", "grid.step=2", "pfa=0.1"]
PRIMARY, SECONDARY = (
    np.round(20 * part[0]) for part in snapshots(np.random.default_rng(0), 1, 15, [14], N=6, L=10, K=24)[:2]
)


@pytest.fixture
def detect(cli):
    def run(*words):
        status, output, errors = cli("detect", *words, "--json")
        assert status == 0, errors
        return json.loads(output)

    return run


@pytest.fixture
def rough_thresholds(monkeypatch, tmp_path):
    """Where the false-alarm rate is not at issue, a threshold from fewer trials serves. It is stored apart."""
    monkeypatch.setattr("detectors.api._calibrate.RUN_POPULATION", 200)
    monkeypatch.setattr("sweep.commands._detect_thresholds.cache_folder", lambda: tmp_path)


def as_text(matrix, delimiter=",", form="{0.real:.1f}{0.imag:+.1f}j"):
    return "\n".join(delimiter.join(form.format(value) for value in row) for row in matrix) + "\n"


def matlab_v73(name, arrays):
    with h5py.File(name, "w", userblock_size=512) as file:
        for key, value in arrays.items():
            file[key] = np.rec.fromarrays([value.real.T, value.imag.T], names="real,imag")
    with open(name, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def hdf5(name, arrays):
    with h5py.File(name, "w") as file:
        file.update(arrays)


FORMATS = {
    "a.npz": lambda name, arrays: np.savez_compressed(name, **arrays),
    "rows.npz": lambda name, arrays: np.savez(name, **{key: value.T for key, value in arrays.items()}),
    "tiny.npz": lambda name, arrays: np.savez(name, **{key: 1e-12 * value for key, value in arrays.items()}),
    "huge.npz": lambda name, arrays: np.savez(name, **{key: 1e12 * value for key, value in arrays.items()}),
    "single.npz": lambda name, arrays: np.savez(name, **{key: value.astype(">c8") for key, value in arrays.items()}),
    "iq.npz": lambda name, arrays: np.savez(
        name, **{k: np.dstack([v.real, v.imag]).astype("i2") for k, v in arrays.items()}
    ),
    "v4.mat": lambda name, arrays: scipy.io.savemat(name, arrays, format="4"),
    "v7.mat": lambda name, arrays: scipy.io.savemat(name, arrays | {"note": "text"}, do_compression=True),
    "v73.mat": matlab_v73,
    "a.h5": hdf5,
}


@pytest.mark.usefixtures("rough_thresholds")
def test_every_format_gives_the_same_answer(detect):
    answers = []
    for name, save in FORMATS.items():
        save(name, {"cell": PRIMARY, "around": SECONDARY})
        answers.append(detect(name, "secondary=around", *QUICK))
    np.save("cell.npy", PRIMARY.conj())
    Path("around.csv").write_text(as_text(SECONDARY.conj().T))
    answers.append(detect("cell.npy", "secondary=around.csv", "conjugate=true", *QUICK))
    scipy.io.savemat("struct.mat", {"radar": {"cell": PRIMARY}})
    answers.append(detect("struct.mat", "secondary=a.h5:around", *QUICK))
    expected = detectors.fit(PRIMARY, SECONDARY, max_order=2, grid=range(-25, 26, 2))
    for answer in answers:
        assert (answer["detected"], answer["order"], answer["angles"]) == (True, 1, [expected.angles[1, 0]])
        np.testing.assert_allclose(answer["eigenvalue"], expected.eigenvalue, rtol=1e-9)
        assert answer["threshold"] == pytest.approx(answers[0]["threshold"], rel=1e-9)


@pytest.mark.parametrize(
    "data",
    [
        as_text(PRIMARY).encode("utf-8-sig"),
        as_text(PRIMARY, "\t").encode("utf-16"),
        ("Mesure d'été, 3\r\n\r\n" + as_text(PRIMARY, ";").replace(".", ",").replace("\n", "\r\n;;\r\n")).encode(
            "cp1252"
        ),
        ("sep=;\n" + ";".join("abcdefghij") + "\n" + as_text(PRIMARY, ";")).encode(),
        as_text(PRIMARY, ",", '"{0.real:.1f}{0.imag:+.1f}i"').replace(".", ",").encode(),
        as_text(PRIMARY, " ", " ({0.real:.3e}+{0.imag:.3e}j)").encode(),
        as_text(PRIMARY, ", ", "[{0.real:.0f} + {0.imag:.0f}i]").replace("+ -", "- ").encode(),
        (",0,1,2,3,4,5,6,7,8,9\n" + "".join(f"{n},{row}\n" for n, row in enumerate(as_text(PRIMARY).split()))).encode(),
    ],
    ids=range(8),
)
def test_a_csv_is_read_as_people_save_it(tmp_path, data):
    (tmp_path / "data.csv").write_bytes(data)
    np.testing.assert_array_equal(read_array(tmp_path / "data.csv"), PRIMARY)


def spoiled(array, place, value):
    array = array.copy()
    array[place] = value
    return array


@pytest.mark.parametrize(
    ("arrays", "words", "message"),
    [
        ({"primary": spoiled(PRIMARY, (2, 7), np.nan)}, [], "index [2, 7]"),
        ({"secondary": spoiled(SECONDARY, 4, 0)}, [], "Element 4"),
        ({"secondary": spoiled(SECONDARY, 4, SECONDARY[3])}, [], "singular"),
        ({"secondary": SECONDARY[:, :4]}, [], "K=4 is below N=6"),
        ({"secondary": SECONDARY[:5]}, [], "sizes disagree"),
        ({"primary": PRIMARY.real}, [], "real-valued"),
        ({"primary": PRIMARY[:, :6], "secondary": SECONDARY[:, :6]}, [], "snapshots=rows"),
        ({}, ["noise_power=1"], "snapshots=rows"),
        ({}, ["N=7"], "sizes disagree"),
        ({}, ["primary=primery"], "primary (6 x 10), secondary (6 x 24)"),
        ({}, ["elements=0:9"], "elements=0:9"),
        ({}, ["secondary=secondary", "noise_power=1"], "Use one"),
        ({}, ["spaceing=1"], "spacing"),
        ({}, ["plot=beam.bmp"], "plot=beam.bmp"),
    ],
)
def test_bad_recordings_are_explained(cli, arrays, words, message):
    np.savez("a.npz", **{"primary": PRIMARY, "secondary": SECONDARY} | arrays)
    status, output, errors = cli("detect", "a.npz", *words)
    assert (status, output, message in errors) == (2, "", True), errors


@pytest.mark.parametrize("name", ["a.npz", "v4.mat", "v7.mat", "v73.mat", "a.h5"])
def test_a_truncated_file_is_refused(cli, name):
    FORMATS[name](name, {"primary": PRIMARY, "secondary": SECONDARY})
    os.truncate(name, os.path.getsize(name) // 2)
    status, _, errors = cli("detect", name, "secondary=secondary")
    assert (status, "truncated" in errors) == (2, True), errors


class Trap:
    def __reduce__(self):
        return os.mkdir, ("unpickled",)


def test_pickles_other_types_and_oversized_files_are_refused(cli):
    np.save("a.npy", np.array([Trap()]))
    Path("a.png").write_bytes(b"\x89PNG\r\n")
    with open("large.npy", "wb") as file:
        file.truncate(MAX_FILE + 1)
    with h5py.File("sparse.h5", "w") as file:
        file.create_dataset("cube", (10**6, 10**6), complex, chunks=True)
    for name, word in (("a.npy", "pickled"), ("a.png", "type"), ("large.npy", "limit"), ("sparse.h5", "limit")):
        status, _, errors = cli("detect", name, "noise_power=1")
        assert (status, word in errors) == (2, True), errors
    assert not Path("unpickled").exists()


def test_a_cube_gives_a_row_for_each_cell(cli, detect):
    rng = np.random.default_rng(0)
    cube = np.linalg.cholesky(clutter(6)) @ gaussian(rng, 30, 6, 10)
    cube[12] += 300 * vectors([0, -15], 6) @ [[1], [0.5j]] * gaussian(rng, 1, 10)
    np.save("cube.npy", cube.transpose(2, 1, 0))
    words = ["cube.npy", "cell_axis=2", "N=6", "neighbours=3", "guard=1", "max_order=2", "grid.step=5"]
    answer = detect(*words, "out=cells.nc", "plot=range.png")
    assert np.flatnonzero(answer["detected"]).tolist() == [12]
    cell = xr.load_dataset("cells.nc").sel(cell=12, echo=1)
    assert (cell.angles, cell.powers_db, cell.phases_deg) == (
        pytest.approx(-15, abs=0.5),
        pytest.approx(-6, abs=0.5),
        pytest.approx(90, abs=5),
    )
    neighbours = np.concatenate(cube[[8, 9, 10, 14, 15, 16]], axis=1)
    assert answer["eigenvalue"][12][0] == pytest.approx(detectors.fit(cube[12], neighbours, max_order=0).eigenvalue[0])
    assert Path("range.png").stat().st_size
    assert "Targets in 1 of 30 cells" in cli("detect", *words)[1]


@pytest.mark.usefixtures("rough_thresholds")
def test_a_newcomer_gets_from_a_simulated_file_to_an_answer(cli):
    assert cli("simulate", "example.npz")[0] == 0
    assert cli("simulate", "example.npz")[0] == 2
    status, output, errors = cli("detect", "example.npz", "plot=beam.pdf", "pfa=0.1")
    assert (status, "Calibrating" in errors) == (0, True)
    assert output.startswith("Target present, with 2 echoes.")
    assert Path("beam.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.usefixtures("rough_thresholds")
def test_ambiguous_spacing_is_warned_of():
    with pytest.warns(UserWarning, match="ambiguous"):
        detectors.detect(PRIMARY, SECONDARY, spacing=2, max_order=1, pfa=0.1)


def test_the_false_alarm_rate_holds_under_a_covariance_it_was_not_told():
    """Each of 12 recordings calibrates on its own estimate, and is then tried on fresh noise."""
    rng, jammer = np.random.default_rng(0), vectors([13], 6)
    M, options = clutter(6, 30, 0.5) + 1e4 * jammer @ jammer.conj().T, {"max_order": 2, "grid": range(-24, 25, 6)}
    rates = []
    for seed in range(12):
        primary, secondary, _ = snapshots(rng, 5000, N=6, L=8, K=14, M=M)
        answer = detectors.detect(
            primary[0], secondary[0], detector="AIC-D", search="exhaustive", pfa=0.01, seed=seed, **options
        )
        scores = (detectors.fit(primary, secondary, **options).llr - 2 * np.arange(3)).max(axis=1)
        rates.append((scores > answer.threshold).mean())
    assert np.mean(rates) == pytest.approx(0.01, abs=4 * np.std(rates, ddof=1) / 12**0.5)


@real_data
@pytest.mark.usefixtures("rough_thresholds")
def test_the_coherent_pair_is_separated(detect):
    words = [RECORDINGS / "coherent_pair.mat", "primary=bv_final", "noise_power=0.05", "search=exhaustive", "pfa=0.01"]
    answer = detect(*words, "elements=0:16")
    assert (answer["detected"], answer["angles"]) == (True, [7])
    np.testing.assert_allclose(answer["eigenvalue"][:2], [334.753, 741.339], atol=1e-3)
    assert detect(*words, "elements=0:10")["angles"] == [6]


@real_data
@pytest.mark.usefixtures("rough_thresholds")
def test_the_range_cell_has_one_echo(detect):
    words = "primary=cell secondary=neighbours target=7 grid.start=-40 grid.stop=40 max_order=2 search=exhaustive"
    answer = detect(RECORDINGS / "range_cell.npz", *words.split())
    assert (answer["detected"], answer["angles"]) == (True, [-15])
    np.testing.assert_allclose(answer["eigenvalue"], [1295.20, 4148.51, 4215.44], atol=1e-2)


@real_data
@pytest.mark.parametrize("name", ["matlab_v73.mat", "matlab_v7_big_endian.mat"])
def test_files_that_matlab_wrote_are_read(name):
    expected = np.arange(1, 21).reshape(5, 4).T * (1 + 1j) + 20j
    np.testing.assert_array_equal(read_array(RECORDINGS / name, "var11"), expected)


@real_data
@pytest.mark.usefixtures("rough_thresholds")
def test_octaves_hdf5_and_text_give_one_answer(detect):
    expected = detect(RECORDINGS / "octave_text.txt", "covariance=R", "pfa=0.01", "search=exhaustive")
    assert not expected["detected"]
    for name in ("R", "R.value"):
        answer = detect(RECORDINGS / "octave_hdf5.h5", f"covariance={name}", "pfa=0.01", "search=exhaustive")
        assert answer["score"] == pytest.approx(expected["score"], rel=1e-6)


@real_data
def test_a_workspace_with_a_string_that_matlab_wrote_is_read(detect):
    answer = detect(RECORDINGS / "matlab_string.mat", *QUICK)
    assert (answer["N"], answer["L"], answer["K"]) == (8, 20, 32)
