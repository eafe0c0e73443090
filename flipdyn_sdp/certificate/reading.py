"""A document as a `Certificate`. `load` and `verify` both start here, and see the same numbers."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .. import limits
from .._types import Array
from . import earlier, records
from .fields import Fields, Malformed, Shape
from .graphs import GraphRecord, read_graph
from .migrations import FORMAT
from .records import MARGINS, REGIMES, SIDES, STEADY_ONCE, Certificate, GameRecord

_MOST_INDEX = 2**31
_BESIDE_LOOP = "K and W (only the gains' parts on x: your controller is the loop, which is checked)"


def read_certificate(document: Mapping[str, Any]) -> Certificate:
    """Raises `Malformed` if the parts do not fit together."""
    top = Fields(document)
    top.whole("format", FORMAT, FORMAT)
    game = _game(top.part("game"), top.part("plant") if "plant" in top else None)
    L, n, m, p = game.horizon, game.n, game.m, game.p
    charging = top.choice("charging", ("paper", "applied"))
    saddle = charging == "applied"
    free = top.choice("free", ("adversary", "both")) if saddle else None
    steady = saddle and top.choice("steady", (False, True))
    if saddle and "defence" in top:
        game = _with_defence(game, top.part("defence"), free == "both")
    infinite = np.inf if saddle else np.nan  # only the saddle game has infinite bounds

    def by_stage(name: str, *shape: int, null: float = np.nan) -> Array:
        stored = list(shape)
        if steady and game.period == 1 and name in STEADY_ONCE:
            stored[STEADY_ONCE[name]] = 1
        return np.broadcast_to(top.floats(name, tuple(stored), null=null), shape)

    K, W = by_stage("K", L, m, n), by_stage("W", L, p, n)
    lower, upper = (
        records.BoundRecord(
            by_stage(side, 2, L + 1, n, n, null=infinite),
            by_stage(f"{side}_lines", 2, L, 2),
            by_stage(f"{side}_spectrum", L, 2),
            constants=top.floats(f"{side}_constant", (2, L + 1)) if game.is_affine else None,
        )
        for side in SIDES
    )
    solved = not saddle and any(key in document for key in ("P", "eta", "regime"))
    unread = ["game.x0"] * (game.x0 is not None)
    if game.sampling_time not in (None, game.plant and game.plant.dt):
        unread.append("game.sampling_time")
    unread += ["computed (margins, regret, solver)"] * (solved and "computed" in top)
    unread += [_BESIDE_LOOP] * bool(game.loop)
    result = Certificate(
        game,
        charging,
        K,
        W,
        lower,
        upper,
        free=free,
        steady=steady,
        W_reply=by_stage("W_reply", L, p, n) if saddle else None,
        K_reply=by_stage("K_reply", L, m, n) if free == "both" else None,
        solution=_solution(top, game) if solved else None,
        rate=top.number("rate", np.inf) if steady and game.is_affine else None,
        claims=tuple(_claim(part, game, infinite, steady) for part in top.parts("claims")),
    )
    chains = {side: replace(result.bound(side), graph=_chain(top, result, side)) for side in SIDES}
    # Last, once every known key has been asked for.
    return replace(result, unread=(*unread, *top.unread()), **chains)  # type: ignore[arg-type]


def _game(part: Fields, plant: Fields | None) -> GameRecord:
    L = part.whole("horizon", 1, _MOST_INDEX)
    n, m, p = (max((part.floats(name).shape or (0,))[-1], 1) for name in "EBH")
    limits.require_game_size(n, m, p, L)
    shapes: dict[str, Shape] = {"E": (n, n), "B": (n, m), "H": (n, p), "G0": (n, n), "G1": (n, n)}
    shapes |= {"M": (m, m), "N": (p, p)}
    game = GameRecord(
        horizon=L,
        **{name: part.floats(name, shape, (L, *shape)) for name, shape in shapes.items()},
        **{name: part.floats(name, (), (L,), (n, n), (L, n, n)) for name in "ad"},
        a_fee=part.optional("a_fee", (), (L,)),
        d_fee=part.optional("d_fee", (), (L,)),
        noise=part.optional("noise", (n, n), (L, n, n)),
        G0_final=part.optional("G0_final", (n, n)),
        G1_final=part.optional("G1_final", (n, n)),
        x0=part.optional("x0", (n,)),
        sampling_time=part.number("sampling_time") if "sampling_time" in part else None,
        plant=None if plant is None else _plant(plant, n, m, p, L),
        rule=None,
        loop=None,
        noise_law=part.choice("noise_law", records.NOISE_LAWS) if "noise_law" in part else "any",
        a_success=part.number("a_success") if "a_success" in part else 1.0,
        d_success=part.number("d_success") if "d_success" in part else 1.0,
    )
    if unknown := part.unread():
        raise Malformed(f"the game has the unknown key {unknown[0].removeprefix('game.')!r}")
    return game


def _with_defence(game: GameRecord, part: Fields, has_free_gain: bool) -> GameRecord:
    loop = rule = None
    if "C" in part and not has_free_gain:
        C, Ac = part.floats("C", (None, game.n)), part.floats("Ac", (None, None))
        y, s = len(C), len(Ac)
        limits.require_game_size(game.n + s + y, game.m, game.p, 1)
        shapes = {"Ac": (s, s), "Bc": (s, y), "Cc": (game.m, s), "Dc": (game.m, y)}
        matrices = (part.floats(name, shape) for name, shape in shapes.items())
        rest = C, part.floats("sensor_noise", (y, y)), part.choice("restart", (False, True))
        loop = records.LoopRecord(*matrices, *rest)  # type: ignore[call-arg, arg-type]
    if "rule" in part:
        kind, reads = (
            part.choice("rule", tuple(records.RULES)),
            len(loop.C) + len(loop.Ac) if loop else game.n,
        )
        arrays: dict[str, Shape] = {"chances": (game.horizon,), "weight": (reads, reads)}

        def number(name: str) -> Any:
            if kind == "timer":
                return part.whole(name, int(name == "period"), _MOST_INDEX)
            return part.floats(name, arrays[name]) if name in arrays else part.number(name)

        rule = records.RuleRecord(kind, {name: number(name) for name in records.RULES[kind]})
    if unknown := part.unread():
        raise Malformed(f"{unknown[0]} has no place in this result")
    return replace(game, rule=rule, loop=loop)


def _plant(part: Fields, n: int, m: int, p: int, L: int) -> records.PlantRecord:
    discrete = "dt" not in part and "mass" in part
    return records.PlantRecord(
        A=part.floats("A", (n, n)),
        B=part.floats("B", (n, m)),
        H=part.floats("H", (n, p), (L, n, p)),
        mass=part.optional("mass", (n, n)),
        dt=None if discrete else part.number("dt"),
        noise_intensity=None if discrete else part.optional("noise_intensity", (n, n), (L, n, n)),
    )


def _solution(top: Fields, game: GameRecord) -> records.SolutionRecord:
    L, n = game.horizon, game.n
    P, labels = top.floats("P", (2, L + 1, n, n)), top["regime"]
    if not isinstance(labels, list) or len(labels) != L or not all(map(_is_label, labels)):
        raise Malformed(f"regime must list {L} labels from {', '.join(REGIMES)}")

    def by_stage(part: Fields, name: str) -> Array:
        return part.floats(name, (L,)) if name in part else np.full(L, np.nan)

    eta, proofs = top.floats("eta", (L, 2)), {}
    for part in top.parts("floor_proofs"):
        if (stage := part.whole("stage", 0, L - 1)) in proofs:
            raise part.fault("stage", "is given twice")
        proofs[stage] = _floor(part, n)
    if proofs and "width_floor" not in top:
        raise top.fault("width_floor", "is missing")
    given = top.table.get("computed")
    part = Fields({} if given is None else given, "computed.")
    undecided = part.indices("undecided", (None,), 0, L - 1) if "undecided" in part else ()
    computed: dict[str, Any] = {name: by_stage(part, name) for name in MARGINS}
    computed["solver"] = str(part.table.get("solver", "unknown"))
    computed["undecided"] = tuple(map(int, undecided))
    computed["stats"] = _stats(part.part("stats"), L) if "stats" in part else ()
    floor = by_stage(top, "width_floor")
    return records.SolutionRecord(P, eta, tuple(labels), floor, proofs, computed)


def _stats(part: Fields, L: int) -> tuple[tuple[Any, ...], ...]:
    """A row of `records.STATS` for each stage."""
    counts = [part.indices(name, (L,), 0, _MOST_INDEX).tolist() for name in records.STATS[:2]]
    status = part["status"]
    if not (isinstance(status, list) and [type(text) for text in status] == [str] * L):
        raise part.fault("status", f"must list {L} texts")
    seconds = part.floats("seconds", (L,)).tolist()
    return tuple(zip(*counts, seconds, [text or None for text in status], strict=True))


def _is_label(label: Any) -> bool:
    return isinstance(label, str) and label in REGIMES


def _floor(part: Fields, n: int) -> records.FloorRecord:
    vectors, cuts = part.floats("vectors", (None, n)), part.floats("cuts", (None, 3))
    box, axis, _ = cuts.T
    known = (box == np.floor(box)) & (box >= 0) & (box <= np.arange(len(cuts)))
    if not (known & ((axis == 0) | (axis == 1))).all():
        raise part.fault("cuts", "names a box or an axis that does not exist")
    reasons = part.indices("reasons", (len(cuts) + 1, 2), 0, [4, len(vectors) - 1])
    return records.FloorRecord(part.number("width"), vectors, cuts, reasons)


def _chain(top: Fields, result: Certificate, side: str) -> GraphRecord | None:
    game, is_cycle = result.game, result.steady and side == "upper"
    if f"{side}_graph" in top:
        stages, closing = (game.period, "cycle") if is_cycle else (game.horizon, "terminal")
        return read_graph(top.part(f"{side}_graph"), game, stages, closing)
    if f"{side}_envelopes" not in top or game.rule or game.loop:
        return None
    own = (result.K, result.W_reply) if side == "upper" else (result.K_reply, result.W)
    gains = [None if result.has_given_gain(alpha) else own[alpha] for alpha in (0, 1)]
    gain = (result.rate or 0.0) if is_cycle else None
    return earlier.read_chain(top, side, game, result.bound(side), gains, gain)


def _claim_graph(
    part: Fields, side: str, game: GameRecord, stages: int, closing: str
) -> GraphRecord:
    key, alpha = f"{side}_graph", part["alpha"]
    if isinstance(part[key], list) and closing != "cycle":
        graph = earlier.read_claim_graph(part, side, game, stages, closing)
    else:
        graph = read_graph(part.part(key), game, stages, closing)
    if graph.nodes[alpha].depths[:1].tolist() != [0]:
        raise part.fault(key, "has no root: the first node of the claim's alpha must have depth 0")
    return graph


def _claim(
    part: Fields, game: GameRecord, infinite: float, steady: bool, is_baseline: bool = False
) -> records.ClaimRecord:
    kinds = ("value", "max", "min", "fit") + ("long_run",) * steady
    kind = part.choice("kind", ("long_run",) if is_baseline else kinds)
    extreme, is_long_run = kind in ("max", "min"), kind == "long_run"
    k = part.whole("k", 0, game.horizon if kind == "value" else 0)
    alpha = part.whole("alpha", 0, int(not is_baseline))
    unending = steady and not (game.is_affine or is_long_run) and "horizon" in part
    horizon = part.whole("horizon", 1, limits.HORIZON) if unending else None
    stages = game.period if is_long_run else horizon or game.horizon - k
    closings = ["cycle"] * 2 if is_long_run else ["terminal", "steady" if horizon else "terminal"]
    graphs: dict[str, Any] = {
        f"{side}_graph": _claim_graph(part, side, game, stages, closing)
        for side, closing in zip(SIDES, closings, strict=True)
        if f"{side}_graph" in part
    }
    if is_long_run and not is_baseline:
        graphs["baseline"] = _claim(
            part.part("baseline"), replace(game, rule=None), infinite, steady, True
        )
    return records.ClaimRecord(
        kind,
        alpha=alpha,
        k=k,
        x=part.floats("x", (game.n,)),
        lower=part.number("lower", infinite),
        upper=part.number("upper", infinite),
        tree=_tree(part, 0 if kind in ("fit", "long_run") else game.horizon - k),
        reference=part.optional("reference", (game.n, game.n)) if extreme else None,
        steps=tuple(_step(step, game) for step in part.parts("steps")) if extreme else (),
        horizon=horizon,
        **graphs,
    )


def _step(part: Fields, game: GameRecord) -> records.StepRecord:
    if "cut" in part:
        return records.CutRecord(part.floats("cut", (game.n,)))
    forms = part.indices("forms", (None, 2), [0, -1], _MOST_INDEX)
    if not len(forms):
        raise part.fault("forms", "is empty")
    if "tree" not in part:
        return records.CloseRecord(forms, part.floats("multipliers", (len(forms),)))
    tree = _tree(part, game.horizon)
    nodes = sum(int(level.sum()) for level in tree)
    return records.NarrowRecord(
        forms,
        multipliers=part.floats("multipliers", (nodes, 2, len(forms))),
        tree=tree,
        slopes=part.floats("slopes", (nodes,)),
        ranges=part.floats("ranges", (nodes, 2)),
    )


def _tree(part: Fields, stages: int) -> records.TreeLevels:
    if not (isinstance(text := part["tree"], str) and re.fullmatch("[01]+", text)):
        raise part.fault("tree", "must be a string of the digits 0 and 1")
    bits = np.frombuffer(text.encode(), np.uint8) == ord("1")
    levels: list[Array] = []
    start, width = 0, 1
    while width and len(levels) <= stages and start + width <= len(bits):
        levels.append(bits[start : start + width])
        start, width = start + width, 2 * int(levels[-1].sum())
    if width or start != len(bits):
        raise part.fault("tree", "is not a whole binary tree within the horizon")
    return tuple(levels)
