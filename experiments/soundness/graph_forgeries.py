"""Results with one false end, whose graph or game is wrong in one place and fits in all others."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import flipdyn_sdp as fd

from . import exact, plays
from .plays import Limits
from .roots import SIGNS, Root, changed

_END_CHANCE = 0.25  # an end just past the value often takes flint to reject
_TRIES = 4  # at each kind of forgery, since many happen to be true


def false_claims(
    rng: np.random.Generator, result: fd.Bounds, claim: Any, limits: dict[str, Limits]
) -> Iterator[tuple[str, Any]]:
    """Each with the name of what was forged. `limits` has those of each end."""
    sides = [side for side in SIGNS if getattr(claim, f"{side}_graph")]
    for name, forge in _FORGES.items() if sides else ():
        for _ in range(_TRIES):
            side = str(rng.choice(sides))
            if name in ("cut", "cell") and not getattr(claim, f"{side}_graph").cells:
                continue
            root = Root(result, claim, side)
            try:
                with np.errstate(all="ignore"):
                    forge(rng, root)
                    forged = root.claim()
            except np.linalg.LinAlgError:
                continue
            if _is_false(forged, side, limits[side]):
                yield name, forged
                break
    side = str(rng.choice(list(SIGNS)))
    limit = limits[side].low if side == "upper" else limits[side].high
    if not exact.order(limit)[0] and rng.random() < _END_CHANCE:
        yield "end", changed(claim, **{side: past(limit, -SIGNS[side])})


def false_games(
    rng: np.random.Generator, result: fd.Bounds, claim: Any
) -> Iterator[tuple[str, fd.Game]]:
    """A game that differs in one datum, by a little more than makes a claim of a value false."""
    game = result.game
    rare = [*game.extras, *("a_success", "d_success") * game.can_fail]
    name = str(rng.choice(["a", "d", "G0", "G1", *rare, *rare]))
    datum, sign = getattr(game, name), rng.choice([-1, 1])
    finals = (
        {} if result.steady else dict(zip(("G0_final", "G1_final"), game.terminal, strict=True))
    )
    reach = 1.0
    if name[0] == "G" and not result.steady:  # one stage's, so that only its nodes are wrong
        reach = np.eye(game.horizon)[rng.integers(game.horizon), :, None, None]
    for share in (2.0**-20, 2.0**-12, 2.0**-5, 1.0):
        moved = datum * (1 + sign * share * reach)
        other = game.replace(**finals, **{name: min(moved, 1.0) if "success" in name else moved})
        if not plays.known(result, other, claim, claim.x).admit(*claim):
            yield _DATA[name], other
            return


def false_rules(
    rng: np.random.Generator, rule: Any, admits: Callable[[Any], bool]
) -> Iterator[Any]:
    """A rule that differs in one number, by a little more than `admits` allows."""
    if rule is None:
        return
    name, sign = str(rng.choice(list(vars(rule)))), rng.choice([-1, 1])
    for share in (1,) if rule.kind == "timer" else (2.0**-20, 2.0**-10, 2.0**-4, 0.5):
        moved = getattr(rule, name) * (1 + sign * share)
        if rule.kind == "timer":
            moved = rule.period + 1 if name == "period" else (rule.phase + 1) % rule.period
        elif name in ("chance", "chances", "quiet", "ringing"):
            moved = np.minimum(moved, 1.0)
        if not admits(other := replace(rule, **{name: moved})):
            yield other
            return


def false_rates(claim: Any, limits: Limits) -> Iterator[tuple[str, Any]]:
    """A long run with one end just past the limits, alone or with its cycle's gain to match."""
    for side, limit in zip(SIGNS, reversed(limits), strict=True):
        if not math.isfinite(limit) or (graph := getattr(claim, f"{side}_graph")) is None:
            continue
        end = past(limit, -SIGNS[side])
        # The other end gives way, or their order alone would give the forgery away.
        ends = {"lower": min(claim.lower, end), "upper": max(claim.upper, end), side: end}
        yield "rate", claim._replace(**ends)
        graph = replace(graph, gain=past(end * graph.stages, -SIGNS[side]))
        yield "cycle's gain", claim._replace(**ends, **{f"{side}_graph": graph})


