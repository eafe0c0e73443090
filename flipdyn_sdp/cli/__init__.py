"""The `flipdyn` command. Each subcommand is a module with `configure(parser)` and `run(args)`.

They reach the mathematics through the package's lazy names, so a command loads only what it uses.
"""

import argparse
import atexit
import gc
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from .._version import __version__
from ..errors import FlipDynError, InvalidInputError
from .display import complain

_COMMANDS = (
    "solve",
    "saddle",
    "audit",
    "verify",
    "example",
    "thresholds",
    "simulate",
    "sweep",
    "plot",
)
_NEGATIVE = re.compile(r"-\.?[0-9]")


def build_parser(wanted: str | None = None) -> argparse.ArgumentParser:
    """If `wanted` names a command, no other is loaded."""
    parser = argparse.ArgumentParser(
        prog="flipdyn",
        description="Certified bounds on the value of FlipDyn takeover games.",
        epilog="Exit status: 0 done; 1 ill posed, or a check failed; 2 bad input; 130 interrupted.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"flipdyn {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name in [wanted] if wanted in _COMMANDS else _COMMANDS:
        module = import_module(f".{name}", __name__)
        text = module.SUMMARY
        # An abbreviation that works today would break when a flag is added.
        command = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser


def _spare_the_collector() -> None:
    """For a process of our own. Most objects are imported code, which is never garbage."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # or else they are all walked once more at exit


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        _spare_the_collector()
        argv = sys.argv[1:]
    parser = build_parser(*argv[:1])
    if not argv:
        parser.print_help(sys.stderr)
        return 2
    # argparse takes -1e-3 or -1,0 for a flag, but not once a space comes first.
    args = parser.parse_args([f" {word}" if _NEGATIVE.match(word) else word for word in argv])
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: complain("warning", message)
            status: int = args.run(args)
        sys.stdout.flush()
        return status
    except FlipDynError as error:
        complain("error", error)
        return 2 if isinstance(error, InvalidInputError) else 1
    except MemoryError:
        complain("error", "out of memory. Shorten the horizon or reduce the model's order.")
        return 1
    except KeyboardInterrupt:
        print("\nflipdyn: interrupted.", file=sys.stderr)
        return 130
    except OSError as error:
        # Python flushes standard output again at exit, which must not fail twice.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 141
        complain("error", f"{error}. Check the path, its permissions and the free space.")
        return 2
