"""`audit`: a defence's worst case, beside what others would cost."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from .._display import displayed
from .._types import Progress
from ..bounds.claims import CostPerStage, Interval
from ..bounds.rules import varying_data
from ..bounds.saddle import Saddle
from ..checker.statements import Claimed
from ..errors import collect_warnings
from ..game.feedback import OutputFeedback
from ..game.game import Game, require_game
from ..game.policy import checked_gains
from ..game.rules import RandomClock, Timetable, checked_rule
from ..results import stated
from ..results.report import Report
from ..results.verify import require_arithmetic
from ..results.verify import verify as check
from .clocks import search_clocks
from .costs import Measure, never_settles

ALONE, YOURS, CLOCK, TIMER = "no adversary", "your defence", "best clock", "best timer"
SADDLE = "all-knowing saddle"
ROWS = (ALONE, YOURS, CLOCK, TIMER, SADDLE)


@dataclass(frozen=True, eq=False, repr=False)
class AuditRow:
    """One defence.

    Attributes:
        cost: its interval.
        result: the `Saddle` that proves it, for `save`. Its `strategy()` plays the worst attack.
        report: the checker's on that result, or None if it was not run.
    """

    cost: Interval
    result: Saddle
    report: Report | None

    @property
    def statement(self) -> Claimed:
        return stated.claims(self.result, self.report)[0]

    def __repr__(self) -> str:
        return f"AuditRow({self.cost:.4g}, {self.result!r})"


@displayed
@dataclass(frozen=True, eq=False, repr=False)
class Audit(Mapping[str, AuditRow]):
    """An `AuditRow` for each defence, by its name in the table that `tabulate` makes."""

    rows: Mapping[str, AuditRow]

    @property
    def game(self) -> Game:
        return self[SADDLE].result.game

    @property
    def is_long_run(self) -> bool:
        """Whether the costs are per stage, or else the values at x0."""
        return isinstance(self[SADDLE].cost, CostPerStage)

    @property
    def ok(self) -> bool:
        """Whether the checker proved every interval."""
        return all(row.report for row in self.values())

    def __getitem__(self, name: str) -> AuditRow:
        return self.rows[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"Audit({', '.join(f'{name}: {row.cost:.4g}' for name, row in self.items())})"


def audit(
    game: Game,
    K: Any = None,
    takeovers: Any = None,
    *,
    steady: bool | None = None,
    rtol: float | None = None,
    max_nodes: int | None = None,
    verify: bool = True,
    arithmetic: str = "fast",
    progress: Progress | None = None,
) -> Audit:
    """Set a defence beside no adversary, the best clock and timer, and the all-knowing saddle.

    All but the saddle keep the control law K. The defender holds the plant first. "Best" means
    the best that `best_clock` finds, within its limits.

    Args:
        K, takeovers: your defence, as for `saddle`. With neither, it has no row.
        steady: whether to compare as `best_clock` does for every horizon, or else by the value at
            x0 over the game's own. By default it is true if there are fees or noise, and nothing
            varies in time.
        rtol, max_nodes: as for `best_clock`.
        verify, arithmetic: whether to prove each interval, and how.
        progress: called at each step of the work.

    Returns:
        An `Audit`, for `tabulate`, `plot_audit` and `export_latex`.

    >>> import flipdyn_sdp as fd
    >>> game = fd.example("paper-scalar", N=5, horizon=3)
    >>> list(fd.audit(game, -0.5, fd.PeriodicRule(2)))
    ['no adversary', 'your defence', 'best clock', 'best timer', 'all-knowing saddle']
    """
    require_game(game)
    require_arithmetic(arithmetic)  # before the search, which is long
    if steady is None:
        steady = never_settles(game, K) and _is_constant(game, K, takeovers)
    measure = Measure.checked(game, K, steady, rtol, max_nodes, progress)
    # The user's own comes first, so that a bad one is refused at once.
    results = {} if K is None and takeovers is None else {YOURS: measure.of(YOURS, K, takeovers)}
    clock = search_clocks(measure, K)
    results |= {CLOCK: clock, TIMER: clock.timer, SADDLE: measure.of(f"the {SADDLE}", None, None)}

    def row(result: Saddle) -> AuditRow:
        report = check(result, arithmetic=arithmetic, progress=progress) if verify else None
        return AuditRow(result.claims[0], result, report)  # type: ignore[arg-type]

    rows = {name: row(result) for name, result in results.items()}
    if isinstance(cost := (first := next(iter(rows.values()))).cost, CostPerStage):
        return Audit({ALONE: replace(first, cost=cost.baseline)} | rows)
    with collect_warnings():  # they would repeat those of the other rows
        # An adversary who cannot succeed is as good as none.
        alone = replace(measure, game=game.replace(a_success=0)).of(ALONE, K, RandomClock(0))
    return Audit({ALONE: row(alone)} | rows)


def _is_constant(game: Game, K: Any, takeovers: Any) -> bool:
    loop = K if isinstance(K, OutputFeedback) else None
    if (
        K is not None
        and not loop
        and ((gains := checked_gains("K", K, game.m, game)) != gains[0]).any()
    ):
        return False
    rule = None if takeovers is None else checked_rule(takeovers, game, loop, steady=False)
    return not (varying_data(game) or isinstance(rule, Timetable))