def past(truth: Any, sign: int) -> float:
    """A double just beyond an exact number."""
    return math.nextafter(math.nextafter(float(truth), sign * math.inf), sign * math.inf)


def _is_false(claim: Any, side: str, limits: Limits) -> bool:
    end = getattr(claim, side)
    if math.isnan(end):
        return False
    return not (limits.admit(-math.inf, end) if side == "upper" else limits.admit(end, math.inf))


def _change(rng: np.random.Generator) -> float:
    return 10 ** rng.uniform(rng.choice([-7, -2]), 0)


def _matrix(rng: np.random.Generator, root: Root) -> None:
    """The root's, or a child's."""
    holder = int(rng.integers(2))
    if rng.random() < 0.3 or not len(rows := root.children(holder)):
        root.shift = _change(rng)
        return
    child = root.graph.nodes[holder].matrices[rng.choice(rows)]
    child -= root.sign * _change(rng) * np.diag(np.abs(child.diagonal()))
    root.refit_gain(holder)


def _multiplier(rng: np.random.Generator, root: Root) -> None:
    nodes = root.nodes
    used = [column for i, column in enumerate(nodes.multipliers.T) if column[0] or not i]
    used += [X for X in (nodes.couplings, nodes.slack) if X is not None and X[0].any()]
    values = used[rng.integers(len(used))]
    if values is nodes.slack:
        values[0] = -_change(rng) * np.abs(root.prices).max()
    else:
        values[0] += rng.choice([-1, 1]) * _change(rng) * (values[0] if values[0].any() else 1)


def _child(rng: np.random.Generator, root: Root) -> None:
    """A node of any stage, none at all, or one that is said to allow unbounded harm."""
    holder = int(rng.integers(2))
    controls, row = root.graph.controls[holder], root.control(holder)
    if root.sign < 0 and rng.random() < 0.3 and root.control(1) >= 0:
        root.graph.controls[1].unbounded[root.control(1)] = True
        if root.alpha:
            root.nodes.matrices[0] = np.inf
    elif row >= 0 and rng.random() < 0.5:
        cell = rng.choice(np.flatnonzero(controls.children[row] >= 0))
        controls.children[row, cell] = 2 * rng.integers(len(root.graph.nodes[holder].depths))
    else:
        root.nodes.children[0, holder] = max(2 * rng.integers(-1, len(controls.depths)), -1)
    root.refit_gain(holder)


def _gain(rng: np.random.Generator, root: Root) -> None:
    """A poor one for the free opponent, or the best in place of one that the game fixes."""
    holder = int(root.sign < 0) if rng.random() < 0.3 else int(root.sign > 0)
    if len(root.children(holder)):
        is_own = (holder == 0) == (root.sign > 0)
        root.set_gain(holder, root.best_gain(holder) * (1 if is_own else 1 - _change(rng) ** 0.5))


def _cells(field: str, rng: np.random.Generator, root: Root) -> None:
    """Beneath the root alone: cuts that fall, or directions that take more noise than there is."""
    for holder, controls in enumerate(root.graph.controls):
        if (row := root.control(holder)) >= 0 and controls.cells[row] >= 0:
            cells = root.graph.cells[controls.cells[row]]
            factor = (1 + 30 * _change(rng)) * (rng.choice([-1, 1]) if field == "cuts" else 1)
            cells = replace(cells, **{field: factor * getattr(cells, field)})
            controls.cells[row] = len(root.graph.cells)
            root.graph = replace(root.graph, cells=(*root.graph.cells, cells))
            root.refit_gain(holder)


_FORGES: dict[str, Callable[[np.random.Generator, Root], None]] = {
    "node's matrix": _matrix,
    "multiplier": _multiplier,
    "child": _child,
    "gain": _gain,
    "cut": partial(_cells, "cuts"),
    "cell": partial(_cells, "directions"),
}
_DATA = {"a": "price", "d": "price", "a_fee": "fee", "d_fee": "fee", "noise": "noise"}
_DATA |= {"G0": "stage's cost", "G1": "stage's cost"}
_DATA |= {"a_success": "chance of success", "d_success": "chance of success"}
