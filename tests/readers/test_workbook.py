"""Excel workbooks as people lay them out."""

import datetime
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pytest
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import ArrayFormula
from packaging.requirements import Requirement

import flipdyn_sdp as fd
from tests.readers.formats import A, B, matrix, workbook

E = [[0.85, 1e-17], [-1, 0.125]]
CALC = Path(__file__).parents[1] / "samples" / "libreoffice" / "plant.xlsx"
DAY = datetime.date(2024, 5, 1)


@pytest.fixture
def read(tmp_path):
    """Save a workbook, or one sheet's rows, with `edits` made to its XML, and read a matrix."""

    def run(book, place="", edits=(), key="E"):
        (workbook({"Plant": book}) if isinstance(book, list) else book).save(
            path := tmp_path / "m.xlsx"
        )
        for old, new in edits:
            with zipfile.ZipFile(path) as archive:
                members = {name: archive.read(name).decode() for name in archive.namelist()}
            assert any(old in name + text for name, text in members.items())
            with zipfile.ZipFile(path, "w") as archive:
                for name, text in members.items():
                    archive.writestr(name.replace(old, new), text.replace(old, new))
        return matrix(f"{path}{place}", key).tolist()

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
        with pytest.raises(fd.InvalidGameError, match=r"cell B2.*no computed value"):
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


def saved(value):
    return "</f><v />", f"</f><v>{value}</v>"


def named(rows, **names):
    book = workbook({"Our plant": rows})
    for name, text in names.items():
        book.defined_names[name] = DefinedName(name, attr_text=text.replace("!", "'Our plant'!"))
    return book


@pytest.mark.parametrize("zero", ["0", "0.0", "-0E0"])
@pytest.mark.parametrize(
    "settings",
    [
        'fullCalcOnLoad="1"',
        "fullCalcOnLoad='true'",
        'calcMode="manual" calcOnSave="0"',
        'calcCompleted="0"',
    ],
)
def test_a_zero_in_a_workbook_that_was_saved_uncalculated_is_refused(read, settings, zero):
    with pytest.raises(fd.InvalidGameError, match="cell B2 has a formula with no computed value"):
        read([E[0], [-1, "=1/8"]], edits=[saved(zero), ('fullCalcOnLoad="1"', settings)])


@pytest.mark.parametrize("settings", ["", 'calcMode="manual"', 'fullCalcOnLoad="0"'])
def test_a_zero_in_a_calculated_workbook_counts(read, settings):
    edits = [saved(0), ('fullCalcOnLoad="1"', settings)]
    assert read([[2, "=SIN(0)"]], edits=edits) == [[2, 0]]


@pytest.mark.parametrize("formula", ["=0*7", "=-(A1/4-0.5)", "=$A$1+A2"])
def test_a_zero_that_plain_arithmetic_confirms_counts(read, formula):
    assert read([[2, formula], [-2]], ":A1:B1", [saved(0)]) == [[2, 0]]


@pytest.mark.parametrize("formula", ["=A1*A2", "=COS(0)", "=0/0", "=B1", "=Other!A1", "=0^0"])
def test_no_other_zero_does_though_other_formulas_have_values(read, formula):
    edits = [("1+1</f><v />", "1+1</f><v>2</v>"), saved(0)]
    with pytest.raises(fd.InvalidGameError, match="cell B1 has a formula"):
        read([["=1+1", formula], ["=5"]], ":A1:B1", edits)


@pytest.mark.parametrize("rest", [0, None])
def test_every_cell_of_an_array_formula_must_be_computed(read, rest):
    rows = [[ArrayFormula("A1:B2", "=D1:E2*2"), rest, 5], [rest, rest, 6]]
    assert read(rows, ":Plant!C1:C2", [saved(0)]) == [[5], [6]]
    with pytest.raises(fd.InvalidGameError, match="cell B2 has a formula"):
        read(rows, ":Plant!B2:C2", [saved(0)])


