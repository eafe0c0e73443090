import pytest

import flipdyn_sdp as fd

GAME = fd.example(horizon=3)


def test_thresholds_in_a_list_are_rounded_away_from_each_other():
    N, joint = fd.min_control_cost(GAME, rtol=1e-2), fd.min_costs(GAME, rtol=1e-2)
    table = fd.tabulate([N, joint], digits=3)
    assert [row[0] for row in table.rows] == ["N*", "N*, joint", "G1*, joint"]
    for (_, passes, fails, stage), found in zip(table.rows, [N, *joint], strict=True):
        assert float(fails) <= found.bracket[0] < found.value <= float(passes) < 1.02 * found.value
        assert int(stage) == found.stage
    assert "Each figure is a multiple of I." in table.notes


def test_thresholds_by_name_are_never_called_proved(tmp_path):
    named = {"plain": fd.min_control_cost(GAME), "a_b": fd.min_control_cost(GAME, shape=2)}
    fd.export_latex(named, path := tmp_path / "t.tex")
    latex = path.read_text()
    assert "Computed only" in latex and r"a\_b & $N^*$" in latex
    assert "multiple of I" not in latex


@pytest.mark.parametrize("result", [[], [1.5]])
def test_any_other_list_is_refused(result):
    with pytest.raises(fd.InvalidInputError, match="a list or a dict of thresholds"):
        fd.tabulate(result)
