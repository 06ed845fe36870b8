"""Workspaces of MATLAB and Octave give their numeric arrays, whatever else they hold."""

import gzip
import io
import struct

import h5py
import numpy as np
import pytest
import scipy.io

import sweep
from detectors import InputError
from sweep.recordings import read_array, read_covariance, read_positions
from sweep.recordings._source import Source

Z = np.array([[1 + 2j, 3 - 1j, 5j], [2 + 1j, -4 + 1j, 6 + 6j]])
R = np.array([[2, 1j], [-1j, 3]])


def element(kind, data):
    """One tagged piece of a MAT file of version 5."""
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def matrix(matlab_class, *parts):
    return element(14, element(6, struct.pack("<II", matlab_class, 0)) + b"".join(parts))


def row(name, matlab_class, kind, values):
    shape = element(5, struct.pack("<ii", 1, len(values)))
    return matrix(matlab_class, shape, element(1, name), element(kind, values.tobytes()))


def matlab_object(name, class_name):
    """An object has no shape: only its name, its class, and numbers that point into the file's last variable."""
    reference = row(b"", 13, 6, np.array([0xDD000000, 2, 1, 1, 1, 1], "<u4"))
    return matrix(17, element(1, name), element(1, b"MCOS"), element(1, class_name), reference)


@pytest.mark.parametrize("compressed", [False, True])
def test_objects_in_a_mat_file_are_passed_over(tmp_path, compressed):
    scipy.io.savemat(plain := io.BytesIO(), {"z": Z}, do_compression=compressed)
    header, z = plain.getvalue()[:128], plain.getvalue()[128:]
    field_names = struct.pack("<HHi", 5, 4, 8) + element(1, b"note".ljust(8, b"\0"))
    settings = matrix(
        2, element(5, struct.pack("<ii", 1, 1)), element(1, b"s"), field_names, matlab_object(b"", b"string")
    )
    objects = matlab_object(b"note", b"string") + matlab_object(b"log", b"table") + settings
    (tmp_path / "a.mat").write_bytes(header + objects + z + row(b"", 9, 2, np.ones(64, "u1")))
    assert Source(str(tmp_path / "a.mat")).names == ["z"]
    np.testing.assert_array_equal(read_array(tmp_path / "a.mat"), Z)


