import matplotlib
import pytest

from flipdyn_sdp.cli import main

matplotlib.use("agg")


@pytest.fixture
def flipdyn(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder, check its exit status, and return what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        actual = main(line.split() if isinstance(line, str) else line)
        printed = capsys.readouterr()
        assert actual == status, printed.err
        return printed

    return run
