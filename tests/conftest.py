import gc
import json

import matplotlib
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.cli import main

matplotlib.use("agg")


def pytest_collection_finish():
    gc.freeze()  # or every full collection walks all the imported libraries again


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


@pytest.fixture
def edited(tmp_path):
    """Save a result, change the entry at `where` to a value or by a function, and give the path."""

    def run(result, where, change):
        fd.save(result, path := tmp_path / "edited.json")
        part = document = json.loads(path.read_text())
        for key in where[:-1]:
            part = part[key]
        part[where[-1]] = change(part[where[-1]]) if callable(change) else change
        path.write_text(json.dumps(document))
        return path

    return run


@pytest.fixture(params=["fast", "flint"])
def verify(request):
    """`fd.verify` in each arithmetic."""
    return lambda result: fd.verify(result, arithmetic=request.param)


@pytest.fixture
def no_flint(monkeypatch):
    """Fail the test if the checker computes anything in flint."""
    target = "flipdyn_sdp.checker.arithmetic.flint.Flint.__init__"
    monkeypatch.setattr(target, lambda *_: pytest.fail("it fell back on flint"))
