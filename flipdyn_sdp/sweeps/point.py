"""One row of a sweep. This is what a worker runs."""

import hashlib
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..bounds.recursion import certify
from ..errors import FlipDynError, IllPosedError, InvalidGameError, collect_warnings
from ..model.game import Game
from ..solution.backward import solve
from ..stage.regimes import Regime

_BY_HOLDER = [f"{name}{i}" for i in (0, 1) for name in ("lower", "upper", "pbar", "certified_gap")]
FIGURES = (*map(str, Regime), "max_width", "mean_width", "gap_sum", *_BY_HOLDER)
COLUMNS = ("status", *FIGURES, "message")


@dataclass(frozen=True, eq=False, repr=False)
class Point:
    game: Game
    solver: str
    rtol: float
    verify: bool

    def key(self) -> str:
        """A digest of all that the row depends on. Checkpoints hold it, so it must not change."""
        digest = hashlib.sha256(f"{self.solver} {self.rtol!r} {self.verify}".encode())
        for name, value in sorted(self.game.keywords().items()):
            if name != "sampling_time":
                array = np.asarray(value, dtype="<f8")
                digest.update(f"{name}{array.shape}".encode() + array.tobytes())
        return digest.hexdigest()[:32]


def evaluate(point: Point) -> dict[str, Any]:
    try:
        with collect_warnings() as messages:
            figures = _figures(point)
    except FlipDynError as error:
        return failed_row(error)
    return {"status": "ok", **figures, "message": " ".join(messages[:3])}


def failed_row(error: FlipDynError) -> dict[str, Any]:
    status = "invalid" if isinstance(error, InvalidGameError) else "failed"
    status = "ill_posed" if isinstance(error, IllPosedError) else status
    return {"status": status, **dict.fromkeys(FIGURES, math.nan), "message": str(error)}


def _figures(point: Point) -> dict[str, Any]:
    solution = solve(point.game, point.solver)
    bounds, x = certify(solution), point.game.initial_state()
    if point.verify:
        from ..checker.run import verify

        if not (report := verify(bounds)):
            raise FlipDynError(f"not verified: {report.failures[0]}")
    row: dict[str, Any] = {str(regime): solution.regime.count(regime) for regime in Regime}
    mixed = ~np.isnan(solution.width)
    width, gap = (v[mixed] if mixed.any() else v for v in (solution.width, solution.gap))
    row.update(
        max_width=float(width.max()), mean_width=float(width.mean()), gap_sum=float(gap.sum())
    )
    for alpha in (0, 1):
        row[f"lower{alpha}"], row[f"upper{alpha}"] = bounds.at(x, alpha, point.rtol)
        row[f"pbar{alpha}"] = float(x @ solution.P[alpha, 0] @ x)
        row[f"certified_gap{alpha}"] = bounds.gap(alpha)
    return row
