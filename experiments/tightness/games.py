"""Each plant is a function from the horizon to a well-posed game."""

import json
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import TypeAlias

import numpy as np

import flipdyn_sdp as fd
from flipdyn_sdp.game.exponential import zero_order_hold

from .. import families

Plant: TypeAlias = Callable[[int], fd.Game]
_COSTS = {"G0": 1, "G1": 2, "M": 1, "N": 1, "a": 0.25, "d": 0.45, "horizon": 20}


def own() -> dict[str, Plant]:
    games = {name: fd.example(name) for name in fd.EXAMPLES}
    games = {name: game for name, game in games.items() if game.is_plain}
    games["mass-spring, 25 masses"] = fd.example("mass-spring", size=25)
    return {name: partial(_as_built, game) for name, game in games.items()}


def published(folder: Path) -> dict[str, Plant]:
    """Each JSON file under the folder has B, and either a discrete E or a continuous A."""
    plants: dict[str, Plant] = {}
    for path in sorted(folder.rglob("*.json"), key=lambda path: (len(path.parts), path.name)):
        data = json.loads(path.read_text("utf-8"))
        E, B = data.get("E"), np.array(data["B"])
        if E is None:
            A = np.array(data["A"])
            E, B = zero_order_hold(A, B, 0.5 / max(np.linalg.eigvals(A).real.max(), 5))
        plants[path.stem] = partial(_with_margin, fd.Game(E=E, B=B, H=B, **_COSTS))
    return plants


def _as_built(game: fd.Game, horizon: int) -> fd.Game:
    return game if horizon == game.horizon else _with_margin(game, horizon)


@cache
def _with_margin(game: fd.Game, horizon: int) -> fd.Game:
    return families.with_margin(game.replace(horizon=horizon), 4)
