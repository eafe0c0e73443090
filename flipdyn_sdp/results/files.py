"""Save and load certified results, bit for bit."""

from dataclasses import replace
from typing import Any, get_args

import numpy as np

from .. import limits
from .._types import Array, PathLike
from ..bounds.certify import as_bounds
from ..bounds.claims import Claim, CostPerStage, Extreme, Fit, Value, tree_text
from ..bounds.defence import Defence
from ..bounds.result import CERTIFICATE, Bounds, defence_keywords
from ..bounds.saddle import Saddle
from ..certificate import records
from ..certificate.break_even import ENDS, read_break_even
from ..certificate.break_even import KEY as BREAK_EVEN
from ..certificate.encoding import flatten, read_document
from ..certificate.fields import Malformed, halved
from ..certificate.graphs import graph_table
from ..certificate.migrations import FORMAT
from ..certificate.reading import read_certificate
from ..checker.preconditions import broken_precondition
from ..errors import InvalidInputError, ResultFileError
from ..game.feedback import OutputFeedback
from ..game.game import KEYWORDS, Game, origin_of, with_origin
from ..game.policy import AppliedPolicy, Policy
from ..game.rules import Rule
from ..game.sampling import INTENSITY, ContinuousPlant, DescriptorPlant, Origin
from ..paper.eta.methods import StageStats
from ..paper.eta.proof import FloorProof
from ..paper.regimes import Regime
from ..paper.solution import Solution
from ..storage.atomic import atomic_write, check_target
from ..storage.jsontext import json_pieces
from .break_even import BreakEven

SUFFIXES = (".json", ".npz")
_GRAPHS = ("lower_graph", "upper_graph")
_PROOFS = ("matrices", "couplings")
_HALVED = {".json": _PROOFS, ".npz": (*_PROOFS, "lower", "upper", "P")}  # people read JSON
_CLAIMS = {kind.kind: kind for kind in (Value, Fit, CostPerStage)}


def save(result: Bounds | Policy | Defence | BreakEven, path: PathLike) -> None:
    """Write a certificate: the game, the gains, the bounds and their claims, bit for bit.

    Args:
        result: `Bounds`, a `Saddle`, a `Defence` or a `BreakEven`. A solution or a policy is
            certified first.
        path: ends in .json, or in .npz, which is smaller and faster. An existing file is replaced
            only once the new one is whole.

    >>> import flipdyn_sdp as fd
    >>> fd.save(fd.solve(fd.example("paper-scalar")), "result.json")
    >>> fd.load("result.json").solution.regime_summary()
    '20 mixed'
    """
    suffix = check_target(path, SUFFIXES).suffix.lower()
    document = _with_halves(to_document(result), _HALVED[suffix])
    with atomic_write(path) as stream:
        if suffix == ".npz":
            np.savez(stream, **flatten(document))
        else:
            stream.writelines(json_pieces(document))
        remedy = "It could not be read back. Save it as .npz, or shorten the horizon."
        limits.require(stream.tell(), limits.RESULT_FILE_BYTES, "the file's size in bytes", remedy)


def load(path: PathLike) -> Any:
    """Read what `save` wrote, in this release or an earlier one. Only `verify` proves it.

    Returns:
        `Bounds`, or a `Saddle` or a `BreakEven` if one was saved. `.solution` holds any P̄, η and
        regimes, and `.claims` the claims about one number.

    Raises:
        ResultFileError: the file is damaged, foreign, or from a newer release.
    """
    document = read_document(path)
    try:
        if BREAK_EVEN not in document:
            return _bounds(read_certificate(document))
        pair = read_break_even(document)
        low, high = map(_bounds, pair.ends)
        if not (isinstance(low, Saddle) and isinstance(high, Saddle)):
            raise Malformed("both ends must be results of the saddle game")
        return BreakEven(pair.name, pair.target, *pair.bracket, pair.shape, low, high)
    except (Malformed, InvalidInputError) as error:
        cause = str(error).rstrip(".")
        raise ResultFileError(f"{path} is damaged: {cause}. Solve and save it again.") from None


def _bounds(stored: records.Certificate) -> Bounds:
    if fault := broken_precondition(stored):
        raise Malformed(fault)
    game, defence = _game(stored.game), _defence(stored.game)
    shared: dict[str, Any] = {"claims": tuple(map(_claim, stored.claims)), **defence}
    for side in records.SIDES:
        bound = stored.bound(side)
        shared |= {side: bound.matrices, f"{side}_lines": bound.lines}
        shared |= {f"{side}_spectrum": bound.spectrum, f"{side}_constant": bound.constants}
        shared |= {f"{side}_envelopes": bound.graph}
    if stored.W_reply is not None:
        gains = AppliedPolicy(game, stored.K, stored.W)
        result: Bounds = Saddle(
            gains,
            steady=stored.steady,
            rate=stored.rate,
            W_reply=stored.W_reply,
            K_reply=stored.K_reply,
            **shared,
        )
    else:
        result = Bounds(_policy(game, stored), **shared)
    return replace(result, claims=tuple(map(result._own, result.claims)))


def looks_like_result(path: PathLike) -> bool:
    """Whether the file starts as `save` starts one, in either format."""
    with open(path, "rb") as stream:
        return b"format" in stream.read(64)


