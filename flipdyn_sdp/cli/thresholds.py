"""`flipdyn thresholds`."""

from __future__ import annotations

import textwrap
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any

import flipdyn_sdp as fd

from . import display, inputs

SUMMARY = "find the least N for a well-posed game, and the least G1 for mixed play"
_TITLES = {
    "N": "The least N that makes every stage well posed, at the game's G1",
    "G1": "The least G1 that makes every stage mixed, at the game's N",
    "both": "The least N at which some G1 makes every stage mixed, and the least such G1",
}


def configure(parser: ArgumentParser) -> None:
    inputs.add_game(parser, "eigen")
    inputs.add_json(parser)
    add = parser.add_argument
    add("--find", choices=list(_TITLES), action="append", help="only this search; repeatable")
    add("--keep-shape", action="store_true", help="scale the game's own N and G1, in place of I")
    add("--rtol", type=float, default=1e-4, help="relative width of the brackets (default 1e-4)")


def run(args: Namespace) -> int:
    game, answers = inputs.read_game(args), {}
    for name in args.find or _TITLES:
        try:
            found = _search(name, game, args)
            answers[name] = {threshold.name: _figures(threshold) for threshold in found}
            lines = [_sentence(threshold, args.keep_shape) for threshold in found]
        except fd.NoThresholdError as error:
            answers[name], lines = {"reason": str(error)}, textwrap.wrap(f"None: {error}", 94)
        if not args.json:
            print(f"{_TITLES[name]}:", *lines, sep="\n  ", flush=True)
    if args.json:
        display.print_json(answers)
    else:
        print(f"Computed, not proved. {display.size_text(game)}.")
    return int(all("reason" in answer for answer in answers.values()))


def _search(name: str, game: fd.Game, args: Namespace) -> Sequence[fd.Threshold]:
    N, G1 = (game.N, game.G1) if args.keep_shape else (1, 1)
    with display.search_bar(f"search for {name}", args.rtol) as bar:
        options = inputs.solver(args)
        options |= {"rtol": args.rtol, "progress": bar.count_step, "watch": bar.show_bracket}
        if name == "both":
            return fd.min_costs(game, N, G1, **options)
        if name == "N":
            return [fd.min_control_cost(game, N, **options)]
        return [fd.min_state_cost(game, G1, **options)]


def _figures(threshold: fd.Threshold) -> Any:
    return {name: getattr(threshold, name) for name in ("value", "bracket", "stage", "fails_above")}


def _sentence(threshold: fd.Threshold, own_shape: bool) -> str:
    unit = f"times the game's {threshold.name}" if own_shape else "I"
    # More digits than the bracket needs: a window can be narrower than it.
    passes = display.rounded(threshold.value, up=True, digits=9)
    again = "" if threshold.fails_above is None else f"; {threshold.fails_above:.7g} fails too"
    return (
        f"{threshold.name}* = {passes} {unit} (stage {threshold.stage} fails at "
        f"{threshold.bracket[0]:.9g}{again})"
    )
