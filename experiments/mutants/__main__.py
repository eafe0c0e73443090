"""Disable each check of the checker in turn, and list those that no quick test notices.

Exits with 1 unless redundant.toml gives a reason for each of those, and for no other.
"""

import argparse
import os
from pathlib import Path

from ..output import ROOT
from .reasons import account, read_reasons
from .switch import Switch
from .trials import survivors

PACKAGE, REASONS = ROOT / "flipdyn_sdp", Path(__file__).with_name("redundant.toml")
CHECKER = PACKAGE / "checker"
# The proofs take a graph's structure for granted once these have read it.
READERS = [PACKAGE / "certificate" / name for name in ("graphs.py", "earlier.py")]
TESTS = [str(ROOT / "tests" / folder) for folder in ("checker", "certificate")]


def modules(name: str) -> list[Path]:
    """Those of a file or a folder, named from here, the checker's folder or the package's."""
    for path in (CHECKER / name, PACKAGE / name, Path(name)):
        if (path := path.resolve()).exists() and path.is_relative_to(PACKAGE):
            return sorted(path.rglob("*.py")) if path.is_dir() else [path]
    raise argparse.ArgumentTypeError(f"{name} is not in {CHECKER}. Name one such as data.py.")


parser = argparse.ArgumentParser("make mutants", description=__doc__)
parser.add_argument(
    "files", nargs="*", type=modules, help="the default is the checker and the graphs' readers"
)
chosen = parser.parse_args().files
files = sorted({file for group in chosen or [modules("."), READERS] for file in group})

switch = Switch(files, PACKAGE)
names = [file.relative_to(PACKAGE).as_posix() for file in files]
reasons = read_reasons(REASONS, names if chosen else None)
excused = {check for check in switch.checks if check.key in reasons}
explained, faults = account(left := survivors(switch, TESTS, excused), reasons)
print(*explained, *faults, sep="\n")
print(
    f"{len(switch.checks)} mutants in {sum(os.times()[:4]):.0f} s of CPU: {len(left)} survived, "
    f"{len(left) - len(explained)} of them with no reason."
)
if faults:
    raise SystemExit(
        "Give each that SURVIVED a test, or a reason in "
        f"{REASONS.relative_to(ROOT)}. Remove each reason that is STALE."
    )
