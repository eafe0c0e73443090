"""The search for checks, and a whole run on a checker of a few lines."""

import subprocess
import sys

import pytest

from experiments.mutants.checks import Check, instrumented
from experiments.mutants.reasons import account, read_reasons
from experiments.output import ROOT

SOURCE = """
def faults(x):
    if x < 0 or x > 9:
        yield "x is out of range"
    yield from more(x)

def more(x):
    if not (x != 5 and x != 6):
        yield "x is in the middle"

def holds(A, x):
    definite = A.is_positive()
    return definite & (x.lower() > 0).all()

def claims():
    yield "A > 0 fails", holds
    yield "A >= 0" if upper else "A <= 0", holds

def read(part):
    return part.whole("k", 0, 9)

def scaled(x, unit=None):
    return x / (unit or 1.0) if x > 1 else x
"""
TESTS = """
import pytest
from toy import faults

def test_honest():
    assert not list(faults(1))

@pytest.mark.parametrize("x", [-1, 5])
def test_forged(x):
    assert list(faults(x))

def test_reaching_a_check_is_not_noticing_it():
    assert len(list(faults(10))) < 2
"""
RUN = """
import pathlib, sys
from experiments.mutants.switch import Switch
from experiments.mutants.trials import survivors
folder = pathlib.Path(sys.argv[1]).resolve()
for check in survivors(Switch([folder / "toy.py"], folder), [str(folder)]):
    print(check.text)
"""


def test_each_check_is_found_with_the_value_that_disables_it():
    instrumented(SOURCE, "toy.py", checks := [])
    assert [(check.function, check.text, check.forced) for check in checks] == [
        ("faults", "x < 0", False),
        ("faults", "x > 9", False),
        ("faults", "(yield from more(x))", None),
        ("more", "x != 5", True),
        ("more", "x != 6", True),
        ("holds", "A.is_positive()", True),
        ("holds", "x.lower() > 0", True),
        ("claims", "(yield ('A > 0 fails', holds))", None),
        ("claims", "(yield ('A >= 0' if upper else 'A <= 0', holds))", None),
        ("read", "0", -float("inf")),
        ("read", "9", float("inf")),
    ]


def run(folder, tests):
    (folder / "toy.py").write_text(SOURCE[: SOURCE.index("def holds")])
    (folder / "test_toy.py").write_text(tests)
    command = [sys.executable, "-c", RUN, str(folder)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)


@pytest.mark.skipif(sys.platform == "win32", reason="it forks")
def test_just_the_checks_that_no_test_notices_survive(tmp_path):
    assert run(tmp_path, TESTS).stdout.splitlines() == ["x > 9", "x != 6"]


def test_tests_that_fail_anyway_are_named_and_kill_nothing(tmp_path):
    done = run(tmp_path, TESTS.replace("faults(1)", "faults(6)"))
    assert done.returncode == 1 and "test_honest" in done.stderr and not done.stdout


def test_a_reason_excuses_one_survivor_and_must_be_needed(tmp_path):
    (path := tmp_path / "r.toml").write_text(
        '["a.py".f]\n"x > 0" = "It is implied."\n"gone" = "Why not."\n["b.py".f]\n"y" = "So."'
    )
    first, second = (Check("a.py", line, "f", "x > 0", True) for line in (1, 2))
    (explained,), faults = account([first, second], read_reasons(path, ["a.py"]))
    assert str(first) in explained and "It is implied." in explained
    assert [fault.split()[:2] for fault in faults] == [["SURVIVED", "a.py:2"], ["STALE", "a.py"]]