def to_document(result: Bounds | Policy | Defence | BreakEven) -> dict[str, Any]:
    if isinstance(result, BreakEven):
        question = {name: getattr(result, name) for name in ("name", "target", *ENDS, "shape")}
        ends = {end: to_document(getattr(result, f"at_{end}")) for end in ENDS}
        return {"format": FORMAT, BREAK_EVEN: question, **ends}
    bounds = as_bounds(result)
    document: dict[str, Any] = {
        "format": FORMAT,
        "charging": bounds.charging,
        "game": bounds.game.keywords(),
    }
    for origin in origin_of(bounds.game).values():
        document["plant"] = dict(vars(origin.plant))
        document["plant"] |= {} if origin.intensity is None else {INTENSITY: origin.intensity}
    document |= {"K": bounds.policy.K, "W": bounds.policy.W}
    document |= {name: getattr(bounds, name) for name in CERTIFICATE}
    for side in records.SIDES:
        if graph := getattr(bounds, f"{side}_envelopes"):
            document[f"{side}_graph"] = graph_table(graph)
        if bounds.has_constants:
            document[f"{side}_constant"] = getattr(bounds, f"{side}_constant")
    if defence := defence_keywords(bounds.takeovers, bounds.loop):
        document["defence"] = defence
    if bounds.steady and bounds.has_constants:
        document["rate"] = bounds.rate
    if isinstance(bounds, Saddle):
        document |= {"free": bounds.free, "steady": bounds.steady, "W_reply": bounds.W_reply}
        document |= {} if bounds.K_reply is None else {"K_reply": bounds.K_reply}
        for name in records.STEADY_ONCE if bounds.steady and bounds._rules.period == 1 else ():
            document[name] = _one_stage(name, document[name])
    if (solution := bounds.solution) is not None:
        document |= {name: getattr(solution, name) for name in ("P", "eta", "width_floor")}
        document["regime"] = list(map(str, solution.regime))
        document["floor_proofs"] = [dict(vars(proof)) for proof in solution.floor_proofs]
        document["computed"] = {
            name: getattr(solution, name) for name in ("solver", *records.MARGINS)
        }
        document["computed"]["undecided"] = list(solution.undecided)
        if solution.stats:
            document["computed"]["stats"] = _stats_table(solution.stats)
    return document | {"claims": list(map(_claim_table, bounds.claims))}


def _with_halves(value: Any, keys: tuple[str, ...]) -> Any:
    if isinstance(value, list):
        return [_with_halves(item, keys) for item in value]
    if not isinstance(value, dict):
        return value
    return {
        key: halved(item) if key in keys and np.ndim(item) > 2 else _with_halves(item, keys)
        for key, item in value.items()
    }


def _one_stage(name: str, array: Array) -> Array:
    first = array.take([0], records.STEADY_ONCE[name])
    if not np.array_equal(np.broadcast_to(first, array.shape), array, equal_nan=True):
        raise InvalidInputError(f"a steady result has one {name}, but this one varies in time.")
    return first


def _stats_table(stats: tuple[StageStats, ...]) -> dict[str, list[Any]]:
    table = {name: [getattr(row, name) for row in stats] for name in records.STATS}
    return table | {"status": [text or "" for text in table["status"]]}  # an .npz has no None


def _claim_table(claim: Claim) -> dict[str, Any]:
    names = ("kind", "alpha", "k", "x", "lower", "upper", "tree")
    table = {name: getattr(claim, name) for name in names}
    if isinstance(claim, Extreme):
        table |= {"reference": claim.reference, "steps": list(map(_step_table, claim.steps))}
    if isinstance(claim, CostPerStage) and claim.baseline is not None:
        table["baseline"] = _claim_table(claim.baseline)
    for name in _GRAPHS:
        if graph := getattr(claim, name):
            table[name] = graph_table(graph)
    return table | ({} if claim.horizon is None else {"horizon": claim.horizon})


def _game(record: records.GameRecord) -> Game:
    game = Game(**{k: v for k, v in vars(record).items() if k in KEYWORDS and v is not None})
    if (stored := record.plant) is None:
        return game
    parts: tuple[Any, Any, Any, Any] = stored.A, stored.B, stored.H, stored.mass
    plant = ContinuousPlant(*parts, stored.dt) if stored.dt else DescriptorPlant(*parts)
    origin = Origin(plant, game.E, game.B, game.H, stored.noise_intensity, game.noise)
    return with_origin(game, origin)


def _claim(record: records.ClaimRecord) -> Claim:
    names = ("lower", "upper", "alpha", "x", "horizon", *_GRAPHS)
    shared = {name: getattr(record, name) for name in names}
    shared["tree"] = tree_text(record.tree)
    if record.is_extreme:
        return Extreme(record.kind, reference=record.reference, steps=record.steps, **shared)
    shared |= {"baseline": _claim(record.baseline)} if record.baseline else {}
    return _CLAIMS[record.kind](k=record.k, **shared)


def _step_table(step: records.StepRecord) -> dict[str, Any]:
    return {key: tree_text(part) if key == "tree" else part for key, part in vars(step).items()}


def _defence(record: records.GameRecord) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if rule := record.rule:
        found["takeovers"] = {each.kind: each for each in get_args(Rule)}[rule.kind](**rule.numbers)
    if loop := record.loop:
        controller = loop.Ac, loop.Bc, loop.Cc, loop.Dc
        found["loop"] = OutputFeedback(controller, loop.C, loop.sensor_noise, loop.restart)
    return found


def _policy(game: Game, stored: records.Certificate) -> Policy:
    if (record := stored.solution) is None:
        return Policy(game, stored.K, stored.W)
    stats = tuple(StageStats(*row) for row in record.computed["stats"])
    return Solution(
        game,
        stored.K,
        stored.W,
        record.P,
        record.eta,
        tuple(map(Regime, record.regime)),
        width_floor=record.width_floor,
        floor_proofs=tuple(FloorProof(k, **vars(p)) for k, p in record.floor_proofs.items()),
        **{**record.computed, "stats": stats},
    )
