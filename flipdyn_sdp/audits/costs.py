"""The one number by which defences are compared."""

from dataclasses import dataclass
from typing import Any

from .._types import Progress
from ..bounds.claims import Value
from ..bounds.saddle import Saddle, saddle
from ..game.feedback import OutputFeedback
from ..game.game import Game


def never_settles(game: Game, K: Any) -> bool:
    """Whether fees or noise keep the cost per stage from dying away."""
    return bool(game.extras or (isinstance(K, OutputFeedback) and K.sensor_noise.any()))


@dataclass(frozen=True)
class Measure:
    """The long-run cost per stage, or else the value at x0. The defender holds the plant first."""

    game: Game
    steady: bool
    is_long_run: bool
    progress: Progress | None

    def of(self, K: Any, rule: Any, rtol: float, max_nodes: int | None, **options: Any) -> Saddle:
        """This defence's result, with that number as its only claim."""
        result = saddle(
            self.game, K, steady=self.steady, takeovers=rule, progress=self.progress, **options
        )
        work: dict[str, Any] = {"max_nodes": max_nodes, "progress": self.progress}
        claim: Value
        claim = result.long_run(0, rtol, **work) if self.is_long_run else result.at(None, 0, rtol, **work)
        return result.with_claims(claim)
