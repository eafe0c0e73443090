"""Trials that exact arithmetic cannot judge: noise of a named law, loops, and the long run.

The reference is dynamic programming on a grid, or a simulation, and each has a margin. The grid
works in ordinary units, while the package is given the same game in wild ones.
"""

import math
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import flipdyn_sdp as fd
from flipdyn_sdp._types import Array

from .. import grid
from . import games, graph_forgeries
from .plays import Limits, Trial

_POINTS = 151  # of the grid
_MARGIN, _ALARM_MARGIN = 3e-3, 2e-2  # of the grid's figure. A value jumps at an alarm's edge.
_RUNS, _STANDARD_ERRORS = 4000, 6
_NODES = 200_000


class _Scalar:
    """A scalar game with its defence, and the grid's limits on a claim about it."""

    def __init__(self, rng: np.random.Generator, steady: bool) -> None:
        self.steady, self.alpha, seed = steady, int(rng.integers(2)), rng.integers(2**32)
        self.unit, self.money = 10 ** (rng.uniform(-1, 1, 2) * (6, 60) * (rng.random() < 0.5))
        self.tame = games.noisy(np.random.default_rng(seed), 1)
        self.game = games.noisy(np.random.default_rng(seed), 1, self.unit, self.money)
        self.rule = games.rule(rng, self.tame, steady) if rng.random() < 0.5 else None
        self.K = -rng.uniform(0.3, 1) * self.tame.E / self.tame.B if rng.random() < 0.5 else None
        self.is_loop = self.K is not None and rng.random() < 0.3

    def result(self, rule: Any, law: str) -> fd.Saddle:
        K = None if self.K is None else self.K / self.unit
        if self.is_loop:  # the same gain, from an exact sensor
            K = fd.OutputFeedback(self.K, [[1 / self.unit]])
        if isinstance(rule, fd.ThresholdRule):
            rule = fd.ThresholdRule(rule.delta * self.unit)
        elif isinstance(rule, fd.Alarm) and not self.is_loop:
            rule = replace(rule, weight=rule.weight / self.unit**2)
        game = self.game.replace(noise_law=law)
        return fd.saddle(game, K, steady=self.steady, takeovers=rule, aim=1)

    def limits(self, rule: Any, law: str) -> Limits:
        game, solve = self.tame.replace(noise_law=law), grid.rates if self.steady else grid.values
        options = {"rtol": 1e-4, "stages": 200} if self.steady else {}
        try:
            value = solve(game, K=self.K, takeovers=rule, points=_POINTS, **options)[self.alpha]
        except ValueError:  # the grid has no answer
            return Limits()
        if value == math.inf:  # which a grid can only suspect
            return Limits()
        margin = _ALARM_MARGIN if isinstance(rule, fd.ThresholdRule | fd.Alarm) else _MARGIN
        return Limits(*(self.money * (value + sign * margin * abs(value)) for sign in (-1, 1)))

    def relabelled(self, rng: np.random.Generator, claim: Any) -> Iterator[tuple[str, fd.Bounds]]:
        """The claim, with true bounds of a game whose law or rule makes it false."""
        own, rule = self.game.noise_law, None if isinstance(self.rule, np.ndarray) else self.rule
        other = "uniform" if own == "gaussian" else "gaussian"
        if not self.limits(self.rule, other).admit(*claim):
            for law in (other, "any"):
                yield "law", self.result(self.rule, law).with_claims(claim)
        for false in graph_forgeries.false_rules(
            rng, rule, lambda each: self.limits(each, own).admit(*claim)
        ):
            yield "rule", self.result(false, own).with_claims(claim)


def scalar_value(rng: np.random.Generator) -> Trial:
    case = _Scalar(rng, steady=False)
    defence = case.rule, case.game.noise_law
    result, limits = case.result(*defence), case.limits(*defence)
    claim = result.at(None, case.alpha, 1e-3, max_nodes=_NODES)

    def forged() -> Iterator[tuple[str, fd.Bounds]]:
        yield from _forged(rng, result, claim, limits)
        yield from case.relabelled(rng, claim)

    return Trial(result.with_claims(claim), {"value": limits.admit(*claim)}, forged())


def long_run(rng: np.random.Generator) -> Trial:
    case = _Scalar(rng, steady=True)
    defence, game = (case.rule, case.game.noise_law), case.tame
    result, limits = case.result(*defence), case.limits(*defence)
    claim = result.long_run(case.alpha, max_nodes=_NODES)
    alone = case.money * _baseline(game, case.K)
    baseline = Limits(alone * (1 - 1e-9), alone * (1 + 1e-9))
    truths = {"cost": limits.admit(*claim), "baseline": baseline.admit(*claim.baseline)}
    truths["rate"] = (
        limits.admit(-math.inf, result.rate) or np.isinf(result.upper[case.alpha]).any()
    )

    def forged() -> Iterator[tuple[str, fd.Bounds]]:
        for what, false in graph_forgeries.false_rates(claim, _within(limits, claim)):
            yield what, result.with_claims(false)
        for what, false in graph_forgeries.false_rates(claim.baseline, baseline):
            yield f"baseline's {what}", result.with_claims(claim._replace(baseline=false))
        yield from case.relabelled(rng, claim)

    return Trial(result.with_claims(claim), truths, forged())


def _baseline(game: fd.Game, K: Array | None) -> float:
    """The LQ cost per stage of a scalar plant."""
    E, B, G, M, noise = (np.ravel(X)[0] for X in (game.E, game.B, game.G0, game.M, game.noise))
    P = G
    for _ in range(5000):
        gain = -B * P * E / (M + B * P * B) if K is None else K.item()
        P = G + M * gain**2 + P * (E + B * gain) ** 2
    return float(P * noise)


