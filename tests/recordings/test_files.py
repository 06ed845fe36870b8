"""Files as people save them give the samples that they hold, or a message that says why not."""

import re
import wave
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from formulas import snapshots

from detectors import InputError
from detectors.catalogue._catalogue import built_in
from sweep.commands._detect import load_recording
from sweep.commands._detect_options import parse_options
from sweep.recordings import read_array

Z = np.round(2000 * snapshots(np.random.default_rng(0), 1, 25, [14], N=8, L=40, M=np.eye(8))[0][0]) / 1000


def samples(file, *words):
    options = parse_options(["noise_power=4", "N=8", *words])
    return load_recording(str(file), options, built_in("GIC-D"))


def lines(matrix, form="{0.real:.3f}{0.imag:+.3f}j", delimiter=","):
    return [delimiter.join(form.format(value) for value in row) for row in matrix]


def printed(matrix, width):
    blocks = (
        f"  Columns {at + 1} through {at + width}\n\n"
        + "\n".join(lines(matrix[:, at : at + width], "   {0.real:.6f} + {0.imag:.6f}i", ""))
        for at in range(0, matrix.shape[1], width)
    )
    return "\n\n".join(blocks).replace("+ -", "- ")


PAIRS = lines(Z.T, "{0.real:.3f},{0.imag:.3f}")
TEXTS = {
    "spaced": lines(Z.T, "{0.real:.4e} {0.imag:+.4e}j", " "),
    "unsigned": lines(Z.T, "{0.real:.4e} {0.imag:.4e}j", " "),
    "split": lines(Z.T, "{0.real:.3f},{0.imag:.3f}i"),
    "time": ["time," + ",".join("abcdefgh"), *(f"{0.001 * n},{row}" for n, row in enumerate(lines(Z.T)))],
    "count": [f"{100 + 2 * n},{row}" for n, row in enumerate(lines(Z.T))],
    "complex time": [f"({n / 8}+0j),{row},7" for n, row in enumerate(lines(Z.T))],
    "time across": [",".join(str(n / 4) for n in range(40)), *lines(Z)],
    "printed": [">> z", "", "z =", "", "   1.0e+03 *", "", printed(Z / 1000, 4)],
    "printed narrow": [
        "   1.0e-02 *",
        *(row.replace("+ -", "- ") for row in lines(Z.T * 100, "  {0.real:.1f} + {0.imag:.1f}i", "")),
    ],
    "iq": [",".join(f"I{n},Q{n}" for n in range(8)), *PAIRS],
    "bare iq": [",".join(["I,Q"] * 8), *PAIRS],
    "bare re im": [",".join(["re,im"] * 8), *PAIRS],
    "bare i r": [",".join(['"i","r"'] * 8), *lines(Z.T, "{0.imag:.3f},{0.real:.3f}")],
    "savetxt": ["# " + ",".join(["Q,I"] * 8), *lines(Z.T, "{0.imag:.3f} {0.real:.3f}", " ")],
    "decimal commas": [row.replace(".", ",") for row in lines(Z.T, delimiter=" ")],
    "empty remarks": [",".join("abcdefgh") + ",Comment", *(f"{row}," for row in lines(Z.T))],
    "re im": ["# t," + ",".join(["re,im"] * 8), *(f"{n},{row}" for n, row in enumerate(PAIRS))],
    "blocks": [
        ",".join(f"ch{n}_{part}" for part in ("imag", "real") for n in range(8)),
        *lines(np.hstack([Z.T.imag, Z.T.real]), "{0:.3f}"),
    ],
    "octave": [
        "# Created by Octave 7.3.0",
        "# name: note",
        "# type: string",
        "# elements: 1",
        "# length: 2",
        "hi",
        "",
        "# name: s",
        "# type: scalar struct",
        "# ndims: 2",
        " 1 1",
        "# length: 1",
        "# name: z",
        "# type: complex matrix",
        "# rows: 8",
        "# columns: 40",
        *lines(Z, " ({0.real},{0.imag})", ""),
    ],
    "octave cube": [
        "# name: z",
        "# type: int32 matrix",
        "# ndims: 3",
        " 8 40 2",
        *(f"  {value:.0f}" for value in 1000 * np.dstack([Z.real, Z.imag]).ravel("F")),
    ],
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_is_read_as_the_clean_file(tmp_path, name):
    (file := tmp_path / ("a.mat" if "octave" in name else "a.csv")).write_text("\n".join(TEXTS[name]) + "\n")
    found = samples(file)
    np.testing.assert_allclose(found.primary / (1000 if "cube" in name else 1), Z, atol=1e-3)
    assert any("left out" in note for note in found.notes) == ("time" in name or name in ("count", "re im"))
    assert not found.warnings


@pytest.mark.parametrize("header", ["re,im", "I,Q", "i,q", "real,imag", "0,1"])
def test_two_columns_are_one_snapshot(tmp_path, header):
    (tmp_path / "a.csv").write_text("\n".join([header, *lines(Z[:, :1], "{0.real},{0.imag}")]))
    np.testing.assert_array_equal(samples(tmp_path / "a.csv").primary, Z[:, :1])


@pytest.mark.parametrize(
    ("form", "empty"), [("{},", "ch8"), ("{}", "ch8"), ("{},NA", "ch8"), ("{},NaN", "ch8"), (",{}", "ch0")]
)
def test_a_column_that_is_empty_under_its_header_is_named(tmp_path, form, empty):
    header = ",".join(f"ch{n}" for n in range(9))
    (tmp_path / "a.csv").write_text("\n".join([header, *map(form.format, lines(Z.T))]))
    recording = samples(tmp_path / "a.csv")
    np.testing.assert_allclose(recording.primary, Z)
    assert [warning.partition(",")[0] for warning in recording.warnings] == [f"The column {empty} is empty"]


@pytest.mark.parametrize("place", [0, 3, 7])
@pytest.mark.parametrize("row", [",".join(["#N/A"] * 40), "#DIV/0!,1+2j", ",".join(["NA"] * 40), "," * 39, ",,"])
def test_a_missing_row_is_refused_by_its_line(tmp_path, place, row):
    rows = lines(Z)
    rows[place] = row
    (tmp_path / "a.csv").write_text("\n".join(rows))
    if place != 3 and not row.strip(","):  # above or below the samples it is a margin
        np.testing.assert_allclose(samples(tmp_path / "a.csv", "N=7").primary, np.delete(Z, place, 0))
    else:
        with pytest.raises(InputError, match=f"line {place + 1}\\b"):
            samples(tmp_path / "a.csv", "N=7")


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([",".join(f"ch{n}" for n in sorted(map(str, range(5, 13)))), *lines(Z.T)], "ch12 before ch5"),
        ([",".join(f"I{n},Q{n}" for n in range(8)[::-1]), *PAIRS], "I7 before I6"),
        ([TEXTS["iq"][0], *(row.rpartition(",")[0] + "," for row in PAIRS)], "column Q7, which belongs with I7"),
        ([TEXTS["iq"][0], "NaN," + PAIRS[0].partition(",")[2], *PAIRS[1:]], "'NaN' at line 2, value 1"),
        ([TEXTS["iq"][0], *(re.sub(r"-([\d.]+)", r"(\1)", row) for row in PAIRS)], r"'\(.*line 2"),
    ],
)
def test_columns_out_of_order_and_values_that_are_missing_or_unclear_are_refused(tmp_path, rows, cause):
    (tmp_path / "a.csv").write_text("\n".join(rows))
    with pytest.raises(InputError, match=cause):
        samples(tmp_path / "a.csv")


