"""The η interval and the bounds."""

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..._types import Array
from ...bounds.certify import as_bounds
from ...bounds.result import Bounds
from ...errors import InvalidInputError
from ...game import fields
from ...game.algebra import form
from ...game.policy import Policy, as_policy
from ...paper.solution import Solution
from . import lines, scales, style

_HATCHES = {"idle": "..", "adversary_takes": "//", "defender_takes": "\\\\", "split": "xx"}
_HATCHES["boundary"] = "--"


def plot_eta(solution: Solution | Bounds, ax: Axes | None = None) -> Axes:
    """Draw the η interval by stage, with the stages that are not mixed hatched by regime.

    Args:
        solution: a `Solution`, or its `Bounds`.
        ax: the axes to draw on, which are returned. By default it makes a new figure.
    """
    solved = as_policy(solution)
    if not isinstance(solved, Solution):
        raise InvalidInputError(
            "only a solution has eta. Plot the bounds of your own gains instead."
        )
    ax, L = style.stage_axes(ax, "gain parameter $\\eta$"), solved.game.horizon
    stages, named = np.arange(L), set()
    if "mixed" in solved.regime:
        ax.fill_between(stages, *solved.eta.T, color="0.88", linewidth=0)
        for side, player in enumerate(style.PLAYERS):
            ax.plot(
                solved.eta[:, side],
                **style.series(side, L, label=f"$\\eta_{'DA'[side]}$, {player}"),
            )
    caps = solved.cap
    edges = np.arange(L + 1) - 0.5
    ax.stairs(caps, edges, baseline=None, color="k", linestyle=":", label=style.CAP)
    for regime, group in itertools.groupby(stages, solved.regime.__getitem__):
        run, label = list(group), None if regime in named else regime.replace("_", " ")
        if regime != "mixed":
            look: dict[str, Any] = {"facecolor": "none", "edgecolor": "0.7", "linewidth": 0}
            ax.axvspan(run[0] - 0.5, run[-1] + 0.5, hatch=_HATCHES[regime], label=label, **look)
            named.add(regime)
    scales.fit_scale(ax, solved.eta)
    ax.set(xlim=(-0.5, L - 0.5), ylim=(None, None) if ax.get_yscale() == "log" else (0, 1.02))
    style.legend(ax, columns=3)
    return ax


def plot_bounds(
    bounds: Bounds | Policy, ax: Axes | None = None, *, x: Any = None, alpha: int | None = None
) -> Axes:
    """Draw the bounds on the value Vα(k, x), with any constants, and P̄, against the stage k.

    Args:
        bounds: `Bounds` or a `Saddle`. A solution or a policy is certified first.
        ax: the axes to draw on, which are returned. By default it makes a new figure.
        x: (n,), the state; by default the game's x0.
        alpha: who holds the plant; by default both are drawn.

    >>> import flipdyn_sdp as fd
    >>> ax = fd.plot_bounds(fd.solve(fd.example(), "eigen"), x=[0, 1])
    >>> fd.save_figure(ax, "bounds.pdf")
    """
    bounds = as_bounds(bounds)
    x = bounds.game.initial_state(x)
    ax = style.stage_axes(ax, f"value $V$ at $x$ = {style.state_text(x)}{_extras(bounds)}")
    return _bands(ax, np.arange(bounds.game.horizon + 1), _by_stage(bounds, x), alpha)


def plot_bound_gap(
    bounds: Bounds | Policy, ax: Axes | None = None, *, x: Any = None, alpha: int | None = None
) -> Axes:
    """Draw the relative width of `plot_bounds`' band by stage, which shows however narrow it is.

    It takes the same arguments, and returns the axes.
    """
    bounds = as_bounds(bounds)
    x = bounds.game.initial_state(x)
    ax = style.stage_axes(ax, f"relative width of the bounds\nat $x$ = {style.state_text(x)}")
    lower, upper = _by_stage(bounds, x)[:2, :, :-1]
    with np.errstate(all="ignore"):
        gaps = (upper - lower) / np.abs(upper)
    gaps[np.isinf(upper)] = np.inf
    small, curves = scales.negligible(gaps[_holders(alpha)]), []
    for holder, tiny in zip(_holders(alpha), small, strict=True):
        label = f"$V^{holder}$, {style.PLAYERS[holder]} holds"
        marks = {scales.NEGLIGIBLE: tiny, lines.INFINITE: np.isinf(gaps[holder])}
        curves.append(
            lines.Curve(gaps[holder], marks, style.series(holder, len(tiny), label=label))
        )
    marked = lines.draw_curves(ax, np.arange(bounds.game.horizon), curves)
    style.legend(ax, handles=[*ax.get_legend_handles_labels()[0], *marked])
    return ax


