"""The package is laid out as docs/layout.md says."""

import ast
import re
from collections import defaultdict
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "flipdyn_sdp"
FOLDERS = {path.parent.relative_to(PACKAGE) for path in PACKAGE.glob("*/**/*.py")}
# A folder may import those that it rests on, whatever they may, and the base modules.
RESTS_ON = {
    "storage": [],
    "certificate": ["storage"],
    "checker": ["certificate"],
    "game": ["storage"],
    "lmi": ["game"],
    "paper": ["lmi"],
    "bounds": ["paper", "certificate"],
    "readers": ["game"],
    "simulation": ["bounds"],
    "results": ["bounds", "checker", "readers"],
    "sweeps": ["results", "simulation"],
    "audits": ["results"],
    "report": ["sweeps", "audits"],
    "__init__": ["report"],  # the flat namespace, which the command uses as a user would
    "cli": ["__init__"],
    "__main__": ["cli"],
}
BASE = {path.stem for path in PACKAGE.glob("*.py")} - RESTS_ON.keys()


def beneath(part):
    return {part}.union(*map(beneath, RESTS_ON.get(part, [])))


def part_of(file):
    return file.parts[0].removesuffix(".py")


@pytest.fixture(scope="module")
def nodes():
    """Every import and class with its file, those inside functions too."""
    return [
        (path.relative_to(PACKAGE), node)
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom | ast.ClassDef)
    ]


@pytest.fixture(scope="module")
def imports(nodes):
    """Each file with each name that it imports, in full and split at the dots."""
    found = []
    for file, node in nodes:
        if isinstance(node, ast.ImportFrom):
            home = ".".join([PACKAGE.name, *file.parent.parts])
            module = resolve_name("." * node.level + (node.module or ""), home)
            found += [(file, f"{module}.{alias.name}".split(".")) for alias in node.names]
        elif isinstance(node, ast.Import):
            found += [(file, alias.name.split(".")) for alias in node.names]
    return found


@pytest.fixture(scope="module")
def own_imports(imports):
    return [
        (file, name[1] if name[1:] and name[1] in {*RESTS_ON, *BASE} else "__init__")
        for file, name in imports
        if name[0] == PACKAGE.name
    ]


def test_no_import_runs_upward(own_imports):
    assert not [
        f"{file} imports {part}"
        for file, part in own_imports
        if part not in beneath(part_of(file)) | BASE
    ]


def test_the_checker_shares_nothing_with_the_solver(own_imports):
    apart = {"checker", "certificate", "storage"}
    assert {part for file, part in own_imports if part_of(file) in apart} - BASE == apart


def test_only_lmi_imports_cvxpy(imports):
    assert {part_of(file) for file, name in imports if name[0] == "cvxpy"} == {"lmi"}


def test_no_two_classes_share_a_name(nodes):
    homes = defaultdict(list)
    for file, node in nodes:
        if isinstance(node, ast.ClassDef):
            homes[node.name].append(str(file))
    assert not {name: files for name, files in homes.items() if len(files) > 1}


def test_every_folder_has_its_place_and_its_row_in_the_manual():
    top = {folder.parts[0] for folder in FOLDERS}
    rows = re.findall(r"^\| `(\w+)/` \|", (ROOT / "docs/layout.md").read_text("utf-8"), re.M)
    assert top == RESTS_ON.keys() - {"__init__", "__main__"} == set(rows)


def test_the_tests_mirror_the_package():
    tested = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/*/**/test_*.py")}
    assert tested - {Path("experiments")} <= FOLDERS
    assert {folder.parts[0] for folder in tested} >= {folder.parts[0] for folder in FOLDERS}