def test_objects_in_a_mat_file_of_version_73_are_passed_over(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["x"] = [[0], [0.5], [2]]
        file["note"] = np.ones((1, 6), "u4")
        file["note"].attrs["MATLAB_object_decode"] = 3
    assert read_positions("array.positions", str(tmp_path / "a.mat")) == [0, 0.5, 2]


def octave_variable(group, name, kind, value=None):
    variable = group.create_group(name)
    variable.attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
    variable["type"] = np.bytes_(kind)
    if value is None:
        return variable.create_group("value")
    variable["value"] = (
        np.rec.fromarrays([value.real.T, value.imag.T], names="real,imag") if "complex" in kind else value
    )
    return None


def test_octaves_hdf5_has_its_own_names_and_axes(tmp_path):
    path = tmp_path / "a.h5"
    with h5py.File(path, "w") as file:
        octave_variable(file, "R", "complex matrix", R)
        octave_variable(file, "note", "sq_string", np.ones((5, 2), "i1"))
        octave_variable(file, "x", "double_range", np.array((0, 1.5, 0.5), "f8,f8,f8"))
        octave_variable(octave_variable(file, "s", "scalar struct"), "z", "complex matrix", Z)
    assert Source(str(path)).names == ["R", "x", "s.z"]
    for name in ("R", "R.value", "/R/value"):
        np.testing.assert_array_equal(read_covariance("covariance", f"{path}:{name}"), R)
    np.testing.assert_array_equal(read_array(path, "s.z"), Z)
    assert read_positions("array.positions", f"{path}:x") == [0, 0.5, 1, 1.5]


OCTAVE_TEXT = """# Created by Octave 10.3.0
# name: D|# type: diagonal matrix|# rows: 2|# columns: 2|2|3||
# name: C|# type: complex diagonal matrix|# rows: 2|# columns: 3|(1,2)|(3,4)||
# name: S|# type: sparse complex matrix|# nnz: 2|# rows: 2|# columns: 2|1 1 (2,0)|1 2 (0,5)||
# name: x|# type: double_range|# base, limit, increment|0 3.5 0.5||
# name: t|# type: range|# base, limit, increment|0 0.29999999999999999 0.10000000000000001||
# name: down|# type: double_range|# base, limit, increment|3 0.5 -1||
# name: f|# type: function handle|@<anonymous>|@(u) u + x|# length: 1|# name: x|# type: scalar|7||
# name: c|# type: cell|# rows: 1|# columns: 1|# name: <cell-element>|# type: scalar|1||
# name: k|# type: scalar|4||
""".replace("|", "\n")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_octaves_text_has_diagonal_matrices_and_ranges_and_may_be_zipped(tmp_path, pack):
    (tmp_path / "a.mat").write_bytes(pack(OCTAVE_TEXT.encode()))
    source = Source(str(tmp_path / "a.mat"))
    expected = {
        "D": [[2, 0], [0, 3]],
        "C": [[1 + 2j, 0, 0], [0, 3 + 4j, 0]],
        "S": [[2, 5j], [0, 0]],
        "x": [np.arange(8) / 2],
        "t": [[0, 0.1, 0.2, 0.3]],
        "down": [[3, 2, 1]],
        "k": 4,
    }
    assert source.names == list(expected)
    for name, value in expected.items():
        np.testing.assert_allclose(source.read(name), value)


def test_other_formats_may_be_zipped_too(tmp_path):
    np.savetxt(tmp_path / "a.csv.gz", Z, delimiter=",")
    with gzip.open(tmp_path / "a.gz", "wb") as file:
        scipy.io.savemat(plain := io.BytesIO(), {"z": Z})
        file.write(plain.getvalue())
    for name in ("a.csv.gz", "a.gz"):
        np.testing.assert_array_equal(read_array(tmp_path / name), Z)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_octaves_binary_format_is_refused_by_its_name(tmp_path, pack):
    (tmp_path / "a.mat").write_bytes(pack(b"Octave-1-L\0\1\0\0\0z" + bytes(100)))
    with pytest.raises(InputError, match=r"save -binary.*-v7"):
        read_array(tmp_path / "a.mat")


def test_a_file_of_several_arrays_needs_a_name(tmp_path):
    np.savez(tmp_path / "a.npz", hh=Z, vv=2 * Z, time=np.arange(3))
    with pytest.raises(InputError, match=r"hh \(2 x 3\), vv \(2 x 3\).*scenario.variable=NAME"):
        sweep.recorded(None, 1, file=str(tmp_path / "a.npz"), signal=False)
    np.testing.assert_array_equal(read_array(tmp_path / "a.npz", "vv"), 2 * Z)


def test_the_recorded_scene_reads_i_and_q_that_were_saved_apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    clutter = np.random.default_rng(0).standard_normal((6, 40)).view(complex)
    scipy.io.savemat("a.mat", {"I": clutter.real, "Q": clutter.imag})
    np.save("q.npy", clutter.imag)
    options = {"file": "a.mat", "signal": False, "pulses": 2, "K": 2, "guard": 0}
    for names in ({"imaginary": "Q"}, {"variable": "I", "imaginary": "q.npy"}):
        trials = sweep.recorded(np.random.default_rng(0), 6, **options, **names)
        np.testing.assert_array_equal(trials["primary"][..., 0], clutter[:, :2])
    with pytest.raises(InputError, match=r"scenario\.imaginary=NAME"):
        sweep.recorded(None, 6, **options, variable="I")
