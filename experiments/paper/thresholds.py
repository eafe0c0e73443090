"""The paper's twelve thresholds beside ours."""

from collections.abc import Iterator
from typing import Any

import flipdyn_sdp as fd

from ..output import Output
from .cases import PLANAR, SCALAR, Case

_PROHIBITIVE = 1e12


def report(output: Output) -> None:
    header = ["plant", "quantity", "paper", "ours", "difference", "N* with no takeovers"]
    output.table("thresholds", header, [row for case in SCALAR + PLANAR for row in _rows(case)])


def _rows(case: Case) -> Iterator[list[Any]]:
    def row(quantity: str, paper: float, ours: float, idle: str | None = None) -> list[Any]:
        return [case.name, quantity, f"{paper:.2f}", f"{ours:.4f}", f"{ours - paper:+.4f}", idle]

    for setting, solution in case.settings.items():
        game = solution.game
        idle = fd.min_control_cost(game.replace(a=_PROHIBITIVE, d=_PROHIBITIVE)).value
        yield row(f"N* at {setting}", game.N.item(), fd.min_control_cost(game).value, f"{idle:.4f}")
    yield row("G1*", case.mixed_G1, fd.min_state_cost(case.mixed.game).value)
