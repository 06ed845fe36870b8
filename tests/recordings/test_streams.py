"""SigMF recordings and raw interleaved samples, short and long."""

import json
import re
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
import sigmf
from formulas import gaussian, vectors

from sweep.commands._detect import detect_file
from sweep.recordings import files_of, read_array

QUICK = ["search=exhaustive", "max_order=1", "grid.step=5", "pfa=0.1"]
rng = np.random.default_rng(0)
Z = np.round(4 * (gaussian(rng, 4, 600) + vectors([0, 15], 4) @ [[2], [2j]] * gaussian(rng, 1, 600)))
TYPES = {"cf32_le": "<f4", "cf64_be": ">f8", "ci16_le": "<i2", "ci32_be": ">i4", "ci8": "i1", "cu8": "u1"}


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_raw(name, samples, dtype="cf32_le"):
    """For each snapshot in turn, I and Q of each channel in turn."""
    parts = np.stack([samples.real.T, samples.imag.T], axis=-1)
    (parts + (128 if dtype == "cu8" else 0)).astype(TYPES[dtype]).tofile(name)


def write_sigmf(name, samples, dtype="cf32_le"):
    write_raw(f"{name}.sigmf-data", samples, dtype)
    fields = {"core:datatype": dtype, "core:num_channels": len(samples), "core:sample_rate": 1e6}
    recording = sigmf.SigMFFile(data_file=f"{name}.sigmf-data", global_info=fields)
    recording.add_capture(0, {"core:frequency": 1e9})
    recording.tofile(f"{name}.sigmf-meta")
    return recording


def edit_description(name, edit):
    description = json.loads(Path(name).read_text())
    del description["global"]["core:sha512"]
    edit(description)
    Path(name).write_text(json.dumps(description))


def answer(cli, *words):
    status, output, errors = cli("detect", *words, *QUICK, "--json")
    assert status == 0, errors
    return json.loads(output)


@pytest.mark.parametrize("dtype", TYPES)
def test_each_type_is_read_raw_and_as_sigmf(dtype):
    write_raw("a.dat", Z, dtype)
    write_sigmf("a", Z, dtype)
    np.testing.assert_array_equal(read_array("a.dat", dtype=dtype, N=4), Z)
    np.testing.assert_array_equal(read_array("a.sigmf-meta"), Z)


def test_a_dtype_is_believed_where_samples_look_like_text_but_not_for_lines_of_numbers():
    quiet = np.full((3, 100), -2 - 1j)  # the bytes 126 and 127 are ASCII
    write_raw("a.dat", quiet, "cu8")
    np.testing.assert_array_equal(read_array("a.dat", dtype="cu8", N=3), quiet)
    Path("text.dat").write_text("1+2j 3+40j\n" * 6)
    with pytest.raises(ValueError, match="is for raw samples"):
        read_array("text.dat", dtype="cu8", N=3)


def test_a_recording_may_be_named_by_any_of_its_files_or_be_an_archive_or_a_collection():
    recording = write_sigmf("a", Z + 1e-12, "cf64_be")
    for archive in ("b.sigmf", "c.sigmf.gz"):
        recording.tofile(archive)
    for channel in range(4):
        write_sigmf(f"rx{3 - channel}", Z[channel, None] + 1e-12, "cf64_be")
    sigmf.SigMFCollection([f"rx{3 - channel}.sigmf-meta" for channel in range(4)]).tofile("d")
    for name in ("a", "a.sigmf-data", "b.sigmf", "c.sigmf.gz", "d.sigmf-collection"):
        np.testing.assert_array_equal(read_array(name), Z + 1e-12)


def test_a_description_may_name_another_file_that_has_a_header():
    write_sigmf("a", Z)
    Path("a.bin").write_bytes(bytes(32) + Path("a.sigmf-data").read_bytes())

    def edit(description):
        description["global"]["core:dataset"] = "a.bin"
        description["captures"][0]["core:header_bytes"] = 32

    edit_description("a.sigmf-meta", edit)
    np.testing.assert_array_equal(read_array("a.sigmf-meta"), Z)
    assert files_of("a.sigmf-meta") == [Path("a.sigmf-meta"), Path("a.bin")]


def test_all_files_of_a_recording_are_listed():
    write_sigmf("a", Z)
    sigmf.SigMFCollection(["a.sigmf-meta"]).tofile("all")
    both = [Path("a.sigmf-meta"), Path("a.sigmf-data")]
    assert [files_of(name) for name in ("a", "a.sigmf-meta", "a.sigmf-data")] == [both] * 3
    assert files_of("all.sigmf-collection") == [Path("all.sigmf-collection"), *both]
    with h5py.File("far.h5", "w") as far, h5py.File("near.h5", "w") as near:
        far["z"] = Z
        near["z"] = h5py.ExternalLink("far.h5", "/z")
    assert [path.name for path in files_of("near.h5")] == ["near.h5", "far.h5"]
    assert files_of("absent.npy") == [Path("absent.npy")]


