"""Short tables of results that the checker has no part in."""

from collections.abc import Sequence
from typing import Any

from ..._text import vector
from ...paper.eta.pair import EtaPair
from ...paper.finite import FiniteSolution
from ...simulation.simulation import Simulation
from .claims import COLUMNS, HOLDERS, status
from .markup import Words
from .table import ResultTable, enclosure, figure, words

_BILL = {
    "outlay": "defender's own outlay",
    "state": "  on the state",
    "control": "  on control",
    "takeovers": "  on its takeovers",
    "adversary": "adversary's spending",
}


def pair_table(pair: EtaPair, digits: int) -> ResultTable:
    cells = [figure(float(value), digits) for value in (*pair, pair.width)]
    cells.append(figure(float(pair.width_floor), digits, up=False))
    header = words("eta_D", "eta_A", "width", "floor")
    note = Words("eta_D is the defender's, and eta_A the adversary's. floor: no pair is narrower.")
    return ResultTable(f"{status()}, a pair for Lemma 1", header, [cells], [note])


def simulation_table(runs: Simulation, digits: int, extra: Sequence[list[str]] = ()) -> ResultTable:
    attempts = runs.actions.sum(axis=1).mean(axis=0)
    means = runs.bill.means() if runs.bill else {}
    rows = [
        ["mean cost", figure(runs.mean, digits)],
        ["95% confidence interval", enclosure(runs.interval(), digits)],
        *extra,
        *([_BILL[name], figure(means[name], digits)] for name in _BILL if name in means),
        ["defender holds the plant", f"{runs.defender_share:.1%} of the time"],
        ["adversary holds the plant", f"{runs.alpha[:, 1:].mean():.1%} of the time"],
        ["takeover attempts in a run", f"defender {attempts[0]:.3g}, adversary {attempts[1]:.3g}"],
    ]
    start = f"x0 = {vector(runs.states[0, 0].tolist())}, the {HOLDERS[runs.alpha[0, 0]]}"
    rule = {"paper": "as in the paper", "applied": "when they are applied"}[runs.charging]
    notes = [
        "The cost is the defender's own outlay less the adversary's spending.",
        "The confidence interval is too narrow if the runs miss a rare, costly takeover.",
        f"Inputs are charged {rule}.",
    ]
    return ResultTable(
        Words(f"{len(runs.states)} runs from {start} holding first"), (), rows, notes
    )


def finite_table(solution: FiniteSolution, digits: int, most: int | None) -> ResultTable:
    values: Any = solution.values[:, 0].T
    rows = [[figure(v, digits) for v in (i, *row)] for i, row in enumerate(values[:most].tolist())]
    rows += [["...", "", ""]] * (len(rows) < len(values))
    return ResultTable(f"{status()}, the value by state", ["state", *COLUMNS], rows)
