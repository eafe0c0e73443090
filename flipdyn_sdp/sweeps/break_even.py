"""`break_even`: the price at which the saddle value, or the cost per stage, crosses a target."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .._text import interval
from .._types import Progress
from ..bounds.claims import Value
from ..bounds.saddle import Saddle, saddle
from ..bounds.settings import LONG_RUN_BUDGET
from ..certificate.break_even import PAID_BY_ADVERSARY
from ..errors import InvalidInputError, NoThresholdError, NumericalError, collect_warnings, warn
from ..game import fields
from ..game.game import Game, require_game
from ..results.break_even import BreakEven
from ..results.stated import seems_to_grow
from .multiples import Multiples

_STRIDES = (2, 2, 4, 16, 256, 65536)  # the factors by which the search walks out from its start
_FIRST_WIDTH, _LAST_WIDTH = 3e-2, 1e-9  # relative, that a point is asked for
_NARROWING = (3, 30)  # the least and the greatest factor between two such requests
_GAP_SHARE = 0.125  # of rtol or of the undecided prices' span: a gap beside them that is left alone
_LEAST_RTOL = 1e-9


def break_even(
    game: Game,
    name: str,
    target: float,
    alpha: int = 0,
    steady: bool = False,
    rtol: float = 1e-2,
    *,
    K: Any = None,
    takeovers: Any = None,
    max_nodes: int | None = None,
    progress: Progress | None = None,
    watch: Callable[[float, float], None] | None = None,
) -> BreakEven:
    """Bracket the price at which the saddle game's value at x0 crosses a target.

    The value never rises with a, a_fee or N, and never falls with d or d_fee. So a result on each
    side of the target settles every price outside the bracket.

    Args:
        name: "a", "a_fee", "N", "d" or "d_fee". A price that is a matrix other than a multiple of
            I, or that varies in time, is scaled: the bracket is then on its multiple.
        target: with `math.inf` and `alpha=1`, the break-even N is the saddle game's N*, below
            which a takeover does unbounded harm.
        alpha: who holds the plant first.
        steady: ask about the unending game, or with fees or noise the long-run cost per stage.
        rtol: the bracket's width to reach, relative to its low end. If the intervals on the cost
            are too wide for that, it warns, and the bracket is still valid.
        K, takeovers: a given defence, as for `saddle`.
        max_nodes: the work allowed for each interval, as for `at` and `long_run`.
        progress: called at each step of the search. `watch` is called with each new bracket.

    Returns:
        A `BreakEven`, which unpacks as (low, high). `verify`, `save` and `tabulate` take it.

    Raises:
        NoThresholdError: there is no crossing, or the intervals cannot decide whether there is.

    >>> import flipdyn_sdp as fd
    >>> found = fd.break_even(fd.example("paper-scalar", N=0.6), "a", 4.3)
    >>> print(f"{found:.1f}", fd.verify(found).ok)
    [0.3, 0.4] True
    """
    require_game(game)
    if not (isinstance(name, str) and name in PAID_BY_ADVERSARY):
        raise InvalidInputError(
            f"there is no break-even in {name!r:.40}. Choose {', '.join(PAID_BY_ADVERSARY)}."
        )
    if isinstance(target, bool) or not (isinstance(target, numbers.Real) and -math.inf < target):
        raise InvalidInputError(f"the target must be a number or inf, but it is {target!r:.60}.")
    alpha = fields.whole_number("alpha", alpha, 0, 1)
    if (rtol := fields.fraction("rtol", rtol)) < _LEAST_RTOL:
        raise InvalidInputError(f"rtol must be at least {_LEAST_RTOL:g}, but it is {rtol:g}.")
    max_nodes = None if max_nodes is None else fields.whole_number("max_nodes", max_nodes, 1)
    prices = Multiples.of(game, name)
    options = {"K": K, "takeovers": takeovers, "steady": bool(steady), "progress": progress}
    probe = _Probe(prices, float(target), alpha, options, max_nodes, rtol)
    search = _PriceSearch(probe, watch or (lambda low, high: None))
    low, high = search.narrow(*search.walk_out())
    harsh, mild = (low, high) if PAID_BY_ADVERSARY[name] else (high, low)
    harsh = probe.outlasting(harsh, mild)
    low, high = sorted((harsh, mild), key=lambda point: point.multiple)
    for message in mild.warnings:  # the harsh end may add one of unbounded harm, which is no news
        warn(message)
    if high.multiple > (1 + rtol) * low.multiple:
        warn(
            f"the bracket has a relative width of {high.multiple / low.multiple - 1:.2g}, since "
            f"{probe.undecided(search.undecided[0])} The bracket is valid. "
            f"{probe.remedy(search.undecided[0])}"
        )
    ends = (point.result.with_claims(point.cost) for point in (low, high))
    return BreakEven(name, probe.target, low.multiple, high.multiple, prices.shape, *ends)


class _Trial(NamedTuple):
    """One price. `side` is −1 if the crossing is above it, +1 if below, and 0 if undecided."""

    multiple: float
    side: int
    result: Saddle
    cost: Value
    warnings: list[str]


@dataclass
class _Probe:
    """It tells on which side of the target one price lies, with no narrower interval than that."""

    prices: Multiples
    target: float
    alpha: int
    options: dict[str, Any]  # of `saddle`
    max_nodes: int | None
    rtol: float
    is_long_run: bool = False
    width: float = _FIRST_WIDTH  # to ask for first. It falls, as the prices near the crossing.

    def __call__(self, multiple: float) -> _Trial:
        result, cost, warnings = self._settle(self.prices.game(multiple, inward=1))
        side = self._side(cost)
        if side > 0 and multiple and self.prices.shape is not None:
            # A high end's matrix must be rounded the other way.
            result, cost, warnings = self._settle(self.prices.game(multiple, inward=-1))
            side *= side == self._side(cost)
        return _Trial(multiple, side, result, cost, warnings)

    def outlasting(self, harsh: _Trial, mild: _Trial) -> _Trial:
        """The end that is at least the target, for a horizon at which the other end holds too.

        That takes work only in a steady game whose value is not known to grow with the horizon.
        A narrower interval then has a longer one.
        """
        result, cost, width = harsh.result, harsh.cost, self.width
        if mild.cost.horizon is None or seems_to_grow(result.game):
            return harsh
        while (cost.horizon or result.game.horizon) < mild.cost.horizon or not self._side(cost):
            if (width := width / _NARROWING[0]) < _LAST_WIDTH:
                raise NoThresholdError(
                    "the two ends of the bracket hold for no common horizon. Lengthen the game's "
                    f"horizon to {mild.cost.horizon}."
                )
            with collect_warnings():
                cost = result.at(None, self.alpha, width, **self._work)
        return harsh._replace(cost=cost)

    @property
    def _work(self) -> dict[str, Any]:
        return {"max_nodes": self.max_nodes, "progress": self.options["progress"]}

    def _settle(self, game: Game) -> tuple[Saddle, Value, list[str]]:
        with collect_warnings() as warnings:
            result = saddle(game, **self.options)
        self.is_long_run |= result.steady and result.has_constants
        if not self.is_long_run and self._side(cost := result.quadratic(None, self.alpha)):
            return result, cost, warnings
        width = self.width
        while True:
            with collect_warnings() as missed:
                if self.is_long_run:
                    cost = result.long_run(self.alpha, width, **self._work)
                else:
                    cost = result.at(None, self.alpha, width, **self._work)
            if self._side(cost) or missed or width <= _LAST_WIDTH or cost.upper == math.inf:
                self.width = min(self.width, max(width, _FIRST_WIDTH * self.rtol))
                return result, cost, warnings
            width = self._next_width(cost, width)

    def _next_width(self, cost: Value, asked: float) -> float:
        """About the distance from the interval's middle to the target."""
        size = max(-cost.lower, cost.upper) or 1.0
        reached = min(asked, (cost.upper - cost.lower) / size)
        distance = abs((cost.lower + cost.upper) / 2 - self.target) / size
        return max(min(distance, reached / _NARROWING[0]), reached / _NARROWING[1], _LAST_WIDTH)

    def _side(self, cost: Value) -> int:
        excess = int(cost.lower >= self.target) - int(cost.upper < self.target)
        return -excess if PAID_BY_ADVERSARY[self.prices.name] else excess

    def about(self, point: _Trial) -> str:
        subject = "the long-run cost per stage" if self.is_long_run else f"V{self.alpha} at x0"
        cost = "infinite" if point.cost.lower == math.inf else f"in {interval(point.cost)}"
        is_given = any(self.options[part] is not None for part in ("K", "takeovers"))
        whose = "the given defence" if is_given else "the best possible defence"
        return f"at {self.prices.text(point.multiple)}, {subject} under {whose} is {cost}"

    def undecided(self, point: _Trial) -> str:
        return f"the widths cannot decide: {self.about(point)}, and the target is {self.target:g}."

    def remedy(self, point: _Trial) -> str:
        game = self.prices.base
        if self.target == math.inf:
            return "A longer horizon may narrow it." if self.options["steady"] else ""
        if "noise" in game.extras and game.noise_law == "any":
            return 'Naming the law, as in noise_law="gaussian", would narrow the intervals.'
        now = f"{self.max_nodes}, " if self.max_nodes else ""
        default = self._default_nodes(point.result)
        return f"Raising `max_nodes` ({now}by default {default}) may narrow the intervals."

    def _default_nodes(self, result: Saddle) -> int:
        prover = result._prover(self.alpha, 0, None)
        return LONG_RUN_BUDGET * prover.rules.period if self.is_long_run else prover._default_budget


