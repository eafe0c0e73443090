"""`flipdyn example`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import flipdyn_sdp as fd

from . import display

SUMMARY = "write a built-in game as a commented file to start from"


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("name", nargs="?", default="paper-2d", metavar="NAME", help="default paper-2d")
    add("--list", action="store_true", help="list the built-in games")
    add("--size", type=int, help="the number of masses in mass-spring")
    add("-o", "--output", metavar="FILE", help="a new .toml, .json, .mat or .npz file")


def run(args: Namespace) -> int:
    from ..readers.template import game_toml

    if args.list:
        print(display.table(list(fd.EXAMPLES.items())))
        return 0
    game = fd.example(args.name, size=args.size)
    if args.output is None:
        print(game_toml(game), end="")
    elif Path(args.output).exists():
        raise fd.InvalidInputError(
            f"{args.output} exists, and may hold your edits. Name a new file."
        )
    else:
        fd.save_game(game, args.output)
        display.note(f"Saved {args.output}")
    return 0
