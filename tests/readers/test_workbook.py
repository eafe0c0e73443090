"""Excel workbooks as people lay them out."""

import datetime
import zipfile
from pathlib import Path

import numpy as np
import pytest
from openpyxl.workbook.defined_name import DefinedName

import flipdyn_sdp as fd
from tests.readers.formats import A, B, matrix, workbook

E = [[0.85, 1e-17], [-1, 0.125]]
CALC = Path(__file__).parents[1] / "samples" / "libreoffice" / "plant.xlsx"
DAY = datetime.date(2024, 5, 1)


@pytest.fixture
def read(tmp_path):
    """Save a workbook, or one sheet's rows, with `edits` made to its XML, and read a matrix."""

    def run(book, place="", edits=()):
        (workbook({"Plant": book}) if isinstance(book, list) else book).save(
            path := tmp_path / "m.xlsx"
        )
        for old, new in edits:
            with zipfile.ZipFile(path) as archive:
                members = {name: archive.read(name).decode() for name in archive.namelist()}
            assert any(old in text for text in members.values())
            with zipfile.ZipFile(path, "w") as archive:
                for name, text in members.items():
                    archive.writestr(name, text.replace(old, new))
        return matrix(f"{path}{place}", "E").tolist()

    return run


@pytest.mark.parametrize(
    "rows",
    [
        [["# Plant no. 2"], ["Saved", None, DAY], [], [None, *E[0]], [], [None, *E[1]]],
        [[None, "x1", "x2"], ["x1", *E[0]], ["x2", *E[1]], [], ["Source: our own model"]],
        [[None, 0, 1], [0, *E[0]], [1, *E[1]]],
        [["Title"], [None, "index", "x", "y"], [None, 1, *E[0]], [None, 2, *E[1]]],
        [[" 0.85", "1E-17"], ["−1", 0.125]],
        [[0.85, None, 1e-17], [-1, None, 0.125]],
    ],
)
def test_layouts(read, rows):
    assert read(rows) == E


def test_merged_titles_and_labels(read):
    book = workbook({"Plant": [[None, "The plant"], ["E =", *E[0]], [None, *E[1]]]})
    book["Plant"].merge_cells("B1:C1")
    book["Plant"].merge_cells("A2:A3")
    assert read(book) == E


@pytest.mark.parametrize("entry", [None, "#REF!", DAY, True, "0.5 kg", "1,234"])
def test_what_is_no_number_is_refused(read, entry):
    with pytest.raises(fd.InvalidGameError, match="sheet 'Plant': line 1"):
        read([[entry, 1], [2, 3]])


def test_a_formula_is_its_computed_value(read):
    rows = [E[0], [-1, "=1/8"]]
    assert read(rows, edits=[("</f><v />", "</f><v>0.125</v>")]) == E
    for edits in ([], [("</f><v />", "</f><v>0</v>")]):  # as openpyxl and XlsxWriter leave it
        with pytest.raises(fd.InvalidGameError, match=r"row 2.*no computed value"):
            read(rows, edits=edits)


def test_a_wrong_statement_of_the_size_loses_nothing(read):
    assert read(E, edits=[('ref="A1:B2"', 'ref="A1"')]) == E


def test_notes_and_hidden_sheets_are_passed_over(read):
    book = workbook({"Notes": [["About this model"]], "Old": [[1]], "Plant": E})
    book["Old"].sheet_state = "hidden"
    assert read(book) == E


def test_one_of_several_matrices_must_be_named(read):
    book = workbook({"Gains": [[1, 2]], "Our plant": [[7, 7, 7], [7, *E[0]], [7, *E[1]]]})
    book.defined_names["dynamics"] = DefinedName("dynamics", attr_text="'Our plant'!$B$2:$C$3")
    assert read(book, ":Gains") == [[1, 2]]
    assert read(book, ":dynamics") == read(book, ":Our plant!B2:C3") == E
    for place in ("", ":Plant"):
        with pytest.raises(fd.InvalidGameError, match="It holds Gains, Our plant, dynamics"):
            read(book, place)


@pytest.mark.parametrize(
    ("place", "expected"),
    [
        ("A", A),
        ("A!local", A),
        ("B", B),
        ("Square", A @ A),
        ("Shown short", [[1 / 3, 0.125], [1234.5, -1e-17]]),
        ("Beside", [[1, 2], [3, 4]]),
    ],
)
def test_what_libreoffice_computed_and_saved(place, expected):
    np.testing.assert_allclose(matrix(f"{CALC}:{place}"), expected, rtol=1e-14)  # it has 15 digits


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [("Error", "'#DIV/0!' is not"), ("Truth", "'True' is not"), ("Blank", "line 1 has 1")],
)
def test_a_formula_of_libreoffice_s_that_gave_no_number_is_refused(sheet, cause):
    with pytest.raises(fd.InvalidGameError, match=cause):
        matrix(f"{CALC}:{sheet}")