@pytest.mark.parametrize(
    "names", ["re,im", "r,i", "I,Q", "Q,I", "imag,real", "i,r", "Real,Imaginary", "mag,phase", "a,b"]
)
def test_a_record_is_complex_only_by_its_fields_names(tmp_path, names):
    parts = (Z.imag, Z.real) if names in ("Q,I", "imag,real", "i,r") else (Z.real, Z.imag)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["z"] = np.rec.fromarrays(parts, names=names)
    if names in ("mag,phase", "a,b"):
        with pytest.raises(InputError, match=names.replace(",", ", ")):
            samples(tmp_path / "a.h5")
    else:
        np.testing.assert_array_equal(samples(tmp_path / "a.h5").primary, Z)


def test_hdf5_may_have_links_a_user_block_and_an_array_type(tmp_path):
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file.create_dataset("z", Z.shape, np.dtype((float, 2)))[...] = np.dstack([Z.real, Z.imag])
    with h5py.File(tmp_path / "a.h5", "w", userblock_size=2048) as file:
        file["raw/z"] = Z
        file.update(soft=h5py.SoftLink("/raw/z"), hard=file["raw/z"], broken=h5py.SoftLink("/none"))
        file["raw/up"] = file
    with h5py.File(tmp_path / "c.h5", "w") as file:
        file["far"] = h5py.ExternalLink("b.h5", "/z")
    for name, *words in (["a.h5"], ["a.h5", "primary=soft"], ["a.h5", "primary=raw/z"], ["b.h5"], ["c.h5"]):
        np.testing.assert_array_equal(samples(tmp_path / name, *words).primary, Z)


