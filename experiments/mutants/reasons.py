"""Set the survivors against the written reasons why a check is redundant."""

import tomllib
from collections.abc import Collection, Sequence
from pathlib import Path

from .checks import Check

Reasons = dict[tuple[str, str, str], str]  # by file, function and the check's text


def read_reasons(path: Path, files: Collection[str] | None = None) -> Reasons:
    return {
        (file, function, text): reason
        for file, functions in tomllib.loads(path.read_text("utf-8")).items()
        if files is None or file in files
        for function, checks in functions.items()
        for text, reason in checks.items()
    }


def account(survivors: Sequence[Check], reasons: Reasons) -> tuple[list[str], list[str]]:
    """The survivors that have a reason, and the faults: any other, and any reason left over."""
    explained, faults, unused = [], [], dict(reasons)
    for check in survivors:
        if reason := unused.pop(check.key, None):
            explained.append(f"redundant  {check}\n           {reason}")
        else:
            faults.append(f"SURVIVED   {check}")
    faults += [f"STALE      {file} {function}: {text}" for file, function, text in unused]
    return explained, faults
