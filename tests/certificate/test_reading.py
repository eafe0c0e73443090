import json
import subprocess
import sys
from dataclasses import FrozenInstanceError
from pathlib import Path

import pytest

from flipdyn_sdp.certificate.encoding import read_document
from flipdyn_sdp.certificate.fields import Malformed
from flipdyn_sdp.certificate.reading import read_certificate
from flipdyn_sdp.errors import ResultFileError

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.mark.parametrize("version", [1, 2])
def test_older_formats_migrate_to_frozen_records(version):
    document = read_document(SAMPLES / f"result-format-{version}.json")
    certificate = read_certificate(document)
    assert document["format"] == 4 and certificate.charging == "paper"
    assert (certificate.solution.width_floor[:2] > 0).all()
    with pytest.raises(FrozenInstanceError):
        certificate.game.a = 0


def test_a_plant_must_have_the_game_s_shapes():
    document = read_document(SAMPLES / "result-format-2.json")
    plant = {"A": [[0, 1], [0, 0]], "B": [[0], [1]], "H": [[0], [1]], "dt": 0.1}
    record = read_certificate(document | {"plant": plant}).game.plant
    assert record.A.tolist() == plant["A"] and record.mass is None and record.dt == 0.1
    with pytest.raises(Malformed, match=r"plant\.mass has shape"):
        read_certificate(document | {"plant": plant | {"mass": [[1]]}})


def test_verifying_a_file_imports_none_of_the_solver():
    path = SAMPLES / "result-format-2.npz"
    code = f"import sys, flipdyn_sdp as fd; assert fd.verify({str(path)!r}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    solver = ("scipy", *(f"flipdyn_sdp.{name}" for name in ("game", "lmi", "paper", "bounds")))
    assert "flipdyn_sdp.checker.run" in loaded
    assert [name for name in loaded if name.startswith(solver)] == []


def test_the_verify_command_loads_nothing_that_a_quick_check_can_do_without():
    """Imports are most of its time."""
    command = ["verify", str(SAMPLES / "result-format-2.npz")]
    code = (
        f"import sys, flipdyn_sdp.cli as cli; assert not cli.main({command}); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"tqdm", "flint", "scipy", "flipdyn_sdp.cli.solve"} & set(loaded)


def test_whole_numbers_with_a_point_are_named_as_the_fault(tmp_path):
    document = json.loads((SAMPLES / "result-format-3.json").read_text(), parse_int=float)
    (path := tmp_path / "floats.json").write_text(json.dumps(document))
    with pytest.raises(ResultFileError, match=r"format is written 3\.0\. Write .* no point"):
        read_document(path)
