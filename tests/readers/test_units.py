"""A row of units under a table's header."""

import pytest

import flipdyn_sdp as fd
from tests.readers.formats import matrix, workbook

ROWS = "1.5,0.25\n0.25,2\n"
EXPECTED = [[1.5, 0.25], [0.25, 2]]


@pytest.fixture
def read(tmp_path):
    def run(text, key="G0"):
        (path := tmp_path / "m.csv").write_text(text, "utf-8")
        return matrix(path, key).tolist()

    return run


@pytest.mark.parametrize("units", ["-,-", "[m],[-]", "(-),%", "°C,1/s", ",%", "m,kg", "[1],[1]"])
def test_it_is_skipped(read, tmp_path, units):
    assert read(f"level,flow\n{units}\n{ROWS}") == EXPECTED
    workbook({"S": [["level", "flow"], units.split(","), *EXPECTED]}).save(tmp_path / "m.xlsx")
    assert matrix(tmp_path / "m.xlsx", "G0").tolist() == EXPECTED


@pytest.mark.parametrize("units", ["-,-,-", "-,m,kg"])
def test_the_header_above_it_still_marks_an_index(read, units):
    assert read(f"index,u,v\n{units}\n1,1.5,0.25\n2,0.25,2\n", "B") == EXPECTED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n-,-\n1.5,2.5\n", "line 2 is ambiguous"),
        ("x\n-\n1.5\n", "line 2 is ambiguous"),
        (f"-,-\n{ROWS}", "line 1, entry 1"),
        (f"x,y\n-,0.5\n{ROWS}", "line 2, entry 1"),
        (f"x,y\n1/2,1/4\n{ROWS}", "line 2, entry 1"),
        (f"x,y\n(0.5),(2)\n{ROWS}", "line 2, entry 1"),
        (f"x,y\nNaN,NaN\n{ROWS}", "line 2, entry 1"),
        (f"x,y\n-,(x 1000)\n{ROWS}", "scale factor"),
    ],
)
def test_what_may_be_a_row_of_the_matrix_is_not(read, text, cause):
    with pytest.raises(fd.InvalidGameError, match=cause):
        read(text)
