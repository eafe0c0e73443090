"""The one number by which defences are compared."""

import math
from dataclasses import dataclass, replace
from typing import Any

from .._types import Progress
from ..bounds.claims import Value
from ..bounds.saddle import Saddle, saddle
from ..errors import collect_warnings, warn
from ..game import fields
from ..game.feedback import OutputFeedback
from ..game.game import Game, require_game

LONG_RUN_RTOL = 1e-2


def never_settles(game: Game, K: Any) -> bool:
    """Whether fees or noise keep the cost per stage from dying away."""
    return bool(game.extras or (isinstance(K, OutputFeedback) and K.sensor_noise.any()))


@dataclass(frozen=True)
class Measure:
    """The long-run cost per stage, or else the value at x0. The defender holds the plant first.

    With no `rtol`, the usual width is aimed at, and missing it is not warned of.
    """

    game: Game
    steady: bool
    is_long_run: bool
    rtol: float | None
    max_nodes: int | None
    progress: Progress | None

    @classmethod
    def checked(
        cls, game: Game, K: Any, steady: Any, rtol: Any, max_nodes: Any, progress: Progress | None
    ) -> "Measure":
        require_game(game)
        rtol = None if rtol is None else fields.fraction("rtol", rtol)
        max_nodes = None if max_nodes is None else fields.whole_number("max_nodes", max_nodes, 1)
        is_long_run = bool(steady) and never_settles(game, K)
        return cls(game, bool(steady), is_long_run, rtol, max_nodes, progress)

    def of(self, name: str, K: Any, rule: Any, **options: Any) -> Saddle:
        """This defence's result, with that number as its only claim. Warnings carry its name."""
        with collect_warnings() as messages:
            result = saddle(
                self.game, K, None, self.steady, takeovers=rule, progress=self.progress, **options
            )
        with collect_warnings() as widths:
            claim = self._claim(result)
        if result.upper[0, 0, 0, 0] == math.inf and claim.upper < math.inf:
            messages.pop()  # that no bound was found, but the claim's finer search has found one
        for message in messages + widths * (self.rtol is not None):
            warn(f"for {name}, {message}", stacklevel=3)
        return replace(result, claims=(claim,))

    def _claim(self, result: Saddle) -> Value:
        work: dict[str, Any] = {"max_nodes": self.max_nodes, "progress": self.progress}
        if self.is_long_run:
            return result.long_run(0, self.rtol or LONG_RUN_RTOL, **work)
        return result.at(None, 0, self.rtol, **work)
