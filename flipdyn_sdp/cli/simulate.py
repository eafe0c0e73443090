"""`flipdyn simulate`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import fields
from pathlib import Path

import numpy as np

import flipdyn_sdp as fd

from ..files.atomic import atomic_write
from . import display, inputs

SUMMARY = "play the game many times, and estimate its cost"


def configure(parser: ArgumentParser) -> None:
    inputs.add_game(parser, "clarabel")
    inputs.add_json(parser)
    add = parser.add_argument
    names = "paper, guarantee, never, always, threshold:DELTA or periodic:PERIOD"
    add("--defender", metavar="STRATEGY", help=f"{names} (default paper)")
    add("--adversary", metavar="STRATEGY", help="the same choices")
    add("--gain", default="own", help="the defender's gain: own, lqr or riccati (default own)")
    add("--alpha", type=int, choices=(0, 1), default=0, help="1 if the adversary holds first")
    add("--runs", type=int, default=500, help="default 500")
    add("--seed", type=int, default=0, help="default 0")
    add("-o", "--output", metavar="FILE", help="save every run's arrays as .npz")


def run(args: Namespace) -> int:
    from ..bounds.recursion import as_bounds

    output = args.output and inputs.output_path(args.output, (".npz",), args)
    source = inputs.read_result(args)
    x = source.game.initial_state()
    choices = {name: getattr(args, name) for name in ("defender", "adversary", "gain")}
    result = fd.simulate(source, x, args.alpha, args.runs, args.seed, **choices)
    if output:
        _save(result, output)
    riccati = args.gain == "riccati"
    bounds = as_bounds(source if args.gain == "own" else fd.lqr_policy(source, riccati=riccati))
    value, held = bounds.at(x, args.alpha, 1e-3), float(result.alpha[:, 1:].mean())
    attempts = result.actions.sum(axis=1).mean(axis=0)
    if args.json:
        settings = {"x0": x, "alpha": args.alpha, "runs": args.runs, "seed": args.seed}
        cost = {"mean": result.mean, "standard_error": result.standard_error}
        rest = {"interval": result.interval(), "value": value, "adversary_share": held}
        display.print_json(settings | cost | rest | {"attempts": attempts})
        return 0
    start = f"x0 = {display.vector(x.tolist())}, alpha = {args.alpha}"
    print(f"{args.runs} runs from {start}, with the defender's {args.gain} gain:")
    rows = [
        ("mean cost", result.mean),
        ("95% confidence interval", display.interval(result.interval())),
        ("value under these gains (computed)", display.interval(value)),
        ("adversary holds the plant", f"{held:.1%} of the time"),
        ("takeover attempts in a run", f"defender {attempts[0]:.3g}, adversary {attempts[1]:.3g}"),
    ]
    print(display.table(rows, "  "))
    print("The confidence interval is too narrow if the runs miss a rare, costly takeover.")
    return 0


def _save(result: fd.Simulation, path: Path) -> None:
    arrays = {field.name: getattr(result, field.name) for field in fields(result)}
    with atomic_write(path) as stream:
        np.savez(stream, costs=result.costs, **arrays)
    display.note(f"Saved {path}")
