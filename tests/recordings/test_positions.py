"""A file of positions gives the array that its author meant, or a message that says what is unclear."""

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
        "0,1,2,3\n0.0,0.5,1.0,2.5\n0.25,0.0,0.1,0.3\n",
        "Var1,Var2\n" + rows("{x},{y}"),
    ],
)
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
    ],
)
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
        ("# x (mm) y (mm)\n" + rows("{x} {y}"), "unit mm"),
        ("x_m,0,0.5,1\ny_m,0,0,0\n", "is in m"),
        ("x (λ/2)\n" + rows("{x}"), "half wavelengths.*Halve"),
        ("radius,azimuth_deg\n" + rows("{x},{y}"), r"radius, azimuth_deg are polar.*sin\(azimuth\)"),
        ("0,1\n0.5,1\n1,1\n", "line 1, '0,1', could be an element or the header"),
        ("0\n-0.5\n1.0\n1.5\n", "line 1, '0', could be an element or the header"),
        ("0\n-0.25\n0.25\n", "could be an element or the header"),
        ("0,0\n0,5\n1,0\n1,5\n", "decimal comma"),
        (rows("{n},{x}"), "x or the elements' numbers"),
        ("id,x\n2,0\n1,0.5\n3,1\n", "column id do not ascend"),
        ("x,y,z\n" + rows("{x},0,{y}"), "differ in z"),
        ("y\n" + rows("{x}"), "Use x alone, or x and y"),
        ("x,weight\n" + rows("{x},{y}"), "columns x, weight"),
        ("x,y\n" + rows("{x},"), "y is empty"),
        (rows("{x},nan"), "missing value at line 1"),
        ("element\n" + rows("{m}"), "only the elements' numbers"),
        ("(0.5)\n" + rows("{x}"), "line 1, value 1"),
        ("x\nabout -0.5\n" + rows("{x}"), "could be a title or the first element"),
        ('x\n""\n' + rows("{x}"), "first value is empty"),
        ("y (λ) x (λ)\n" + rows("{y} {x}"), "y before x"),
    ],
)
def test_another_unit_or_an_unclear_layout_is_refused(positions, text, message):
    with pytest.raises(InputError, match=rf"array\.positions=.*{message}"):
        positions(text)


def test_a_unit_in_the_name_of_a_file_or_variable_is_refused(positions, tmp_path):
    with pytest.raises(InputError, match="unit mm"):
        positions(rows("{x}"), "array_mm.csv")
    scipy.io.savemat(tmp_path / "a.mat", {"x_m": LINE, "x": LINE})
    assert read_positions("array.positions", f"{tmp_path}/a.mat:x") == LINE
    with pytest.raises(InputError, match="unit m,"):
        read_positions("array.positions", f"{tmp_path}/a.mat:x_m")


def test_a_first_zero_that_continues_the_line_is_an_element_and_is_mentioned(tmp_path):
    (tmp_path / "line.csv").write_text("0\n0.5\n1.0\n1.5\n")
    with pytest.warns(UserWarning, match="taken for an element, the first of 4"):
        assert read_positions("array.positions", str(tmp_path / "line.csv")) == [0, 0.5, 1, 1.5]
