"""The arguments that several commands share, and what they name."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import flipdyn_sdp as fd

from ..errors import InvalidInputError
from ..files.atomic import check_target
from .display import complain, progress_bar


def add_game(parser: ArgumentParser, solver: str, metavar: str = "GAME") -> None:
    add = parser.add_argument
    add("path", nargs="?", metavar=metavar, help="a game (.toml, .json, .mat, .npz) or a result")
    add(
        "--example", metavar="NAME", help="a built-in game (default paper-2d); see `example --list`"
    )
    add("--size", type=int, help="the number of masses in the mass-spring example")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="change a key of the game")
    add("--x0", metavar="X", help="the initial state, such as 1,0; for a minus sign, --x0=-1,0")
    add("--solver", default=solver, help=f"clarabel, scs or eigen (default {solver})")


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def add_arithmetic(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--arithmetic",
        choices=("fast", "flint"),
        default="fast",
        help="flint proves everything in python-flint, which is slow but trusts no BLAS",
    )


def read_game(args: Namespace) -> fd.Game:
    source = _source(args)
    if isinstance(source, fd.Game):
        return source
    _warn_of_unused_gains(source, args.path)
    return source.game


def read_result(args: Namespace) -> fd.Bounds | fd.Solution:
    """A saved result, or else the solution of the game named."""
    source = _source(args)
    return solve(source, args.solver) if isinstance(source, fd.Game) else source


def solve(game: fd.Game, solver: str, strict: bool = False) -> fd.Solution:
    with progress_bar("solve", game.horizon, "stage") as tick:
        return fd.solve(game, solver, strict, progress=tick)


def output_path(path: str, suffixes: tuple[str, ...], args: Namespace) -> Path:
    """Check an output before the work, and keep it off the input."""
    target = check_target(path, suffixes)
    if target.exists() and args.path and Path(args.path).exists():
        from ..files.games import sources

        if any(target.samefile(source) for source in sources(Path(args.path))):
            raise InvalidInputError(f"{path} is an input of this command. Write to another file.")
    return target


def assignment(text: str, flag: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InvalidInputError(f"{flag} takes KEY=VALUE, such as N=2, but it got {text!r}.")
    return key.strip(), value


def _source(args: Namespace) -> fd.Game | fd.Bounds:
    from ..files.games import load_game_or_result, with_changes

    if args.path is None:
        source: Any = fd.example(args.example or "paper-2d", size=args.size)
    elif args.example or args.size is not None:
        raise InvalidInputError("give a file or a built-in example, not both.")
    elif args.path in fd.EXAMPLES:
        raise InvalidInputError(f"{args.path} is a built-in game. Use --example {args.path}.")
    else:
        source = load_game_or_result(args.path)
    game = source if isinstance(source, fd.Game) else source.game
    changes = dict(assignment(text, "--set") for text in args.set)
    if args.x0 is not None:
        changes["x0"] = args.x0 if args.x0.lstrip().startswith("[") else f"[{args.x0.strip('()')}]"
    game = with_changes(game, changes)
    if isinstance(source, fd.Game):
        return game
    if args.set:
        _warn_of_unused_gains(source, args.path)
        return game
    return replace(source, policy=replace(source.policy, game=game))


def _warn_of_unused_gains(result: fd.Bounds, path: str) -> None:
    if result.solution is None:
        complain(
            "warning",
            f"the gains in {path} are not used: its game is solved afresh. "
            "verify, and simulate and plot without --set, do use them.",
        )