@dataclass
class _PriceSearch:
    """Bisection on the price's logarithm, around the prices that stay undecided."""

    probe: _Probe
    watch: Callable[[float, float], None]
    undecided: list[_Trial] = field(default_factory=list)

    def walk_out(self) -> tuple[_Trial, _Trial]:
        """A price on each side of the crossing."""
        tried = [self.probe(self.probe.prices.start(self.probe.target))]
        for side in (-1, 1):
            for stride in _STRIDES:
                last = tried[0 if side < 0 else -1]
                if any(point.side == side for point in tried):
                    break
                try:
                    tried.append(self.probe(self._short(last.multiple * float(stride) ** side)))
                except NumericalError:  # a price so extreme that doubles cannot resolve the game
                    break
                tried.sort(key=lambda point: point.multiple)
            if not any(point.side == side for point in tried):
                raise self._no_crossing(tried[0 if side < 0 else -1], side)
        low = [point for point in tried if point.side < 0][-1]
        self.undecided = [point for point in tried if not point.side]
        return low, next(point for point in tried if point.side > 0)

    def narrow(self, low: _Trial, high: _Trial) -> tuple[_Trial, _Trial]:
        while high.multiple > (1 + self.probe.rtol) * low.multiple:
            self.watch(low.multiple, high.multiple)
            self.undecided = [
                point for point in self.undecided if low.multiple < point.multiple < high.multiple
            ]
            if (multiple := self._next(low.multiple, high.multiple)) is None:
                break
            point = self.probe(multiple)
            low, high = point if point.side < 0 else low, point if point.side > 0 else high
            self.undecided += [point] * (not point.side)
        return low, high

    def _next(self, low: float, high: float) -> float | None:
        """The middle of the wider gap beside the undecided prices, if it is worth a try."""
        if inner := sorted(point.multiple for point in self.undecided):
            low, high = max((low, inner[0]), (inner[-1], high), key=lambda gap: gap[1] / gap[0])
            span = max(math.log1p(self.probe.rtol), 2 * math.log(inner[-1] / inner[0]))
            if math.log(high / low) <= _GAP_SHARE * span:
                return None
        return self._short(math.sqrt(low) * math.sqrt(high))

    def _short(self, multiple: float) -> float:
        """With few digits, so that the bracket can be quoted as it is."""
        return float(f"{multiple:.{math.ceil(-math.log10(self.probe.rtol)) + 2}e}")

    def _no_crossing(self, last: _Trial, side: int) -> NoThresholdError:
        probe, name = self.probe, self.probe.prices.name
        reach = f"{'up' if side > 0 else 'down'} to {probe.prices.text(last.multiple)}"
        if side < 0 and name != "N":
            try:
                if (free := probe(0.0)).side > 0:
                    last, reach = free, f"at any {name}"
            except NumericalError:
                pass
        if not last.side:
            return NoThresholdError(f"{probe.undecided(last)} {probe.remedy(last)}".strip())
        relation = "below" if last.cost.upper < probe.target else "not below"
        remedy = "Choose another target, or another price."
        if probe.target == math.inf and not probe.alpha:
            remedy = "For the saddle game's N*, let the adversary hold first: alpha=1."
        return NoThresholdError(
            f"there is no crossing {reach}: even {probe.about(last)}, which is "
            f"{relation} the target {probe.target:g}. {remedy}"
        )
