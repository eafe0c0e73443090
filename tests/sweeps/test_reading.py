import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.sweeps.table import assemble

TABLE = fd.sweep(fd.example("paper-scalar", horizon=2), {"N": [1, 2], "a": [0.1, 0.2]}, workers=1)


@pytest.fixture
def reload(tmp_path):
    """Load the table after a function has edited its list of lines."""

    def run(edit):
        TABLE.to_csv(path := tmp_path / "t.csv")
        path.write_text("\n".join(edit(path.read_text().splitlines())))
        return fd.load_sweep(path)

    return run


def test_a_table_that_is_read_back_is_equal(reload):
    assert reload(list) == TABLE
    assert reload(lambda lines: [line.replace(",ok,1,", ",ok,2,") for line in lines]) != TABLE


def test_retyped_headings_and_statuses_are_understood(reload):
    def retype(lines):
        figures = lines[0].removeprefix("N,a,").replace("_", " ").title()
        return [f"N,a,{figures}", *(line.replace(",ok,", ",OK,") for line in lines[1:])]

    np.testing.assert_equal(reload(retype).columns, TABLE.columns)


@pytest.mark.parametrize("mark", [";", "\t", ", "])
def test_other_separators_under_a_title(reload, mark):
    table = reload(lambda lines: ["Run 2, status: done", *(x.replace(",", mark) for x in lines)])
    np.testing.assert_equal(table.columns, TABLE.columns)


def test_a_deleted_parameter_does_not_merge_rows(reload):
    with pytest.raises(fd.InvalidInputError, match="line 4 has an earlier line's parameters"):
        reload(lambda lines: [line.partition(",")[2] for line in lines])


def test_a_lost_cell_does_not_shift_the_figures(reload):
    with pytest.raises(fd.InvalidInputError, match="line 2: proved is 'paper'"):
        reload(lambda lines: [line.replace(",ok,1,", ",ok,") for line in lines])


def test_an_unknown_status_is_refused(reload):
    with pytest.raises(fd.InvalidInputError, match="line 2: status is 'fine'"):
        reload(lambda lines: [line.replace(",ok,", ",fine,") for line in lines])


def test_a_sweep_over_large_matrices_round_trips(tmp_path):
    # The cell of one is longer than the 131,072 characters that `csv` takes by default.
    matrices = list(np.random.default_rng(0).normal(size=(2, 90, 90)))
    table = assemble({"E": matrices}, list(TABLE)[:2], list(TABLE.columns)[2:])
    table.to_csv(path := tmp_path / "t.csv")
    assert fd.load_sweep(path) == table


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "#WERT!", "Err:502", "###", ""])
@pytest.mark.parametrize("name", ["N", "gain"])
def test_a_lost_parameter_does_not_become_a_label(reload, name, cell):
    def lose(lines):
        return [name + lines[0][1:], *lines[1:3], *(cell + line[1:] for line in lines[3:])]

    with pytest.raises(fd.InvalidInputError, match=f"line 4: the parameter {name} .* not a number"):
        reload(lose)


@pytest.mark.parametrize("values", [[1, "auto"], ["", "#1"], [1, [[1, 0], [0, 2]]]])
def test_labels_of_the_user_s_own_still_load(tmp_path, values):
    table = assemble({"design": values}, list(TABLE)[:2], list(TABLE.columns)[2:])
    table.to_csv(path := tmp_path / "t.csv")
    assert fd.load_sweep(path) == table


def test_a_sweep_through_nan_still_loads(tmp_path):
    table = fd.sweep(fd.example("paper-scalar", horizon=2), {"N": [1, np.nan]}, workers=1)
    table.to_csv(path := tmp_path / "t.csv")
    assert fd.load_sweep(path).columns["status"] == ["ok", "invalid"]
