"""The games that are measured, and their variants with other prices and with noise."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

import flipdyn_sdp as fd
from flipdyn_sdp.game.exponential import zero_order_hold

from .. import families

_COSTS = {"G0": 1, "G1": 2, "M": 1, "N": 1, "a": 0.25, "d": 0.45, "horizon": 20}
_MARGIN = 4  # N over N*
_NOISE = 0.1  # its root-mean-square length, over that of x0


@dataclass
class Plants:
    """The built-in games, and those in a folder of published plants."""

    folder: Path | None

    @cached_property
    def standard(self) -> dict[str, fd.Game]:
        games = {name: game for name in fd.EXAMPLES if (game := fd.example(name)).is_plain}
        games["mass-spring-50"] = fd.example("mass-spring", size=25)
        paths = self._paths("*.json") + self._paths("continuous/*.json")
        return games | {path.stem: _published(path) for path in paths}

    def files(self, group: str) -> list[Path]:
        """The whole game files in a subfolder."""
        return self._paths(f"{group}/*.json") + self._paths(f"{group}/*.toml")

    def file(self, name: str) -> Path | None:
        return next(iter(self._paths(name)), None)

    def _paths(self, pattern: str) -> list[Path]:
        return sorted(self.folder.glob(pattern)) if self.folder else []


def variants(game: fd.Game) -> dict[str, fd.Game]:
    """Each fee is what an attempt costs at x0, and each price matrix keeps the trace of its own."""
    x, rng = game.initial_state(), np.random.default_rng(game.n)
    A, D = (R @ R.T * game.n / np.sum(R**2) for R in rng.standard_normal((2, game.n, game.n)))
    fees = {"a_fee": game.a * (x @ x), "d_fee": game.d * (x @ x)}
    noise = _NOISE**2 * (x @ x) / game.n
    alone = game.replace(a=0, d=0, **fees)
    return {
        "matrices": game.replace(a=game.a * A, d=game.d * D),
        "fees": game.replace(**fees),
        "fees-alone": alone,
        "noise": game.replace(noise=noise),
        "noise-fees": alone.replace(noise=noise),
        "gaussian": alone.replace(noise=noise, noise_law="gaussian"),
        "clock": game,
    }


def _published(path: Path) -> fd.Game:
    """The file has B, and either a discrete E or a continuous A."""
    data = json.loads(path.read_text("utf-8"))
    E, B = data.get("E"), np.array(data["B"])
    if E is None:
        A = np.array(data["A"])
        E, B = zero_order_hold(A, B, 0.5 / max(np.linalg.eigvals(A).real.max(), 5))
    return families.with_margin(fd.Game(E=E, B=B, H=B, **_COSTS), _MARGIN)
