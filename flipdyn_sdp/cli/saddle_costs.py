"""What `flipdyn saddle --steady` says first of a noisy game: the cost per stage."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Iterator, Mapping
from typing import Any

import flipdyn_sdp as fd

from ..checker.statements import LongRun
from ..results import wording
from . import display

_DIGITS = 5
_HOUR = 3600  # seconds
_PARTS = {"cost": "cost", "baseline": "baseline", "excess": wording.EXCESS}
Ends = tuple[float, float]


def check_per_hour(args: Namespace, game: fd.Game) -> None:
    if not (args.steady and "noise" in game.extras):
        raise fd.InvalidInputError(
            "--per-hour is for the long run of a game with noise. Add --steady, and give the game "
            "its noise."
        )
    if not game.sampling_time:
        raise fd.InvalidInputError(
            "--per-hour needs the length of a stage. Add --set sampling_time=SECONDS."
        )


def per_hour(ends: Ends, seconds: float) -> Ends:
    """Each end moves outward once for each operation, and once for the digits of `seconds`."""

    def scaled(end: float, toward: float) -> float:
        if math.isinf(end):
            return end
        step = math.nextafter(seconds, 0 if (end > 0) == (toward > 0) else math.inf)
        return math.nextafter(math.nextafter(end * _HOUR, toward) / step, toward)

    return scaled(ends[0], -math.inf), scaled(ends[1], math.inf)


def _parts(cost: LongRun, seconds: float | None = None) -> dict[str, Ends]:
    assert cost.baseline and cost.excess
    parts = dict(zip(_PARTS, (cost.ends, cost.baseline, cost.excess), strict=True))
    return {name: per_hour(ends, seconds) if seconds else ends for name, ends in parts.items()}


def lines(costs: Mapping[str, LongRun], status: str, seconds: float | None) -> Iterator[str]:
    """`seconds` is the length of a stage, if the costs are wanted per hour too."""
    titles: dict[str, float | None] = {
        f"{status}: the long-run cost per stage against any attacker, with the defender holding "
        "first:": None
    }
    titles |= {f"The same per hour, with stages of {seconds:g} s:": seconds} if seconds else {}
    for title, length in titles.items():
        rows = [
            [name, *(display.claimed(ends, _DIGITS) for ends in _parts(cost, length).values())]
            for name, cost in costs.items()
        ]
        yield title
        yield display.table([["defender", *_PARTS.values()], *rows], "  ")
    yield display.wrap(f"{wording.ABOUT_COSTS} {wording.RATE_READING}")


def figures(cost: LongRun, seconds: float | None) -> dict[str, Any]:
    hourly = {"per_hour": _parts(cost, seconds)} if seconds else {}
    return {**_parts(cost), **hourly, "statement": wording.as_json(cost)}
