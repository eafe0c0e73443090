"""The arguments that several commands share, and what they name."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import flipdyn_sdp as fd

from ..errors import FlipDynError, InvalidInputError, LimitError
from ..storage import decoding
from ..storage.atomic import check_target
from .display import complain, note, progress_bar

if TYPE_CHECKING:
    from ..readers.description import Description


def add_game(parser: ArgumentParser, solver: str, metavar: str = "GAME") -> None:
    add = parser.add_argument
    add("path", nargs="?", metavar=metavar, help="a game (.toml, .json, .mat, .npz) or a result")
    add(
        "--example", metavar="NAME", help="a built-in game (default paper-2d); see `example --list`"
    )
    add("--size", type=int, help="the number of masses in the mass-spring example")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="change or add a key")
    add("--x0", metavar="X", help="the initial state, such as 1,0")
    add("--solver", default=solver, help=f"eigen, or a CVXPY solver for SDPs (default {solver})")
    words = "an option of that solver, such as max_iter=50; repeatable"
    add("--solver-option", action="append", default=[], metavar="KEY=VALUE", help=words)


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def add_budget(parser: ArgumentParser) -> None:
    words = "work for each interval over all states (default: about 150000 for a small plant)"
    parser.add_argument("--budget", type=int, metavar="NODES", help=words)


def add_arithmetic(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--arithmetic",
        choices=("fast", "flint"),
        default="fast",
        help="flint proves everything in python-flint, which is slow but trusts no BLAS",
    )


def read_game(args: Namespace) -> fd.Game:
    with progress_bar("read the game"):
        return build(read_description(args), args)


def read_description(args: Namespace, uses_defence: bool = False, **changes: float) -> Description:
    """The keys of the game named, with --set and these changes applied, and not yet checked."""
    description, result = _source(args, changes)
    if result is not None:
        _warn_of_unused_gains(result, args.path)
    if not uses_defence:
        _warn_of_unused_defence(description)
    return description


def read_game_and_defence(args: Namespace) -> tuple[fd.Game, fd.GivenDefence]:
    """The table [defence]. What that leaves out comes from the saved result, if one was named."""
    with progress_bar("read the game"):
        description, result = _source(args, {})
        game = build(description, args)
        return game, _defence(description, game, result, args)


def build(description: Description, args: Namespace) -> fd.Game:
    if args.path is None:
        return description.game()
    with decoding.about(args.path):
        return description.game()


def read_game_and_result(args: Namespace) -> tuple[fd.Game, fd.Bounds | None]:
    """The game, and the saved result if one was named and --set has not changed its game.

    The result is checked first, since its numbers are about to be shown.
    """
    return read_everything(args, uses_defence=False)[:2]


def read_everything(
    args: Namespace, uses_defence: bool = True
) -> tuple[fd.Game, fd.Bounds | None, fd.GivenDefence | None]:
    """As `read_game_and_result`, and the table [defence] if there is one."""
    with progress_bar("read the game"):
        description, result = _source(args, {})
        game = build(description, args)
    if uses_defence and description.defence_values:
        return game, None, _defence(description, game, result, args)
    _warn_of_unused_defence(description)
    if result is not None and args.set:
        _warn_of_unused_gains(result, args.path)
    if result is None or args.set:
        return game, None, None
    _require_verified(result, args.path)
    return game, replace(result, policy=replace(result.policy, game=game)), None


def read_result(args: Namespace) -> fd.Bounds | fd.Solution:
    """A saved result, or else the game's solution; or `saddle`'s result, if the paper has none."""
    game, result = read_game_and_result(args)
    return result or solve_or_saddle(game, args)


def solve_or_saddle(game: fd.Game, args: Namespace, K: Any = None) -> fd.Solution | fd.Saddle:
    """`K` is the defender's gain in the saddle game."""
    try:
        return solve(game, args)
    except fd.InvalidGameError:
        if game.is_plain:
            raise
    note("The paper's gains do not serve these prices or this noise, so this is saddle's game.")
    with progress_bar("saddle", 1, "game") as bar:
        return fd.saddle(game, K, progress=bar.count_step)


def solver(args: Namespace) -> dict[str, Any]:
    """The keywords `solver` and `solver_options`."""
    given = (assignment(text, "--solver-option", "max_iter=50") for text in args.solver_option)
    values = {key: _option_value(text.strip()) for key, text in given}
    return {"solver": args.solver, "solver_options": values}


def solve(game: fd.Game, args: Namespace, strict: bool = False) -> fd.Solution:
    with progress_bar("solve", game.horizon, "stage") as tick:
        return fd.solve(game, strict=strict, progress=tick, **solver(args))