def test_a_sheet_of_uncomputed_formulas_does_not_yield_to_another(read):
    with pytest.raises(fd.InvalidGameError, match="no single sheet"):
        read(workbook({"Plant": [["=Raw!A1/2"]], "Raw": [[3]]}))


@pytest.mark.parametrize("defined", [False, True])
@pytest.mark.parametrize(
    ("rows", "cells", "fault"),
    [
        ([["soon", "soon"], [1, 2]], "A1:B2", "A1 holds 'soon'"),
        ([["soon", 1], ["soon", 2]], "A1:B2", "A1 holds 'soon'"),
        ([[1], [], [2]], "A1:A3", "A2 is empty"),
        (E, "A2:B3", "A3 is empty"),
        (E, "B1:C2", "C1 is empty"),
        ([[None, 1], [None, 2]], "A1:B2", "A1 is empty"),
        ([*E, [None, "our own model"]], "A1:B3", "A3 is empty"),
    ],
)
def test_a_range_never_shrinks(read, rows, cells, fault, defined):
    place = ":cost" if defined else f":Our plant!{cells}"
    with pytest.raises(fd.InvalidGameError, match=f"cell {fault}"):
        read(named(rows, cost=f"!{cells}"), place, key="G0")


def test_only_a_defined_name_may_take_in_the_labels(read):
    book = named([[None, "x", "y"], ["x", *E[0]], ["y", *E[1]]], table="!$A$1:$C$3")
    assert read(book, ":table") == E
    with pytest.raises(fd.InvalidGameError, match="cell A1 is empty"):
        read(book, ":Our plant!A1:C3")


@pytest.mark.parametrize(
    "place",
    [
        "columns",
        "COLUMNS",
        "'Our plant'!own",
        "Our plant!own",
        "own",
        "our plant!b:c",
        "'Our plant'!C3:B2",
        "B2:C3",
    ],
)
def test_each_way_to_name_cells(read, place):
    book = named([[7, "x", "y"], [7, *E[0]], [7, *E[1]]], columns="!$B:$C")
    book["Our plant"].defined_names["own"] = DefinedName("own", attr_text="'Our plant'!$B$2:$C$3")
    assert read(book, f":{place}") == E


def test_whole_rows_and_columns_are_all_kept(read):
    assert read([[7], *E], ":Plant!2:3") == E
    for place, cause in (("A:C", "3 columns, but the matrix in it has 2"), ("1:3", "3 rows")):
        with pytest.raises(fd.InvalidGameError, match=cause):
            read(E, f":Plant!{place}")


def test_a_name_for_a_number_or_for_no_block(read):
    book = named(E, step="0.25", lost="#REF", parts="!A1,!B2", moving="OFFSET(!A1,0,0,2,2)")
    assert read(book, ":step") == [[0.25]]
    for name in ("lost", "parts", "moving"):
        with pytest.raises(fd.InvalidGameError, match=f"'{name}' stands for .*not one block"):
            read(book, f":{name}")


def test_a_vast_range_is_refused_before_it_is_filled(read):
    with pytest.raises(fd.InvalidInputError, match="unpack"):
        read(E, ":Plant!A1:XFD1048576")


def test_strict_open_xml_and_a_renamed_main_part(read):
    usual, strict = "schemas.openxmlformats.org/{}/2006/", "purl.oclc.org/ooxml/{}/"
    parts = ("spreadsheetml", "officeDocument")
    assert read(E, edits=[(usual.format(part), strict.format(part)) for part in parts]) == E
    assert read(E, edits=[("workbook.xml", "main.xml")]) == E


def test_no_openpyxl_that_lacks_a_sheet_s_names_can_be_installed():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    needs = {r.name: r.specifier for r in map(Requirement, project["project"]["dependencies"])}
    assert list(needs["openpyxl"].filter(["3.1.0", "3.1.1", "3.1.2"])) == ["3.1.2"]
