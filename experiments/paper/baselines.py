"""The paper's two comparisons: an LQR gain, and a threshold rule for takeovers."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

import flipdyn_sdp as fd
from flipdyn_sdp._types import Array
from flipdyn_sdp.report.plots import style

from ..output import Output
from .cases import SCALAR
from .expectation import expected_cost, paper_strategy

RUNS = 500
DELTAS = (0.1, 0.2, 0.4, 0.6)
_Rivals = dict[str, dict[str, Any]]  # a label, and the keywords of `simulate`
_GAINS: _Rivals = {
    "paper's LQR baseline": {"gain": "lqr"},
    "finite-horizon LQR": {"gain": "riccati"},
}
_RULES: _Rivals = {f"$\\delta$ = {d}": {"defender": fd.ThresholdRule(d)} for d in DELTAS}


def scalar_games() -> dict[str, fd.Solution]:
    return {
        f"{case.name.removeprefix('scalar, ')}, {setting}": solution
        for case in SCALAR
        for setting, solution in case.settings.items()
    }


def report(output: Output) -> None:
    games = scalar_games()
    for name, rivals in (("lqr", _GAINS), ("threshold", _RULES)):
        draws = (_costs, _excess)
        panels = [partial(draw, *game, rivals) for game in games.items() for draw in draws]
        output.figure(f"paper-{name}", panels)
    columns = [_exact_excess(solution) for solution in games.values()]
    rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
    output.table("baselines", ["defender", *games], rows)


def _exact_excess(solution: fd.Solution) -> dict[str, str]:
    value = solution.P[0, 0].item()
    defender, adversary = (paper_strategy(solution, player) for player in (0, 1))
    costs = {}
    for label, riccati in (("the paper's LQR baseline", False), ("finite-horizon LQR gain", True)):
        costs[label] = expected_cost(fd.lqr_policy(solution, riccati=riccati), defender, adversary)
    for suffix, opponent in (("", adversary), (", against a best reply", None)):
        for delta in DELTAS:
            costs[f"δ = {delta}{suffix}"] = expected_cost(
                solution, fd.ThresholdRule(delta), opponent
            )
    excess = {label: cost / value - 1 for label, cost in costs.items()}
    return {"the game's own: its value": f"{value:.6f}"} | {
        label: "0" if abs(share) < 1e-12 else f"{100 * share:+.3g}%"
        for label, share in excess.items()
    }


def _cost_to_go(solution: fd.Solution, **choices: Any) -> Array:
    costs = fd.simulate(solution, runs=RUNS, seed=0, **choices).stage_costs
    return costs[:, ::-1].cumsum(axis=1)[:, ::-1]


def _costs(title: str, solution: fd.Solution, rivals: _Rivals, ax: Axes) -> None:
    style.stage_axes(ax, f"cost to go, mean of {RUNS} runs").set(yscale="log")
    for i, (label, choices) in enumerate({"the game's own": {}, **rivals}.items()):
        ax.plot(_cost_to_go(solution, **choices).mean(axis=0), label=label, **style.series(i))
    style.legend(ax, title.replace("G1", "$G^1$"), columns=2 if rivals is _GAINS else 3)


def _excess(title: str, solution: fd.Solution, rivals: _Rivals, ax: Axes) -> None:
    style.stage_axes(ax, "excess cost to go, with its 95% band")
    ax.axhline(0, color="0.5", linewidth=0.8)
    own = _cost_to_go(solution)
    for i, (label, choices) in enumerate(rivals.items(), 1):
        excess, look = _cost_to_go(solution, **choices) - own, style.series(i)
        mean, half = excess.mean(axis=0), 1.96 * excess.std(axis=0, ddof=1) / np.sqrt(RUNS)
        ax.plot(mean, label=label, **look)
        ax.fill_between(range(len(mean)), mean - half, mean + half, color=look["color"], alpha=0.12)
    style.legend(ax, title.replace("G1", "$G^1$"))
