"""`best_clock`: how often to attempt a takeover without looking."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from .._types import Progress
from ..bounds.claims import Interval
from ..bounds.saddle import Saddle
from ..errors import NumericalError, collect_warnings
from ..game.game import Game
from ..game.rules import PeriodicRule, RandomClock, Rule
from .costs import Measure, never_settles

RANKING_RTOL, RANKING_NODES = 0.03, 400_000  # a candidate is bounded coarsely, and cheaply
NOISELESS_RANKING_RTOL = 1e-3  # without fees and noise that is as cheap
CLOCK_HALVINGS, TIMER_HALVINGS = 10, 5  # the rarest tried are about 1 in 1,000 and 1 in 32
STEPS = (2**0.5, 2**0.25, 2**0.125)  # the factors by which the best frequency is then varied
PATIENCE = 2  # halvings in a row that may bring nothing
LONGEST_PERIOD, LEAST_CHANCE = 2**TIMER_HALVINGS, float(f"{0.5**CLOCK_HALVINGS:.2g}")
SEARCHED = (
    f"the best found among some timers of up to {LONGEST_PERIOD} stages, and some clocks with a "
    f"chance down to {LEAST_CHANCE:g}, or 0"
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BestClock(Saddle):
    """The `Saddle` of the best random clock found, which is `takeovers`. `claims[0]` is its cost.

    `verify` proves that interval. That no other clock is better is computed, and not proved.

    Attributes:
        timer: the `Saddle` of the best timer found, with its claim likewise.
        tried: the coarse interval of each clock and timer that was compared.
    """

    timer: Saddle
    tried: Mapping[Rule, Interval]

    def __repr__(self) -> str:
        return (
            f"BestClock({self.takeovers!r}: {self.claims[0]:.4g}, {self.timer.takeovers!r}: "
            f"{self.timer.claims[0]:.4g}; computed, not proved: these are {SEARCHED})"
        ) + "".join(f"\n{note}" for note in about_winners(self, self.timer))


def about_winners(clock: Saddle, timer: Saddle) -> Iterator[str]:
    """What to know of a winner at an end of the search."""
    if clock.takeovers == RandomClock(0):
        timer_pays = sum(timer.claims[0]) < sum(clock.claims[0])  # by their middles, as ranked
        kind = "clock" if timer_pays else "blind re-keying"
        yield f"No {kind} that the search tried pays: never attempting a takeover came out cheaper."
    if clock.takeovers == RandomClock(LEAST_CHANCE):
        yield "The best clock is at the search's limit: a smaller chance may cost less."
    if timer.takeovers == PeriodicRule(LONGEST_PERIOD):
        yield "The best timer is at the search's limit: a longer period may cost less."


def best_clock(
    game: Game,
    K: Any = None,
    steady: bool = True,
    *,
    rtol: float | None = None,
    max_nodes: int | None = None,
    progress: Progress | None = None,
) -> BestClock:
    """Search for the random clock with the least worst-case cost, and for the best timer.

    The cost is that per stage in the long run if `steady` and there are fees or noise. Otherwise
    it is the value at x0. The defender holds the plant first, and timers start at stage 0.

    Args:
        K, steady: as for `saddle`.
        rtol, max_nodes: the width to reach and the work allowed, for each of the two intervals.
            By default they are those of `long_run` or `at`, and a wide interval is not warned of.
        progress: called at each step of the search.

    Returns:
        A `BestClock`. The search halves the frequency of attempts while that helps, and then
        varies the best by steps of down to 9%. It tries no period above 32, and no chance
        between 0 and 0.00098. So it can miss a better clock or timer.

    >>> import flipdyn_sdp as fd
    >>> fd.best_clock(fd.example("paper-scalar", N=5, a=50, horizon=3), steady=False).takeovers
    RandomClock(chance=0.0)
    """
    return search_clocks(Measure.checked(game, K, steady, rtol, max_nodes, progress), K)


def search_clocks(measure: Measure, K: Any) -> BestClock:
    ranking = _Ranking(measure, K)
    rule = min(ranking.search(_clock, CLOCK_HALVINGS), RandomClock(0), key=ranking.score)
    clock = measure.of("the best clock", K, rule)
    rule = ranking.search(lambda frequency: PeriodicRule(round(1 / frequency)), TIMER_HALVINGS)
    parts = {field.name: getattr(clock, field.name) for field in dataclasses.fields(Saddle)}
    return BestClock(**parts, timer=measure.of("the best timer", K, rule), tried=ranking.tried)


def _clock(frequency: float) -> RandomClock:
    return RandomClock(float(f"{frequency:.2g}"))


class _Ranking:
    def __init__(self, measure: Measure, K: Any) -> None:
        rtol = RANKING_RTOL if never_settles(measure.game, K) else NOISELESS_RANKING_RTOL
        nodes = min(RANKING_NODES, measure.max_nodes or RANKING_NODES)
        self.measure, self.K = dataclasses.replace(measure, rtol=rtol, max_nodes=nodes), K
        self.tried: dict[Rule, Interval] = {}

    def score(self, rule: Rule) -> float:
        """The middle of its interval, which is infinite if no upper end is found."""
        if rule not in self.tried:
            try:
                with collect_warnings():  # they are about candidates that the user never sees
                    result = self.measure.of("a candidate", self.K, rule, aim=0)
                self.tried[rule] = Interval(*result.claims[0])
            except NumericalError:
                self.tried[rule] = Interval(-math.inf, math.inf)
        lower, upper = self.tried[rule]
        return (lower + upper) / 2 if upper < math.inf else math.inf

    def search(self, rule_at: Callable[[float], Rule], halvings: int) -> Rule:
        """Over the frequency of attempts, from 1 down."""
        best = 1.0
        for frequency in (0.5**count for count in range(1, halvings + 1)):
            rule, to_beat = rule_at(frequency), self.score(rule_at(best))
            if self.score(rule) < to_beat:
                best = frequency
            elif self.tried[rule].lower > to_beat or best >= 2**PATIENCE * frequency:
                break
        for step in STEPS:
            near = [f for f in (best * step, best / step) if 0.5**halvings <= f <= 1]
            leader = rule_at(best)
            best = next((f for f in near if self.score(rule_at(f)) < self.score(leader)), best)
            if rule_at(best) == leader and all(self._overlap(rule_at(f), leader) for f in near):
                break  # a finer step would only compare the intervals' widths
        return rule_at(best)

    def _overlap(self, one: Rule, other: Rule) -> bool:
        first, second = self.tried[one], self.tried[other]
        return max(first.lower, second.lower) <= min(first.upper, second.upper)
