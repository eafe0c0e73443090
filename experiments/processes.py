"""Whole processes, started as a user would start them."""

import compileall
import os
import shlex
import subprocess
import sys
from functools import cache
from pathlib import Path

import flipdyn_sdp


def flipdyn(*words: str) -> list[str]:
    return ["-m", "flipdyn_sdp", *words]


def run(arguments: list[str]) -> None:
    """Run Python. A command that fails, as when a claim is not verified, ends the experiment."""
    _compile()
    done = subprocess.run([sys.executable, *arguments], capture_output=True, check=False)
    if done.returncode:
        said = (done.stdout + done.stderr).decode(errors="replace")
        raise SystemExit(f"python {shlex.join(arguments)} exited with {done.returncode}:\n{said}")


def cpu_seconds(arguments: list[str]) -> float:
    before = os.times()
    run(arguments)
    after = os.times()
    return (after.children_user - before.children_user) + (
        after.children_system - before.children_system
    )


@cache
def _compile() -> None:
    """An installed package has its bytecode, even where PYTHONDONTWRITEBYTECODE is set."""
    compileall.compile_dir(Path(flipdyn_sdp.__file__).parent, quiet=1)
