"""The paper's figures of values and takeover strategies, scalar and 2-D."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

import flipdyn_sdp as fd
from flipdyn_sdp._types import Array
from flipdyn_sdp.report.plots import style

from ..output import Output
from .cases import PLANAR, SCALAR, Case


def report(output: Output) -> None:
    for name, cases in (("scalar", SCALAR), ("planar", PLANAR)):
        panels = [partial(draw, case) for case in cases for draw in (_values, _strategies)]
        output.figure(f"paper-{name}", panels)


def largest_eigenvalues(solution: fd.Solution) -> Array:
    """Of P̄, indexed [alpha, k]."""
    return np.linalg.eigvalsh(solution.P)[..., -1]


def strategies(solution: fd.Solution) -> Array:
    """β and γ at α = 0, indexed [player, k]: means over the states of 100 runs from x0."""
    states = fd.simulate(solution, runs=100, seed=0).states
    stages = range(solution.game.horizon)
    return np.array([solution.takeover_probabilities(states[:, k], 0, k) for k in stages]).mean(2).T


def _values(case: Case, ax: Axes) -> None:
    scalar = case.base.game.n == 1
    style.stage_axes(
        ax, "value per $x^2$, $p$" if scalar else "largest eigenvalue of $\\bar P$"
    ).set_yscale("log")
    symbol = "p" if scalar else "\\bar P"
    curves = [largest_eigenvalues(solution) for solution in case.settings.values()]
    _draw(ax, case, curves, [f"${symbol}^{alpha}$" for alpha in (0, 1)])


def _strategies(case: Case, ax: Axes) -> None:
    style.stage_axes(ax, "takeover probability\nwhile the defender holds")
    curves = [strategies(solution) for solution in case.settings.values()]
    _draw(ax, case, curves, ["defender $\\beta$", "adversary $\\gamma$"])


def _draw(ax: Axes, case: Case, curves: list[Array], names: list[str]) -> None:
    for setting, pair, fill in zip(case.settings, curves, ("none", "full"), strict=True):
        for player, name in enumerate(names):
            look = style.series(player, linestyle="-" if fill == "full" else ":", fillstyle=fill)
            ax.plot(pair[player], label=f"{name}, {setting.replace('G1', '$G^1$')}", **look)
    style.legend(ax, case.name)