def test_a_stream_gives_the_answer_of_the_same_samples_in_an_array(cli):
    quiet = np.round(4 * gaussian(np.random.default_rng(1), 4, 50))
    np.savez("a.npz", primary=Z, secondary=quiet)
    for name, samples in (("a", Z), ("quiet", quiet)):
        write_sigmf(name, samples, "ci16_le")
        write_raw(f"{name}.bin", samples, "ci16_le")
    expected = answer(cli, "a.npz")
    assert expected["angles"] == [15]
    for words in ("a.sigmf-meta secondary=quiet.sigmf-data", "a.bin secondary=quiet.bin dtype=ci16_le N=4"):
        streamed = answer(cli, *words.split())
        assert "ci16_le, in the converter's counts" in streamed["notes"][0]
        assert streamed | {"notes": None} == expected | {"notes": None}


@pytest.mark.parametrize("words", ["noise_power=16 elements=1:4 conjugate=true", "neighbours=2 guard=1"])
def test_frames_that_are_read_in_parts_give_the_answer_of_the_whole(cli, monkeypatch, words):
    monkeypatch.setattr("sweep.recordings._recording.PART_SAMPLES", 1000)
    samples = Z.copy()
    samples[:, 550:] += 40 * vectors([50], 4) * gaussian(np.random.default_rng(2), 1, 50)
    np.save("a.npy", samples.round())
    write_raw("a.bin", samples.round())
    whole = answer(cli, "a.npy", "N=4", "frame=22", *words.split())
    in_parts = answer(cli, "a.bin", "N=4", "dtype=cf32_le", "frame=22", *words.split())
    np.testing.assert_allclose(in_parts["eigenvalue"], whole["eigenvalue"], rtol=1e-9)
    assert (len(in_parts["score"]), in_parts["angles"]) == (27, whole["angles"])
    outside = [next(text for text in result["warnings"] if "outside" in text) for result in (in_parts, whole)]
    assert outside[0] == outside[1]
    assert re.search(r"\(Frames .*25, 26\.\)", outside[0])


def test_a_long_stream_is_cut_into_frames_and_never_held_whole(monkeypatch, capsys):
    monkeypatch.setattr("sweep.recordings._recording.LONG_STREAM", 10**5)
    monkeypatch.setattr("sweep.recordings._recording.PART_SAMPLES", 10**5)
    write_raw("a.bin", np.tile(Z, 1700), "ci8")
    words = ["dtype=ci8", "N=4", "noise_power=16", *QUICK]
    detect_file("a.bin", words, in_json=False)  # which also loads what the command needs
    output = capsys.readouterr().out
    assert "Targets in 102 of 102 frames" in output
    assert "frame= sets their length" in output
    tracemalloc.start()
    try:
        detect_file("a.bin", words, in_json=False)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 1700 * Z.nbytes / 4


def test_several_frequencies_are_warned_of():
    write_sigmf("a", Z)
    retuned = {"core:sample_start": 300, "core:frequency": 2e9}
    edit_description("a.sigmf-meta", lambda description: description["captures"].append(retuned))
    with pytest.warns(UserWarning, match="several frequencies"):
        read_array("a")


def test_what_is_wrong_with_a_stream_is_named(cli):
    np.save("a.npy", Z)
    write_raw("a.dat", Z)
    for name in ("a", "changed", "lonely", "real", "headers", "undescribed", "broken"):
        write_sigmf(name, Z)
    write_sigmf("one", Z[:1])
    write_sigmf("short", Z[:1, :50])
    sigmf.SigMFCollection(["one.sigmf-meta", "short.sigmf-meta"]).tofile("uneven")
    write_raw("changed.sigmf-data", Z + 1)
    write_raw("nan.bin", np.where(np.arange(600) == 77, np.nan, Z))
    Path("broken.sigmf-data").write_bytes(Path("a.dat").read_bytes()[:-8])
    Path("lonely.sigmf-data").unlink()
    Path("undescribed.sigmf-meta").unlink()
    edit_description("real.sigmf-meta", lambda description: description["global"].update({"core:datatype": "rf32_le"}))
    header = {"core:sample_start": 300, "core:header_bytes": 32}
    edit_description("headers.sigmf-meta", lambda description: description["captures"].append(header))
    for words, message in {
        "a.dat": "dtype=cf32_le N=4",
        "a.dat dtype=cf32_le": "Add N=",
        "a.dat dtype=cf32_le N=7": "no whole number of snapshots",
        "a.dat dtype=complex64 N=4": "Use cf32_le",
        "a.npy dtype=cf32_le N=4": "is for raw samples",
        "a.sigmf-data dtype=ci16_le N=4": "SigMF recording of cf32_le",
        "a.sigmf-meta N=600": "4 elements, and that does not fit N=600",
        "nan.bin dtype=cf32_le N=4 frame=50": r"NaN.*\[0, 77\]",
        "changed.sigmf-meta": "damaged.*hash",
        "lonely.sigmf-meta": r"lonely\.sigmf-data, which is missing",
        "undescribed.sigmf-data": r"lacks its description.*dtype=",
        "broken.sigmf-meta": "ends within a snapshot.*19,168 bytes",
        "one.sigmf-meta": "has one channel",
        "uneven.sigmf-collection": "differ in length",
        "real.sigmf-meta": "real-valued",
        "headers.sigmf-meta": "headers among its samples",
    }.items():
        status, _, errors = cli("detect", *words.split(), "noise_power=16", *QUICK)
        assert (status, bool(re.search(message, errors))) == (2, True), (words, errors)
