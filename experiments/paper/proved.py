"""The paper's two comparisons again, with each cost proved against the worst attacker."""

from typing import Any

import flipdyn_sdp as fd
from flipdyn_sdp.errors import collect_warnings
from flipdyn_sdp.report.tables.table import enclosure

from ..output import Output
from .baselines import DELTAS, scalar_games

DIGITS = 7
RULE_NODES = 100_000  # a threshold rule is far from the best, which a coarse interval shows


def report(output: Output) -> None:
    games = scalar_games()
    columns = [
        {name: enclosure(cost, DIGITS) for name, cost in worst_cases(solution).items()}
        for solution in games.values()
    ]
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    output.table("proved", ["defender", *games], rows)


def worst_cases(solution: fd.Solution) -> dict[str, fd.Value]:
    """V0 at x0 in the game of `saddle`. It stops unless the checker proves every one."""
    defences: dict[str, tuple[Any, Any]] = {
        "the best possible": (None, None),
        "the paper's gain": (solution.K, None),
        "the paper's LQR baseline": (fd.lqr_policy(solution).K, None),
        "finite-horizon LQR gain": (fd.lqr_policy(solution, riccati=True).K, None),
    }
    defences |= {f"δ = {delta}": (solution.K, fd.ThresholdRule(delta)) for delta in DELTAS}
    costs = {}
    for name, (K, rule) in defences.items():
        with collect_warnings():  # a wide or an unbounded interval shows in the table
            result = fd.saddle(solution.game, K, takeovers=rule)
            costs[name] = result.at(None, 0, 1e-7, max_nodes=RULE_NODES if rule else None)
        if not (checked := fd.verify(result.with_claims(costs[name]))):
            raise SystemExit(f"{name}: {checked}")
    return costs