def output_path(path: str, suffixes: tuple[str, ...], args: Namespace) -> Path:
    """Check an output before the work, and keep it off the inputs."""
    target = check_target(path, suffixes)
    if target.exists() and any(map(target.samefile, _input_files(args))):
        raise InvalidInputError(f"{path} is an input of this command. Write to another file.")
    return target


def assignment(text: str, flag: str, example: str = "N=2") -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InvalidInputError(f"{flag} takes KEY=VALUE, such as {example}, but it got {text!r}.")
    return key.strip(), value


def bracketed(text: str) -> str:
    """On the command line a vector needs no brackets."""
    from ..readers.spellings import locate

    if text.lstrip().startswith("[") or locate(text, Path()) or ":" in text:
        return text
    return f"[{text.strip().strip('()')}]"


def _option_value(text: str) -> object:
    """Solvers are strict about types, so 50 must arrive as a whole number."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def _input_files(args: Namespace) -> list[Path]:
    from ..readers.games import sources
    from ..readers.spellings import locate

    texts = [text.partition("=")[2] for text in args.set]
    texts += filter(None, (getattr(args, name, None) for name in ("x0", "K", "W")))
    named = [place[0] for text in texts if (place := locate(text, Path()))]
    return named + (sources(Path(args.path)) if args.path and Path(args.path).exists() else [])


def _source(args: Namespace, extra: dict[str, float]) -> tuple[Description, fd.Bounds | None]:
    """The game's keys, and the result that they come from, if they do."""
    from ..readers.games import ResultNotGame, describe
    from ..results.files import looks_like_result

    changes: dict[str, object] = dict(assignment(text, "--set") for text in args.set)
    changes |= extra | ({} if args.x0 is None else {"x0": bracketed(args.x0)})
    if args.path is None:
        if args.example is None and not changes:
            note("No game was named, so this is the built-in example paper-2d.")
        return _described(_example(args, changes), changes), None
    if args.example or args.size is not None:
        raise InvalidInputError("give a file or a built-in example, not both.")
    if args.path in fd.EXAMPLES:
        raise InvalidInputError(f"{args.path} is a built-in game. Use --example {args.path}.")
    try:
        return describe(Path(args.path), changes), None
    except (ResultNotGame, LimitError) as error:  # results may be larger than games
        if isinstance(error, LimitError) and not looks_like_result(args.path):
            raise
    result = fd.load(args.path)
    return _described(result.game, changes), result


def _defence(
    description: Description, game: fd.Game, saved: fd.Bounds | None, args: Namespace
) -> fd.GivenDefence:
    with decoding.about(args.path or "--set"):
        K, rule = description.defence(game)
    if saved is None:
        return fd.GivenDefence(K, rule)
    if K is None and getattr(saved, "free", None) != "both":
        K = saved.K
    return fd.GivenDefence(K, saved.takeovers if rule is None else rule)


def _warn_of_unused_defence(description: Description) -> None:
    if description.defence_values:
        complain(
            "warning",
            "the table [defence] is not used here. audit, simulate, sweep (in the saddle game) and "
            "thresholds --break-even use it.",
        )


def _described(game: fd.Game, changes: dict[str, object]) -> Description:
    """The game with these changes. It keeps its continuous plant, unless they touch E, B or H."""
    from ..game.game import origin_of
    from ..readers.description import Description

    description = Description.of(game, changes)
    return replace(description, values=description.values | origin_of(game))


def _example(args: Namespace, changes: dict[str, object]) -> fd.Game:
    """The horizon is set first, because it decides whether the size is within the limits."""
    from ..readers.numbers import number

    horizon = number(str(changes.get("horizon", "")))
    early = {} if horizon is None else {"horizon": horizon}
    return fd.example(args.example or "paper-2d", size=args.size, **early)


def _require_verified(result: fd.Bounds, path: str) -> None:
    with progress_bar("verify", result.game.horizon, "stage") as tick:
        report = fd.verify(result, progress=tick)
    if not report.ok:
        raise FlipDynError(
            f"{path} is NOT verified, so its numbers are not shown ({report.failures[0]}). "
            f"`flipdyn verify {path}` lists the failures. Solve and save it again."
        )


def _warn_of_unused_gains(result: fd.Bounds, path: str) -> None:
    if result.solution is None or result.solution.own_eta:
        own = "gains" if result.solution is None else "eta pairs"
        complain(
            "warning",
            f"the {own} in {path} are not used: its game is solved afresh. "
            "verify, and simulate and plot without --set, do use them.",
        )
