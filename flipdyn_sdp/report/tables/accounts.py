"""A game's size, its gain and its η in a sentence each, from a result or from its certificate."""

from collections import Counter
from collections.abc import Container
from typing import Any

import numpy as np

from ..._text import rounded, stage_list
from ..._types import Array
from .markup import Words

_CHANCES = ("a_success", "d_success")
_SHORT_GAIN = 16  # entries


def size_text(game: Any, varied: Container[str] = ()) -> str:
    """`varied` names a sweep's parameters, which have no one value to show."""
    parts = [f"n = {game.n}, m = {game.m}, p = {game.p}"]
    if "horizon" not in varied:
        parts.append(f"L = {game.horizon}")
    if game.sampling_time and "dt" not in varied:
        parts.append(f"sampling time {game.sampling_time:g}")
    parts += ["matrix prices"] * any(np.ndim(getattr(game, name)) > 1 for name in "ad")
    for name in game.extras:
        value = getattr(game, name)
        is_varied = name in varied or f"{name}.scale" in varied
        parts.append(f"with {name}" if np.ndim(value) or is_varied else f"{name} = {value:g}")
    parts += [
        f"{name} = {p:g}"
        for name in _CHANCES
        if name not in varied and (p := getattr(game, name)) < 1
    ]
    return ", ".join(parts)


def about_law(bounds: Any) -> str:
    """The control law of some `Bounds`: a loop, a gain for each phase, or `about_gain`."""
    if loop := bounds.loop:
        sizes = f"{len(loop.Ac)} state(s) and {len(loop.C)} sensor(s)"
        return Words(f"The control law is a loop with {sizes}; a saved result holds it.")
    if bounds.K_reply is not None and bounds.upper[0, 0, 0, 0] == np.inf:
        return Words("No gain was found that bounds the cost.")
    if bounds.steady and (K := bounds.K).ndim == 3:
        return Words(f"{about_gain(K)} It repeats with the timer, every {len(K)} stages.")
    return about_gain(bounds.policy.K)


def about_gain(K: Array) -> str:
    """`K` is (L, m, n)."""
    if K[0].size > _SHORT_GAIN:
        return Words(f"The gain K has {K[0].size} entries at each stage; a saved result holds it.")
    literal = "; ".join(" ".join(f"{entry + 0.0:.6g}" for entry in row) for row in K[0])
    when = "every stage" if (K[0] == K).all() else "the first stage"
    return Words(f"With u = Kx, the gain at {when} is about K = [{literal}].")


def about_eta(solution: Any) -> str:
    """Of a `Solution`, or of the record that a file holds of one."""
    counts = Counter(map(str, solution.regime)).most_common()
    text = f"Stages: {', '.join(f'{count} {regime}' for regime, count in counts)}."
    eta = solution.eta[mixed := ~np.isnan(solution.eta[:, 0])]
    if not len(eta):
        text += " None has an eta pair."
    elif not (width := eta[:, 0] - eta[:, 1]).any():
        text += f" Both players have the same eta, {_range(eta[:, 0])}."
    else:
        text += f" eta_D is {_range(eta[:, 0])}, and eta_A is {_range(eta[:, 1])}."
        text += f" The widest pair, at stage {np.flatnonzero(mixed)[width.argmax()]}, has the "
        text += f"eta gap {width.max():.3g}."
        # One step up covers the rounding of each difference.
        above_floor = np.nextafter(width, np.inf) - np.nan_to_num(solution.width_floor[mixed])
        most = rounded(float(np.nextafter(above_floor.max(), np.inf)), up=True, digits=2)
        text += f" Each gap is within {most} of its floor."
    if getattr(solution, "own_eta", False):
        text += " These pairs are your own, and narrower ones may exist."
    if loose := getattr(solution, "loose_floors", ()):
        text += f" A narrower pair is not ruled out at stage(s) {stage_list(loose)}."
    if undecided := getattr(solution, "undecided", ()):
        text += f" Stage(s) {stage_list(undecided)} are undecided, so a pair may exist there."
    return Words(text)


def _range(values: Array) -> str:
    least, greatest = f"{values.min():.3g}", f"{values.max():.3g}"
    return least if least == greatest else f"{least} to {greatest}"
