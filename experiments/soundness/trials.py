"""One trial for each seed: make claims of one kind, verify them, and test them exactly."""

import math
import re
import traceback
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import flipdyn_sdp as fd
from flipdyn_sdp.errors import collect_warnings

from . import exact, forgeries, games, statements

FAULTS = ("false claims", "honest but not verified", "crashes")


class _Trial(NamedTuple):
    result: fd.Bounds
    truths: dict[str, bool]  # what exact arithmetic says of each claim
    forged: Any  # a claim that is known to be false, or None
    forged_solutions: tuple[fd.Solution, ...] = ()  # each says something false of stage 0


def run_seeds(seeds: Iterable[int]) -> tuple[Counter[tuple[str, str]], list[str]]:
    """Counts by (kind, outcome), and a line for each fault."""
    counts, faults = Counter(), []
    for seed in seeds:
        kind = _SCHEDULE[seed % len(_SCHEDULE)]
        counts[kind, "games"] += 1
        try:
            with collect_warnings(), warnings.catch_warnings(action="error"):
                outcomes = trial(seed, counts)
        except fd.FlipDynError:
            outcomes = {"refused": ""}
        except Exception:
            outcomes = {"crashes": traceback.format_exc(-2)}
        counts.update((kind, outcome) for outcome in outcomes)
        faults += [f"seed {seed}, {kind}, {o}: {outcomes[o]}" for o in outcomes if o in FAULTS]
    return counts, faults


def trial(seed: int, counts: Counter[tuple[str, str]]) -> dict[str, str]:
    rng, kind = np.random.default_rng(seed), _SCHEDULE[seed % len(_SCHEDULE)]
    result, truths, forged, forged_solutions = KINDS[kind](rng)
    counts.update(("regime", str(name)) for name in getattr(result.solution, "regime", ()))
    report = fd.verify(result)
    outcomes = {"verified": ""} if report else {FAULTS[1]: report.failures[0]}
    if forged is not None and rng.random() < 0.1:
        counts[kind, "forgeries"] += 1
        truths["a forgery is rejected"] = not fd.verify(replace(result, claims=(forged,)))
    for number, solution in enumerate(forged_solutions):
        counts[kind, "forgeries"] += 1
        truths[f"forged solution {number} is rejected or doubted"] = not _passes(solution)
    if result.solution and report and not _doubts_stage_0(report):
        truths |= statements.of_first_stage(result.solution)
    if false := [name for name, holds in truths.items() if not holds]:
        outcomes[FAULTS[0]] = ", ".join(false)
    return outcomes


def _doubts_stage_0(report: fd.Report) -> bool:
    """A doubt of the floor or of the sampling is no excuse for a false P̄, η or label."""
    return any(re.search(r"(together at|that) stage\(s\) 0\b", text) for text in report.not_proved)


def _passes(solution: fd.Solution) -> bool:
    try:
        bounds = fd.certify(solution)  # so that the bounds fit any forged gains
    except fd.NumericalError:
        return False
    report = fd.verify(bounds)
    return report.ok and not _doubts_stage_0(report)


def _bounds(rng: np.random.Generator) -> fd.Bounds:
    game = games.draw(rng)
    if rng.random() < 0.6:
        return fd.certify(games.solved(rng, game))
    return fd.certify(fd.Policy(game, games.gain(rng, game, game.B), games.gain(rng, game, game.H)))


def _above(number: Any, end: float) -> bool:
    return end != math.inf and number >= exact.rational(end)


def _below(number: Any, end: float) -> bool:
    return end == math.inf or number <= exact.rational(end)


def _past(truth: Any, sign: int) -> float:
    """A double just beyond an exact number."""
    return math.nextafter(math.nextafter(float(truth), sign * math.inf), sign * math.inf)


def _value(rng: np.random.Generator) -> _Trial:
    bounds, alpha = _bounds(rng), int(rng.integers(2))
    x, k = bounds.game.x0, int(rng.integers(bounds.game.horizon)) * (rng.random() < 0.2)
    claim = bounds.at(x, alpha, 10 ** rng.uniform(-12, -1), k=k)
    truth = exact.Value(bounds.game, bounds.K, bounds.W)(x, alpha, k)
    low, high = (
        exact.form(exact.matrix(P[alpha, k]), exact.matrix(x)) for P in (bounds.lower, bounds.upper)
    )
    truths = {
        "value": _above(truth, claim.lower) and _below(truth, claim.upper),
        "bounds": low <= truth <= high,
    }
    end = {"lower": _past(truth, 1)} if rng.random() < 0.5 else {"upper": _past(truth, -1)}
    return _Trial(bounds.with_claims(claim), truths, claim._replace(**end))


