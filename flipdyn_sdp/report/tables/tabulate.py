"""Any result as a table, and as a LaTeX file."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from ..._text import CLAIM_DIGITS
from ..._types import Array, PathLike
from ...audits.audit import Audit
from ...bounds.certify import as_bounds
from ...bounds.claims import Extreme, Interval, Value
from ...bounds.defence import Defence
from ...bounds.result import Bounds
from ...checker.statements import Scope
from ...errors import FlipDynError, InvalidInputError
from ...game.fields import whole_number
from ...game.policy import Policy
from ...paper.eta.pair import EtaPair
from ...paper.finite import FiniteSolution
from ...paper.solution import Solution
from ...paper.thresholds import JointThreshold, Threshold
from ...results import stated, wording
from ...results.break_even import BreakEven
from ...results.report import Report
from ...simulation.simulation import Simulation
from ...storage.atomic import check_target
from ...sweeps.table import SweepTable
from . import accounts, audit, bounds, claims, figures, stages
from .break_even import crossing_table
from .sweeps import sweep_table
from .table import PAPER_DIGITS, ResultTable, enclosure, words
from .thresholds import are_thresholds, threshold_table

MOST_DIGITS = 17
_SHORT = 10  # rows
_VALUE_RTOL = 1e-6


def tabulate(
    result: Any,
    *,
    verify: bool = False,
    digits: int | None = None,
    columns: Sequence[str] | None = None,
    x: Any = None,
    whole: bool = False,
) -> ResultTable:
    """A result as the short table that IPython and Jupyter show. Every bound is rounded outward.

    Args:
        result: anything that this package returns; a comparison, as a dict of bounds by name; or
            thresholds, in a list or by name.
        verify: run the checker on bounds, so that the table says "Proved". Bounds with no claims
            first get their values at `x`. Without it, nothing is searched for or checked.
        digits: significant digits.
        columns: of a sweep, beside its parameters; by default the bounds on both values, and any
            P̄ errors and thresholds.
        x: the state of a comparison; by default the first game's x0.
        whole: keep every row of a long table.

    Returns:
        A `ResultTable`, with `text()`, `html()` and `latex()`.

    Raises:
        FlipDynError: with `verify`, the checker rejects the result.

    >>> import flipdyn_sdp as fd
    >>> bounds = fd.certify(fd.solve(fd.example(), "eigen"))
    >>> fd.tabulate(bounds, verify=True, digits=4).rows
    [['value at x0 = (1, 0)', '[4.550, 4.551]', '[321.5, 321.6]']]
    """
    given = None if digits is None else whole_number("digits", digits, 1, MOST_DIGITS)
    fine, usual, most = given or CLAIM_DIGITS, given or PAPER_DIGITS, None if whole else _SHORT
    if columns is not None and not isinstance(result, SweepTable):
        raise InvalidInputError("columns are for a sweep's table. Leave them out.")
    match result:
        case ResultTable():
            return result
        case Report():
            return claims.report_table(result, fine)
        case BreakEven() if verify:
            return claims.report_table(_proof(result, "the break-even"), fine)
        case BreakEven():
            crossing = stated.crossing(result)
            return crossing_table(crossing, claims.title(None, crossing.scope), fine)
        case Threshold() | JointThreshold():
            return threshold_table([result], fine)
        case _ if are_thresholds(result):
            return threshold_table(result, fine)
        case Audit():
            return audit.audit_table(result, given or audit.DIGITS)
        case Mapping():
            return _comparison(result, x, verify, fine)
        case Bounds() | Defence():
            return _bounds(as_bounds(result), x, verify, fine)
        case Solution():
            table = stages.stage_table(result, given or stages.DIGITS, margins=False, most=most)
            return table.with_notes(accounts.about_eta(result), accounts.about_gain(result.K))
        case Policy() if verify:
            return _bounds(as_bounds(result), x, verify, fine)
        case Value() | Extreme():
            return _one_claim(result, fine)
        case Interval():
            return ResultTable("An interval, rounded outward", (), [[enclosure(result, fine)]])
        case SweepTable():
            return sweep_table(result, usual, columns, most)
        case EtaPair():
            return figures.pair_table(result, usual)
        case Simulation():
            return figures.simulation_table(result, usual)
        case FiniteSolution():
            return figures.finite_table(result, usual, most)
    raise InvalidInputError(
        f"there is no table of a {type(result).__name__}. Give what solve, certify, saddle, "
        "verify, simulate, sweep or a threshold search returns, a dict of bounds by name, or "
        "a list or a dict of thresholds."
    )


def export_latex(
    result: Any,
    path: PathLike,
    *,
    verify: bool = True,
    digits: int = PAPER_DIGITS,
    columns: Sequence[str] | None = None,
    x: Any = None,
) -> None:
    """Write the whole of `tabulate`'s table to a .tex file, for \\input. It needs no package.

    Bounds and comparisons are checked first, and no file is written if that fails. With
    `verify=False` the table says that they are computed only, as that of a solution's stages does.

    >>> import flipdyn_sdp as fd
    >>> fd.export_latex(fd.certify(fd.solve(fd.example("paper-scalar"))), "table.tex")
    """
    check_target(path, (".tex",))
    if isinstance(result, Report) and not result:
        raise _rejected("the result", result)
    table = tabulate(result, verify=verify, digits=digits, columns=columns, x=x, whole=True)
    table.write_latex(path)


def _bounds(result: Bounds, x: Any, verify: bool, digits: int) -> ResultTable:
    if x is not None or (verify and not result.claims):
        result = _with_values(result, result.game.initial_state(x), refine=verify)
    report = _proof(result, "the result") if verify else None
    return bounds.concluded(bounds.bounds_table(result, report, digits), result, report)


def _comparison(results: Mapping[str, Bounds], x: Any, verify: bool, digits: int) -> ResultTable:
    x = bounds.comparable(results).game.initial_state(x)
    results = {name: _with_values(r, x, refine=verify) for name, r in results.items()}
    reports = [_proof(r, repr(name)) if verify else None for name, r in results.items()]
    return bounds.comparison_table(results, reports, x, digits)


def _with_values(result: Bounds, x: Array, refine: bool) -> Bounds:
    missing = [alpha for alpha in (0, 1) if not bounds.claimed_value(result, x, alpha)]
    value = partial(bounds.value_at, rtol=_VALUE_RTOL) if refine else Bounds.quadratic
    return result.with_claims(*(value(result, x, alpha) for alpha in missing))


def _proof(result: Bounds | BreakEven, name: str) -> Report:
    from ...results.verify import verify

    if not (report := verify(result)):
        raise _rejected(name, report)
    return report


def _rejected(name: str, report: Report) -> FlipDynError:
    return FlipDynError(
        f"{name} is NOT verified, so it gets no table ({report.failures[0]}). Compute it again."
    )


def _one_claim(claim: Value | Extreme, digits: int) -> ResultTable:
    # A claim does not know its game, and no row of its table shows this scope.
    shown = stated.statement(claim, Scope("paper"), horizon=0, grows=False)
    rows, notes = claims.claim_rows([shown], digits)
    if claim.kind == "long_run":
        notes += words(wording.ABOUT_COSTS, wording.RATE_READING)
    notes += words(f"It holds for L = {claim.horizon}.") * bool(claim.horizon)
    # On its own, a claim has no place in a list of claims.
    rows[0][0], *notes = (
        type(text)(text.replace("claims[0].", "its ")) for text in (rows[0][0], *notes)
    )
    rows = [[row[0], row[1 + claim.alpha]] for row in rows]
    return ResultTable(claims.status(), ["", claims.COLUMNS[claim.alpha]], rows, notes)
