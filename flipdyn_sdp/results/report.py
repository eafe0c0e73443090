"""What `verify` returns: the checker's statements, with their words beside them."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from .._display import displayed
from .._text import format_interval
from ..checker.report import Findings
from ..checker.statements import Claimed, Doubt, LongRun, Statement, is_claim, steady_rate
from . import wording

_MOST_FAILURES = 20  # that are printed


class _ClaimFields(NamedTuple):
    kind: str
    alpha: int
    lower: float
    upper: float
    text: str
    x: tuple[float, ...] = ()
    k: int = 0
    R: tuple[tuple[float, ...], ...] | None = None
    of_p_bar: bool = False


class ProvedClaim(_ClaimFields):
    """One number that lies in [lower, upper]. `text` says which, with the ends rounded outward.

    A value is at the state `x` and the stage `k`. An extreme is of V(x)/xᵀRx, and its `x` attains
    the inner end. `R` is None for a value, and for the identity. `of_p_bar` says that it is P̄.
    A "fit" is a value whose forms hold at every state. A "long_run" is the cost per stage: it has
    no state, its lower end has a condition, and its statement has `baseline` and `excess`.
    `statement` has all this with its scope. It is no item of the tuple, which programs unpack.
    """

    _statement: Claimed | None = None

    def __new__(cls, *fields: Any, statement: Claimed | None = None, **named: Any) -> Self:
        claim = super().__new__(cls, *fields, **named)
        claim._statement = statement
        return claim

    @property
    def statement(self) -> Claimed | None:
        return self._statement

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**{"statement": self.statement, **self._asdict(), **changes})

    @property
    def horizons(self) -> str:
        """In words, the horizons for which a steady result's claim holds."""
        if self.statement is None or not self.statement.scope.steady:
            return ""
        if isinstance(self.statement, LongRun):
            return wording.LONG_RUN
        return wording.claim_horizons(self.statement) or ""

    def __format__(self, spec: str) -> str:
        return format_interval((self.lower, self.upper), spec) if spec else str(self)


@displayed
@dataclass(frozen=True, repr=False)
class Report:
    """What `verify` found. It is true when every claim was proved.

    Attributes:
        failures: each names the stage or the claim, and the inequality. A failure means "not
            proved", and then everything else is empty.
        statements: a record of each thing that was proved, with its whole scope.
        doubts: a record of each thing that the result suggests, but the checker did not prove.
        proved, not_proved: those two in words.
        not_checked: the keys of the file on which no proof rests, and which could say anything.
        claims: the proved intervals, in the order of `Bounds.claims`.
        charging: the rule by which inputs are charged, "paper" or "applied".
        tolerance: how closely a solution's equations hold. The bounds and claims have none.
        free: who may use any control law: nobody (None), the "adversary", or "both".
        affine, noisy: whether the bounds have constants, and whether there is any noise.
        rate: a proved bound on the long-run cost per stage, for such a game with a steady gain.
            It holds from any start at which the upper bound is finite. It is net of what the
            adversary spends. It is the steady bound's: a `long_run` claim is among `claims`.
    """

    failures: tuple[str, ...]
    proved: tuple[str, ...] = ()
    not_proved: tuple[str, ...] = ()
    not_checked: tuple[str, ...] = ()
    claims: tuple[ProvedClaim, ...] = ()
    charging: str | None = None
    tolerance: str | None = None
    free: str | None = None
    affine: bool = False
    noisy: bool = False
    rate: float | None = None
    statements: tuple[Statement, ...] = ()
    doubts: tuple[Doubt, ...] = ()

    @property
    def ok(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return "Report(ok)" if self.ok else f"Report(failed, first at {self.failures[0]!r})"

    def __str__(self) -> str:
        if self.failures:
            lines = ["NOT verified. Do not rely on this result:"]
            lines += [f"  - {failure}" for failure in self.failures[:_MOST_FAILURES]]
            more = len(self.failures) - _MOST_FAILURES
            return "\n".join(lines + [f"  and {more} more"] * (more > 0))
        lines = ["Verified. Proved in ball arithmetic:", *(f"  - {text}" for text in self.proved)]
        if self.tolerance:
            lines.append(f"The tolerance is {self.tolerance}.")
        if self.charging:
            lines.append(f"This is {wording.GAMES[self.charging]}.")
        if any(isinstance(each, LongRun) for each in self.statements):
            lines.append(wording.RATE_READING)
        if self.not_proved:
            lines.append(f"Computed, not proved: {'; '.join(self.not_proved)}.")
        if self.not_checked:
            lines.append(f"In the result, but not checked: {', '.join(self.not_checked)}.")
        return "\n".join(lines)


def worded(found: Findings) -> Report:
    if found.failures:
        return Report(found.failures)
    statements, scope = found.statements, found.statements[0].scope
    rate = steady_rate(statements)
    return Report(
        (),
        proved=tuple(wording.sentences(statements)),
        not_proved=tuple(map(wording.doubt, found.doubts)),
        not_checked=found.unread,
        claims=tuple(_claim(each) for each in statements if is_claim(each)),
        charging=scope.charging,
        tolerance=wording.tolerance(*found.tolerance) if found.tolerance else None,
        free=scope.free,
        affine=scope.affine,
        noisy=scope.noise is not None,
        rate=rate.upper if rate else None,
        statements=statements,
        doubts=found.doubts,
    )


def _claim(of: Claimed) -> ProvedClaim:
    text = wording.sentence(of)
    if isinstance(of, LongRun):
        return ProvedClaim(of.kind, of.alpha, *of.ends, text, statement=of)
    return ProvedClaim(
        of.kind, of.alpha, of.lower, of.upper, text, of.x, of.k, of.R, of.of_p_bar, statement=of
    )
