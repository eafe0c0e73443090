import pytest

from experiments.output import Output


def test_a_table_replaces_its_own_block_only(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("<!-- one -->\nold\n<!-- end -->\n<!-- two -->\nkept\n<!-- end -->\n")
    output = Output(tmp_path, page)
    output.table("one", ["x", "met"], [[1 / 3, True]])
    table = "| x | met |\n|---|---|\n| 0.3333 | yes |"
    assert (
        page.read_text()
        == f"<!-- one -->\n{table}\n<!-- end -->\n<!-- two -->\nkept\n<!-- end -->\n"
    )
    with pytest.raises(SystemExit, match="three"):
        output.text("three", "lost")
