"""One plant's row of each table. Every interval is verified before its width is given."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import flipdyn_sdp as fd
from flipdyn_sdp.bounds.claims import Claim
from flipdyn_sdp.errors import collect_warnings

from .games import Plant


def _paper_game(plant: Plant) -> list[Any]:
    short, long = (_certified(plant(horizon)) for horizon in (20, 100))
    x = np.ones(short.game.n)
    return [
        len(x),
        short.solution.regime.count(fd.Regime.SPLIT),
        _claims(short, partial(short.at, x, rtol=1e-6), ("fast", "flint")),
        _claims(long, partial(long.at, x, rtol=1e-4)),
        _claims(short, partial(short.extreme, "max"), ("fast", "flint")),
    ]


def _saddle_game(plant: Plant) -> list[Any]:
    cells = []
    for K in (_certified(plant(20)).K, None):
        with collect_warnings():
            best = fd.saddle(plant(20), K)
        claims = [best.at(None, alpha) for alpha in (0, 1)]
        _prove(best, claims, ("fast",))
        cells += [f"{_width(c):.2%}" if c.upper < math.inf else "infinite" for c in claims]
    return cells


def _threshold(plant: Plant) -> list[Any]:
    game, trials = plant(100), []
    found, seconds = _timed(lambda: fd.min_control_cost(game, progress=lambda: trials.append(1)))
    return [f"{found.value:.4g}", len(trials), f"{seconds:.1f}"]


def _certified(game: fd.Game) -> fd.Bounds:
    with collect_warnings():
        return fd.certify(fd.solve(game, "eigen"))


def _claims(
    bounds: fd.Bounds, find: Callable[[int], Claim], arithmetics: tuple[str, ...] = ("fast",)
) -> str:
    """The greater width and time of the two α."""
    claims, times = zip(*(_timed(partial(find, alpha)) for alpha in (0, 1)), strict=True)
    _prove(bounds, list(claims), arithmetics)
    return f"{max(map(_width, claims)):.1e} in {max(times):.1f} s"


def _prove(bounds: fd.Bounds, claims: list[Claim], arithmetics: tuple[str, ...]) -> None:
    for arithmetic in arithmetics:
        if not (report := fd.verify(bounds.with_claims(*claims), arithmetic=arithmetic)):
            raise SystemExit(f"{bounds}: {report}")


def _width(claim: Claim) -> float:
    return (claim.upper - claim.lower) / abs(claim.upper)


def _timed(job: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return job(), time.perf_counter() - start


TABLES: dict[str, tuple[list[str], Callable[[Plant], list[Any]]]] = {
    "paper": (["n", "split", "value, L = 20", "value, L = 100", "worst case, L = 20"], _paper_game),
    "saddle": (["given K, α = 0", "given K, α = 1", "free, α = 0", "free, α = 1"], _saddle_game),
    "thresholds": (["N\\*", "trials", "seconds"], _threshold),
}