def test_i_and_q_may_be_two_variables(tmp_path):
    np.savez(tmp_path / "a.npz", I=Z.real, Q=Z.imag, short=Z.imag[:4])
    np.testing.assert_array_equal(samples(tmp_path / "a.npz", "primary=I", "imaginary=Q").primary, Z)
    for wrong in ("short", "I"):
        with pytest.raises(InputError, match="cannot be a real and an imaginary part"):
            samples(tmp_path / "a.npz", "primary=I", f"imaginary={wrong}")


@pytest.mark.parametrize(
    ("convert", "word"),
    [
        (lambda parts: (parts * 100).astype("i2").astype("u2"), "never negative"),
        (lambda parts: np.clip(parts * 12 + 128, 0, 255).astype("u1"), "clipped"),
        (lambda parts: np.clip(parts * 100, -1024, 1023).astype("i2"), "clipped"),
        (lambda parts: (parts * 2 + 128).astype("u1").view("i1"), "wrapped"),
        (lambda parts: (parts * 20).astype("i2").astype("i1"), "wrapped"),
        (lambda parts: (parts / abs(parts).max() * 32767).astype("i2"), None),
    ],
)
def test_samples_that_wrapped_or_clipped_are_warned_of(tmp_path, convert, word):
    np.save(tmp_path / "a.npy", np.rec.fromarrays(convert(np.array([Z.real, Z.imag])), names="I,Q"))
    found = " ".join(samples(tmp_path / "a.npy").warnings)
    assert word in found if word else not found


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("table", [pd.Series(Z[:, 0]), pd.DataFrame(Z[:1, :8]), pd.DataFrame(Z)])
def test_the_header_and_index_of_pandas_are_no_samples(tmp_path, table, index):
    table.to_csv(tmp_path / "a.csv", index=index)
    np.testing.assert_array_equal(read_array(tmp_path / "a.csv").ravel(), table.to_numpy().ravel())


@pytest.mark.parametrize("form", ["{0}_re,{0}_im", "re_{0},im_{0}", "{0}_I,{0}_Q", "I_{0},Q_{0}", "{0}_r,{0}_i"])
def test_an_element_may_be_called_as_a_part_is(tmp_path, form):
    header = ",".join(map(form.format, "LCRIQABD"))
    (tmp_path / "a.csv").write_text("\n".join([header, *PAIRS]))
    np.testing.assert_allclose(samples(tmp_path / "a.csv").primary, Z, rtol=1e-15)


@pytest.mark.parametrize("delimiter", [" ", ","])
def test_two_real_columns_are_what_their_header_says(tmp_path, delimiter):
    def read(header, first=Z[:, 0].real, second=Z[:, 0].imag):
        np.savetxt(tmp_path / "a.csv", np.c_[first, second], header=header, delimiter=delimiter)
        return samples(tmp_path / "a.csv")

    for header in ("Q (V) I (V)", "Q (V), I (V)", "Q I"):
        np.testing.assert_array_equal(read(header, Z[:, 0].imag, Z[:, 0].real).primary, Z[:, :1])
    for header in ("time,voltage", "magnitude (V) phase (rad)"):
        with pytest.raises(InputError, match="not I and Q"):
            read(header, np.arange(8) / 10)
    for header in ("left,right", "sample data", "magnitude and phase"):
        recording = read(header)
        np.testing.assert_array_equal(recording.primary, Z[:, :1])
        assert "taken for I and Q" in recording.warnings[0]


@pytest.mark.parametrize("name", ["my pos.csv", "a:b.csv"])
def test_the_positions_are_not_overwritten(cli, name):
    np.save("z.npy", Z[:3])
    Path(name).write_text("x\n0\n0.5\n2\n")
    status, _, errors = cli("detect", "z.npy", "noise_power=1", f"array.positions={name}", f"out=./{name}")
    assert (status, "would overwrite" in errors, Path(name).read_text()) == (2, True, "x\n0\n0.5\n2\n")


def test_what_stays_refused_is_named(cli):
    with zipfile.ZipFile("a.xlsx", "w") as file:
        file.writestr("xl/workbook.xml", "")
    with wave.open("a.wav", "wb") as file:
        file.setparams((2, 2, 8000, 0, "NONE", ""))
    np.save("zero.npy", 0 * Z)
    np.save("z.npy", Z)
    Path("polar.csv").write_text("magnitude,phase\n" + "\n".join(lines(Z[:, :1], "{0.real},{0.imag}")))
    for words, message in (
        ("a.xlsx", "spreadsheet.*CSV"),
        ("a.wav", "WAV.*npy"),
        ("zero.npy", "all zero"),
        ("z.npy elements=0:0", "elements=0:0 selects 0"),
        ("polar.csv", "magnitude, phase"),
        ("z.npy frame=41", "frame=41"),
    ):
        status, _, errors = cli("detect", *words.split(), "noise_power=1", "N=8")
        assert (status, bool(re.search(message, errors))) == (2, True), errors