def plot_directions(
    bounds: Bounds | Policy, ax: Axes | None = None, *, alpha: int | None = None, k: int = 0
) -> Axes:
    """For a 2-D plant, draw the bounds, P̄ and the value (to 1%) at stage k on the unit circle.

    The other arguments are those of `plot_bounds`. It returns the axes.
    """
    bounds = as_bounds(bounds)
    if bounds.game.n != 2:
        raise InvalidInputError(
            f"directions are plotted for 2 states, and this plant has {bounds.game.n}. Plot the "
            "bounds at a chosen state instead."
        )
    k, degrees = fields.whole_number("k", k, 0, bounds.game.horizon), np.arange(181)
    x = np.column_stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    label = f"value $V$ at stage {k}, $\\|x\\| = 1${_extras(bounds)}"
    ax = style.axes(ax, "direction of $x$ (degrees)", label)
    _bands(ax, degrees, _curves(bounds, x, [k])[:, :, 0], alpha)
    if bounds.charging == "paper" and bounds.game.is_plain:  # only a tree is quick enough
        for holder in _holders(alpha):
            values = [np.mean(bounds.at(row, holder, 1e-2, k=k)) for row in x[::5]]
            ax.plot(degrees[::5], values, "k+", markersize=3, markeredgewidth=0.6, zorder=3)
        ax.lines[-1].set_label("value")
        style.legend(ax, columns=3)
    ax.set_xticks(degrees[::45])
    return ax


def _curves(bounds: Bounds, x: Array, stages: Any) -> Array:
    """At the rows of x, indexed [lower, upper or P̄; alpha; stage; row]."""
    stacks = [(bounds.lower, bounds.lower_constant), (bounds.upper, bounds.upper_constant)]
    if bounds.solution:
        stacks.append((bounds.solution.P, np.zeros(bounds.upper_constant.shape)))
    return np.array(
        [[[form(x, P[a, k]) + c[a, k] for k in stages] for a in (0, 1)] for P, c in stacks]
    )


def _by_stage(bounds: Bounds, x: Array) -> Array:
    """Indexed [lower, upper or P̄; alpha; k]."""
    return _curves(bounds, x[None], range(bounds.game.horizon + 1))[..., 0]


def _extras(bounds: Bounds) -> str:
    game, laws = bounds.game, {"any": "", "gaussian": "Gaussian ", "uniform": "uniform "}
    noise = f"{laws[game.noise_law]}noise"
    kinds = dict.fromkeys(noise if name == "noise" else "fees" for name in game.extras)
    kinds |= {"a given takeover rule": None} if bounds.takeovers else {}
    return f",\nwith {' and '.join(kinds)}" * bool(kinds)


def _holders(alpha: int | None) -> list[int]:
    return [0, 1] if alpha is None else [fields.whole_number("alpha", alpha, 0, 1)]


def _bands(ax: Axes, along: Array, curves: Array, alpha: int | None) -> Axes:
    """`curves` is indexed [lower, upper or P̄; alpha; point]."""
    for holder in _holders(alpha):
        low, high, *paper = curves[:, holder]
        colour, look = (
            style.COLOURS[holder],
            style.series(holder, len(along), linestyle="--", marker=""),
        )
        label = f"bounds on $V^{holder}$"
        if np.isinf(high).any():
            label += ", where finite" if np.isfinite(high).any() else " (infinite)"
        ax.fill_between(along, low, high, facecolor=(colour, 0.3), edgecolor=colour, label=label)
        if np.isinf(curves[1]).all() and np.isfinite(low).any():  # there is no band at all
            ax.plot(along, low, color=colour, label=f"lower bound on $V^{holder}$")
        for curve in paper:
            ax.plot(along, curve, label=f"$x^\\top \\bar P^{holder} x$", **look)
    drawn = curves[:, _holders(alpha)]
    scales.fit_scale(ax, drawn if np.isfinite(drawn[1]).any() or np.isinf(curves[1]).all() else ())
    style.legend(ax)
    return ax
