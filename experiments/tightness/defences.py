"""What an attack costs on two plants under Gaussian noise, with the best and deployed defences."""

from typing import Any, NamedTuple

import numpy as np

import flipdyn_sdp as fd

from .. import families
from .games import Plants

RATE = "cost per stage"


class Case(NamedTuple):
    """A figure to prove, and its targets."""

    plant: str
    game: fd.Game
    defence: str
    K: Any
    takeovers: Any
    figure: str  # "V0", "V1" or RATE
    width: float | None = None
    seconds: float = 15
    upper: float | None = None
    excess: float | None = None  # the width of what the attack adds
    computed: str | None = None  # by dynamic programming on a grid, to these digits

    def saddle(self) -> fd.Saddle:
        return fd.saddle(self.game, self.K, steady=self.figure == RATE, takeovers=self.takeovers)

    def claim(self, result: fd.Saddle) -> fd.Value:
        """A target is asked for only where it is narrower than the default."""
        if self.figure != RATE:
            return result.at(None, int(self.figure[1]))
        if self.width and self.width < 1e-2:
            return result.long_run(0, self.width)
        return result.long_run(0)


def cases(plants: Plants) -> list[Case]:
    tank = plants.file("quadruple-tank.toml")
    return _pasteuriser() + (_tank(fd.load_game(tank, noise_law="gaussian")) if tank else [])


def _pasteuriser() -> list[Case]:
    game, K = families.pasteuriser(), families.PASTEURISER_GAIN
    lqg = fd.lqg(game, C=[0, 1], sensor_noise=0.04)
    best = ("pasteuriser", game, "the best", None, None)
    threshold = ("pasteuriser", game, "K, threshold", K, fd.Alarm([0, 1], 0.7**2))
    alarm = ("pasteuriser", game, "LQG, χ² alarm", lqg, lqg.chi_square(2.7, 0.1, 0.6))
    blind = {
        "K, clock 0.3": (fd.RandomClock(0.3), "0.6643"),
        "K, clock 0.1": (fd.RandomClock(0.1), "0.789"),
        "K, timer 2": (fd.PeriodicRule(2), "0.763"),
        "K, timer 5": (fd.PeriodicRule(5), "0.863"),
    }
    return [
        Case(*best, "V0", 0.005),
        Case(*best, "V1", 0.005),
        Case(*best, RATE, 0.005, excess=0.2),
        *(
            Case("pasteuriser", game, name, K, rule, RATE, 0.006, computed=computed)
            for name, (rule, computed) in blind.items()
        ),
        Case("pasteuriser", game, "LQG, clock 0.3", lqg, fd.RandomClock(0.3), RATE, 0.04),
        Case(*threshold, "V0", 0.06),
        Case(*threshold, RATE, 1),
        Case(*alarm, "V0", 0.12),
        Case(*alarm, RATE, 1),
    ]


def _tank(game: fd.Game) -> list[Case]:
    loop, clock = tank_loops(game.sampling_time), fd.RandomClock(0.1)
    return [
        Case("quadruple tank", game, "the best", None, None, RATE, seconds=60, upper=0.037),
        Case("quadruple tank", game, "PI, clock 0.1", loop, clock, RATE, 0.3, seconds=60),
    ]


def tank_loops(dt: float) -> fd.OutputFeedback:
    """Johansson's two PI loops, by Euler's rule. The sensors give 0.5 V/cm of the lower levels."""
    gains, integral_times = np.diag([3, 2.7]), np.array([30, 40])
    controller = (np.eye(2), np.eye(2), -gains * dt / integral_times, -gains)
    return fd.OutputFeedback(controller, 0.5 * np.eye(2, 4), restart=True)