def _deployed(rng: np.random.Generator, steady: bool) -> fd.Saddle:
    """Most often with an LQG loop, and with a takeover rule."""
    game, loop = games.noisy(rng, int(rng.integers(1, 4))), None
    rule = games.rule(rng, game, steady) if rng.random() < 0.7 else None
    if rng.random() < 0.7:
        sensor, variance = rng.standard_normal((1, game.n)), rng.choice([0.01, 0.3])
        loop = fd.lqg(game, sensor, variance, restart=bool(rng.integers(2)))
        if isinstance(rule, fd.Alarm):
            rule = loop.chi_square(rng.uniform(0.5, 3), rule.quiet, rule.ringing)
    return fd.saddle(game, loop, steady=steady, takeovers=rule, aim=1)


def larger_long_run(rng: np.random.Generator) -> Trial:
    """With a loop, or over wide scales. The only reference is the steady bound's own rate."""
    if rng.random() < 0.4:
        result = _deployed(rng, steady=True)
    else:
        game = games.with_finite_harm(rng, games.general(rng, constant=True))
        rule = games.rule(rng, game, steady=True) if rng.random() < 0.4 else None
        result = fd.saddle(game, steady=True, takeovers=rule, aim=0)
    claim = result.long_run(int(rng.integers(2)), max_nodes=_NODES // 4)
    has_rate = np.isfinite(result.upper[claim.alpha, 0]).all()
    false = graph_forgeries.false_rates(claim, Limits(*claim)) if result.has_constants else ()
    forged = ((what, result.with_claims(each)) for what, each in false)
    truths = {"rate": not has_rate or claim.lower <= result.rate}
    return Trial(result.with_claims(claim), truths, forged)


def simulated(rng: np.random.Generator) -> Trial:
    """The two players of a saved claim, each of whom secures an end against the other."""
    result = _deployed(rng, steady=False)
    claim = result.at(None, int(rng.integers(2)), 1e-2, max_nodes=_NODES)
    limits = Limits()
    if np.isfinite(result.upper).all():  # or else no one attack attains the lower end
        with tempfile.TemporaryDirectory() as folder:
            fd.save(result.strategy(claim), path := Path(folder, "defence.npz"))
            costs = _costs(rng, result, fd.load(path).strategy())
        margin = _STANDARD_ERRORS * costs.std() / math.sqrt(_RUNS)
        limits = Limits(costs.mean() - margin, costs.mean() + margin)
    truths = {"play": limits.admit(*claim)}
    return Trial(result.with_claims(claim), truths, _forged(rng, result, claim, Limits()))


def _costs(rng: np.random.Generator, result: fd.Saddle, defence: fd.Defence) -> Array:
    """Of each run. The plant, the loop and the rule are played from their definitions."""
    game, loop, rule, claim = result.game, result.loop, result.takeovers, defence.claim
    players, x = (defence.start(), defence.opponent()), np.tile(claim.x, (_RUNS, 1))
    held, costs, memory = np.full(_RUNS, bool(claim.alpha)), np.zeros(_RUNS), None
    if loop:
        s, v = np.zeros((_RUNS, len(loop.Ac))), np.zeros((_RUNS, len(loop.C)))
    for k in range(game.horizon):
        stage, seen = game.stage(k), x
        if loop:
            memory, y = np.hstack([s, v]), x @ loop.C.T + v
            seen = np.hstack([y, s]) if isinstance(rule, fd.Alarm) else x
        chances = [player.takeover_probability(x, memory) for player in players]
        chances[0] = rule(k, seen, held) if rule else chances[0]
        defends, attacks = (rng.random(_RUNS) < chance for chance in chances)
        costs += np.where(held, _form(x, stage.G1), _form(x, stage.G0))
        costs += defends * (stage.d * (x * x).sum(axis=1) + stage.d_fee)
        costs -= attacks * (stage.a * (x * x).sum(axis=1) + stage.a_fee)
        succeeds = rng.random(_RUNS) < np.where(held, game.d_success, game.a_success)
        held = held ^ (succeeds & np.where(held, defends & ~attacks, attacks & ~defends))
        u, w = (player.step(x, held.astype(int), memory) for player in players)
        if loop:
            u = (s @ loop.Cc.T + y @ loop.Dc.T) * ~held[:, None]
            s = (s @ loop.Ac.T + y @ loop.Bc.T) * ~(held & loop.restart)[:, None]
            v = _noise(rng, game.noise_law, loop.sensor_noise)
        costs += _form(u, stage.M) - _form(w, stage.N)
        x = x @ stage.E.T + u @ stage.B.T + w @ stage.H.T + _noise(rng, game.noise_law, stage.noise)
    return costs + np.where(held, *(_form(x, G) for G in reversed(game.terminal)))


def _noise(rng: np.random.Generator, law: str, covariance: Array) -> Array:
    """For a diagonal covariance. Under "any" it is a coin's, which is far from both named laws."""
    shape = _RUNS, len(covariance)
    t = rng.standard_normal(shape) if law == "gaussian" else rng.uniform(-1, 1, shape) * 3**0.5
    return (np.sign(t) if law == "any" else t) * np.sqrt(covariance.diagonal())


def _form(x: Array, weight: Array) -> Array:
    return ((x @ weight) * x).sum(axis=1)


def _within(limits: Limits, claim: Any) -> Limits:
    return Limits(max(limits.low, claim.lower), min(limits.high, claim.upper))


def _forged(
    rng: np.random.Generator, result: fd.Bounds, claim: Any, limits: Limits
) -> Iterator[tuple[str, fd.Bounds]]:
    by_end = dict.fromkeys(("lower", "upper"), _within(limits, claim))
    for what, false in graph_forgeries.false_claims(rng, result, claim, by_end):
        yield what, result.with_claims(false)
