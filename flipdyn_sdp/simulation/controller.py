"""An `OutputFeedback` as it runs, in every run at once."""

import numpy as np

from .._types import Array
from ..game.feedback import OutputFeedback
from .noise import draw


class RunningLoop:
    """The controller's state s and the sensor noise v. Both start at 0, as the bounds assume."""

    def __init__(self, loop: OutputFeedback, law: str, rng: np.random.Generator, runs: int) -> None:
        self.loop, self.law, self.rng = loop, law, rng
        self.s, self.v = np.zeros((runs, len(loop.Ac))), np.zeros((runs, len(loop.C)))

    @property
    def memory(self) -> Array:
        """What an all-seeing `Player` knows besides x."""
        return np.hstack([self.s, self.v]) if self.loop.sensor_noise.any() else self.s

    def signals(self, x: Array) -> Array:
        """(y, s), which is all that an alarm sees."""
        return np.hstack([self._measured(x), self.s])

    def step(self, x: Array, holder: Array) -> Array:
        """Move on a stage, and return the input that the controller asks for."""
        loop, y = self.loop, self._measured(x)
        u = self.s @ loop.Cc.T + y @ loop.Dc.T
        self.s = self.s @ loop.Ac.T + y @ loop.Bc.T
        if loop.restart:
            self.s[holder == 1] = 0.0
        self.v = draw(loop.sensor_noise, self.law, self.rng, len(x))
        return u

    def _measured(self, x: Array) -> Array:
        return x @ self.loop.C.T + self.v
