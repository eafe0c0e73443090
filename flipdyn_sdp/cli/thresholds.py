"""`flipdyn thresholds`."""

from __future__ import annotations

import textwrap
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import flipdyn_sdp as fd

from . import break_even, display, inputs

if TYPE_CHECKING:
    from ..report.tables.thresholds import Answer

SUMMARY = "find the paper's least N and G1, or the price at which the value crosses a target"
_RTOL = 1e-4
_SEARCHES = ("N", "G1", "both")
_DIGITS = 9  # more than the bracket needs: a window can be narrower than it
_LINE = 94  # characters


def configure(parser: ArgumentParser) -> None:
    inputs.add_game(parser, "eigen")
    inputs.add_json(parser)
    add = parser.add_argument
    add("--find", choices=_SEARCHES, action="append", help="only this search; repeatable")
    add("--keep-shape", action="store_true", help="scale the game's own N and G1, in place of I")
    words = "relative width of the brackets (default 1e-4, or 1e-2 for a break-even)"
    add("--rtol", type=float, help=words)
    words = "the table, as .csv or .tex, or a break-even, as .json, .npz or .tex; repeatable"
    add("-o", "--output", action="append", default=[], metavar="FILE", help=words)
    break_even.configure(parser)


def run(args: Namespace) -> int:
    if args.break_even:
        return break_even.run(args)
    for flag in break_even.FLAGS:
        if getattr(args, flag) is not None:
            raise fd.InvalidInputError(f"--{flag} is for a break-even. Add --break-even PRICE.")
    args.rtol = _RTOL if args.rtol is None else args.rtol
    return _paper_thresholds(args)


def _paper_thresholds(args: Namespace) -> int:
    from ..report.tables.thresholds import MEANINGS, Missing

    game = inputs.read_game(args)
    paths = [inputs.output_path(path, (".csv", ".tex"), args) for path in args.output]
    answers: list[Answer] = []
    document: dict[str, Any] = {}
    for name in dict.fromkeys(args.find or _SEARCHES):
        try:
            answers.append(answer := _search(name, game, args))
            found = answer if isinstance(answer, fd.JointThreshold) else [answer]
            document[name] = {threshold.name: _figures(threshold) for threshold in found}
            lines = [line for threshold in found for line in _lines(threshold, args.keep_shape)]
        except fd.NoThresholdError as error:
            answers.append(Missing(name, str(error)))
            document[name], lines = {"reason": str(error)}, textwrap.wrap(f"None: {error}", _LINE)
        if not args.json:
            title = MEANINGS[name]
            print(f"{title[0].upper()}{title[1:]}:", *lines, sep="\n  ", flush=True)
    if args.json:
        display.print_json(document)
    else:
        print(f"Computed, not proved. {display.size_text(game)}.")
    _write(answers, paths)
    return int(all(isinstance(answer, Missing) for answer in answers))


def _write(answers: Sequence[Answer], paths: Sequence[Path]) -> None:
    from ..report.tables.thresholds import threshold_columns, threshold_table
    from ..results.export import write_csv

    for path in paths:
        if path.suffix.lower() == ".tex":
            threshold_table(answers, _DIGITS).write_latex(path)
        else:
            write_csv(threshold_columns(answers), path)
        display.note(f"Saved {path}")


def _search(name: str, game: fd.Game, args: Namespace) -> fd.Threshold | fd.JointThreshold:
    N, G1 = (game.N, game.G1) if args.keep_shape else (1, 1)
    with display.search_bar(f"search for {name}", args.rtol) as bar:
        options = inputs.solver(args)
        options |= {"rtol": args.rtol, "progress": bar.count_step, "watch": bar.show_bracket}
        if name == "both":
            return fd.min_costs(game, N, G1, **options)
        if name == "N":
            return fd.min_control_cost(game, N, **options)
        return fd.min_state_cost(game, G1, **options)


def _figures(threshold: fd.Threshold) -> Any:
    names = ("value", "bracket", "stage", "fails_above", "cause_above")
    return {name: getattr(threshold, name) for name in names}


def _lines(threshold: fd.Threshold, own_shape: bool) -> list[str]:
    from ..report.tables.thresholds import failure_above

    unit = f"times the game's {threshold.name}" if own_shape else "I"
    passes = display.rounded(threshold.value, up=True, digits=_DIGITS)
    fails = f"stage {threshold.stage} fails at {threshold.bracket[0]:.{_DIGITS}g}"
    again = textwrap.wrap(failure_above(threshold), _LINE)
    return [f"{threshold.name}* = {passes} {unit} ({fails})", *again]