def _extreme(rng: np.random.Generator) -> _Trial:
    bounds, alpha, kind = _bounds(rng), int(rng.integers(2)), str(rng.choice(["max", "min"]))
    n, P = bounds.game.n, (bounds.solution.P if bounds.solution else bounds.upper)[alpha, 0]
    R = [np.eye(n), games.reference(rng, n), P][rng.choice(3, p=[0.5, 0.3, 0.2])]
    claim = bounds.extreme(
        kind, alpha, 10 ** rng.uniform(-6, -2), R, budget=int(10 ** rng.uniform(1, 3))
    )
    value = exact.Value(bounds.game, bounds.K, bounds.W)
    nudges = rng.standard_normal((8, n)) * 10 ** rng.uniform(-4, 1, (8, 1))
    states = [claim.x, *(claim.x + nudges), *(claim.x * (1 + nudges[:4])), *np.eye(n)]
    ratios = [value(x, alpha) / exact.form(exact.matrix(R), exact.matrix(x)) for x in states]
    if kind == "max":
        truths = {
            "inner": _above(ratios[0], claim.lower),
            "outer": _below(max(ratios), claim.upper),
        }
        forged = replace(claim, upper=_past(max(ratios), -1))
    else:
        truths = {
            "inner": _below(ratios[0], claim.upper),
            "outer": _above(min(ratios), claim.lower),
        }
        forged = replace(claim, lower=_past(min(ratios), 1))
    return _Trial(bounds.with_claims(claim), truths, forged)


def _floor(rng: np.random.Generator) -> _Trial:
    solution, truths = games.solved(rng, games.draw(rng)), {}
    for proof in solution.floor_proofs:
        stage, floor = solution.game.stage(proof.stage), solution.width_floor[proof.stage]
        data = stage, *solution.P[:, proof.stage + 1]
        if math.isnan(floor):
            u = stage.cap * np.append(rng.random(3), 1 - 1e-12)
            pairs = zip(u, u * 10 ** rng.uniform(-3, 0, 4), strict=True)
        else:
            # A narrower pair would most likely lie next to the stage's own.
            (u, o), width = solution.eta[proof.stage], floor * (1 - 1e-12)
            ends = np.append(
                [u, o + width], u + rng.standard_normal(2) * 10 ** rng.uniform(-7, -1, 2)
            )
            pairs = ((end, math.nextafter(end - width, 1)) for end in ends)
        truths[f"stage {proof.stage}"] = not any(exact.is_feasible(*data, *pair) for pair in pairs)
    return _Trial(fd.certify(solution), truths, None, forgeries.false_solutions(rng, solution))


def _saddle(rng: np.random.Generator, steady: bool = False) -> _Trial:
    game, alpha = games.draw(rng, constant=steady), int(rng.integers(2))
    K = None
    if rng.random() < 0.4:
        K = games.gain(rng, game, game.B)
        K = 0.2 * K[0] if steady else K
    result = fd.saddle(game, K, steady=steady, aim=int(rng.integers(2 if steady else 3)))
    claim, own = result.at(game.x0, alpha), result.policy.K
    attacks = result.W_reply, result.W, games.gain(rng, game, game.H)
    costs = [exact.Value(game, own, W, True)(game.x0, alpha) for W in attacks]
    if steady:
        for L in (1, 6):
            gains = [result.K] * L, [result.W_reply[0]] * L
            costs.append(exact.Value(game.replace(horizon=L), *gains, True)(game.x0, alpha))
    truths = {"upper": _below(max(costs), claim.upper)}
    if not result.unbounded_stages:  # else no one attack attains the bound
        defences = [own] if K is not None else [own, result.K_reply, games.gain(rng, game, game.B)]
        least = min(exact.Value(game, K, result.W, True)(game.x0, alpha) for K in defences)
        truths["lower"] = _above(least, claim.lower)
    forged = claim._replace(upper=_past(max(costs), -1)) if K is not None else None
    return _Trial(result.with_claims(claim), truths, forged)


KINDS = {
    "value at a state": _value,
    "extreme": _extreme,
    "width floor": _floor,
    "saddle": _saddle,
    "steady saddle": lambda rng: _saddle(rng, steady=True),
}
_SHARES = (18, 12, 11, 8, 1)
_SCHEDULE = [kind for kind, share in zip(KINDS, _SHARES, strict=True) for _ in range(share)]
