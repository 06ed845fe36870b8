"""A file of positions gives the array that its author meant, or a message that says what is unclear."""

import gzip

import numpy as np
import pandas as pd
import pytest
import scipy.io

from detectors import InputError
from sweep.recordings import read_positions

LINE = [0, 0.5, 1, 2.5]
PAIRS = [[0, 0.25], [0.5, 0], [1, 0.1], [2.5, 0.3]]


def rows(form):
    return "".join(form.format(x=x, y=y, n=n, m=n + 1) + "\n" for n, (x, y) in enumerate(PAIRS))


@pytest.fixture
def positions(tmp_path):
    def read(text, name="array.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_positions("array.positions", str(tmp_path / name))

    return read


@pytest.mark.filterwarnings("ignore:.*taken for pandas")
@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize(
    "expected", [LINE, PAIRS, [-1, -0.5, 0, 0.5], [[-0.75, 0], [-0.25, 0], [0.25, 0]], [[0, 1], [1, 0], [0, -1]]]
)
def test_the_default_header_of_pandas_is_no_element(positions, expected, index):
    assert positions(pd.DataFrame(expected, dtype=float).to_csv(index=index)) == expected


@pytest.mark.parametrize(
    "text",
    [
        rows("{x},{y}"),
        "y,x\n" + rows("{y},{x}"),
        ",y,x\n" + rows("{n},{y},{x}"),
        "Unnamed: 0,Y,X\n" + rows("{n},{y},{x}"),
        "y,x,element\n" + rows("{y},{x},{m}"),
        "#,pos_y,pos_x\n" + rows("{m},{y},{x}"),
        "name;ypos;xpos\n" + rows("A{n};{y};{x}").replace(".", ","),
        '"y" "x"\n' + rows('"{m}" {y} {x}'),
        "# y,x\n" + rows("{y} {x}"),
        "x,y,z\n" + rows("{x},{y},1.5"),
        "Wavelength 3.9 (mm)\ny (λ),x [wavelengths]\n" + rows("{y},{x}"),
        "y,0.25,0,0.1,0.3\nx,0,0.5,1,2.5\n",
        "y (λ) x (λ)\n" + rows("{y} {x}"),
        "x,y,unit\n" + rows("{x},{y},wavelengths"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_columns_are_taken_by_their_names(positions, text):
    assert positions(text) == PAIRS


@pytest.mark.parametrize(
    "text",
    [
        rows("{x}"),
        rows("{x}").replace(".", ","),
        "x\n" + rows("{x:.1f}").replace(".", ","),
        "0,0.5,1,2.5\n",
        'Our array\n""\n' + rows("{x}"),
        "Positions in wavelengths\n" + rows("{x}"),
        "element,position\n" + rows("{m},{x}"),
        "port,position\n" + rows("1{n},{x}"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_one_number_for_each_element_is_a_line(positions, text):
    assert positions(text) == LINE


def test_whole_numbers_under_x_are_positions_and_not_an_index(positions):
    assert positions("x,y\n0,0\n1,0\n2,1\n") == [[0, 0], [1, 0], [2, 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x_m\n" + rows("{x}"), "x_m is in m, .* Divide"),
        ("x (mm),y (mm)\n" + rows("{x},{y}"), "is in mm, .* Divide"),
        ("Xmm,Ymm\n" + rows("{x},{y}"), "is in mm"),
        ("x [mil]\n" + rows("{x}"), "is in mil"),
        ("position in metres\n" + rows("{x}"), "in metres"),
        ("x,y\ncm,cm\n" + rows("{x},{y}"), "unit cm"),
        ("# x (mm) y (mm)\n" + rows("{x} {y}"), "is in mm"),
        ("x_m,0,0.5,1\ny_m,0,0,0\n", "is in m"),
        ("x (λ/2)\n" + rows("{x}"), "half wavelengths.*Halve"),
        ("radius,azimuth_deg\n" + rows("{x},{y}"), r"radius,azimuth_deg' suggests polar.*sin\(azimuth\)"),
        ("# radius azimuth (deg)\n" + rows("{x} {y}"), "polar"),
        ("# radius (wavelengths), azimuth (deg)\n" + rows("{x} {y}"), "polar"),
        ("# positions_mm\n" + rows("{x} {y}"), "unit mm"),
        ("# positions_mm\n" + rows("{x}"), "in mm"),
        ("# positions in half wavelengths\n" + rows("{x} {y}"), "Halve"),
        ("x,y,unit\n" + rows("{x},{y},mm"), "unit mm"),
        ("PosMM\n" + rows("{x}"), "in mm"),
        ("position,gain\n" + rows("{x},{y}"), "columns position, gain"),
        ("lat,lon\n" + rows("{x},{y}"), "latitude"),
        (rows("{n},{x}"), "x or the elements' numbers"),
        ("id,x\n2,0\n1,0.5\n3,1\n", "column id do not ascend"),
        ("x,y,z\n" + rows("{x},0,{y}"), "differ in z"),
        ("y\n" + rows("{x}"), "Use x alone, or x and y"),
        ("x,weight\n" + rows("{x},{y}"), "columns x, weight"),
        ("x,y\n" + rows("{x},"), "y is empty"),
        (rows("{x},nan"), "missing value at line 1"),
        ("(0.5)\n" + rows("{x}"), "line 1, value 1"),
        ('x\n""\n' + rows("{x}"), "first value is empty"),
        ("# y and x\n" + rows("{y} {x}"), "y before x"),
    ],
)
def test_another_unit_or_an_unclear_layout_is_refused(positions, text, message):
    with pytest.raises(InputError, match=rf"array\.positions=.*{message}"):
        positions(text)


def test_a_unit_in_the_name_of_a_file_or_variable_is_refused(positions, tmp_path):
    np.savez(tmp_path / "array_mm.npz", LINE)
    scipy.io.savemat(tmp_path / "array_mm.mat", {"p": LINE})
    (tmp_path / "array_mm.csv.gz").write_bytes(gzip.compress(rows("{x}").encode()))
    (tmp_path / "array-mm.csv").write_text(rows("{x}"))
    for name in ("array_mm.npz", "array_mm.mat", "array_mm.csv.gz", "array-mm.csv"):
        with pytest.raises(InputError, match="unit mm"):
            read_positions("array.positions", str(tmp_path / name))
    scipy.io.savemat(tmp_path / "a.mat", {"x_m": LINE, "x": LINE})
    assert read_positions("array.positions", f"{tmp_path}/a.mat:x") == LINE
    with pytest.raises(InputError, match="unit m,"):
        read_positions("array.positions", f"{tmp_path}/a.mat:x_m")


@pytest.mark.filterwarnings("ignore:array.positions")
@pytest.mark.parametrize("mark", ["# ", ""])
@pytest.mark.parametrize(("form", "expected"), [("{x}", LINE), ("{x} {y}", PAIRS), ("{x},{y}", PAIRS)])
def test_prose_is_never_refused(positions, mark, form, expected):
    for title in (
        "ULA, azimuth cut",
        "spacing lambda/2",
        "# 77 GHz, lambda = 3.9 mm",  # without a mark, a line that holds a number is a damaged row
        "# Element positions in wavelengths, lambda = 3.9 mm",
        "X-band array (2021)",
        "X-band array",
        "Element positions",
        "ULA positions",
        "mmWave array",
        "half-wavelength ULA",
        "x positions",
        "azimuth",
    ):
        assert positions(f"{mark}{title}\n{rows(form)}") == expected, title


@pytest.mark.parametrize("title", ["X-band array", "M = 4, mmWave", "Positions in wavelengths, lambda = 3.9 mm"])
@pytest.mark.filterwarnings("error")
def test_prose_without_a_hint_gets_no_warning(positions, title):
    assert positions(f"# {title}\n" + rows("{x} {y}")) == PAIRS


@pytest.mark.parametrize(
    ("text", "expected", "message"),
    [
        ("0\n0.5\n1.0\n1.5\n", [0, 0.5, 1, 1.5], "an element, the first of 4"),
        ("0\n0.25\n0.75\n", [0, 0.25, 0.75], "an element, the first of 3"),
        ("0\n-0.25\n0.25\n", [0, -0.25, 0.25], "an element, the first of 3"),
        ("0 1\n0.5 1\n1.0 1\n", [[0, 1], [0.5, 1], [1, 1]], "an element, the first of 3"),
        ("0,1,2,3\n0.0,0.5,1.0,2.5\n0.25,0.0,0.1,0.3\n", PAIRS, "pandas' default header"),
        ("0,0\n2,5\n3,0\n", [[0, 0], [2, 5], [3, 0]], "decimal comma"),
        ("Var1,Var2\n" + rows("{x},{y}"), PAIRS, "taken for a title"),
        ("# position gain\n" + rows("{x} {y}"), PAIRS, "taken for a title"),
        ("# element positions\n-1 0\n0 0.5\n1 0\n", [[-1, 0], [0, 0.5], [1, 0]], "taken for a title"),
        ("Rx\n" + rows("{m}"), [1, 2, 3, 4], "taken for a title"),
        ("Array 2\n" + rows("{x}"), LINE, "not for the first element"),
        ("x (scaled)\n" + rows("{x}"), LINE, "taken to be in wavelengths"),
        ("# measured in mm on Monday\n" + rows("{x}"), LINE, "unit mm"),
    ],
)
def test_what_could_be_meant_in_two_ways_is_read_with_a_warning(positions, text, expected, message):
    with pytest.warns(UserWarning, match=message):
        assert positions(text) == expected
