"""Rows that an earlier release recorded: with no scope, or when SciPy did the sampling.

A row's key is a digest of E, B and H to the last bit, so today's sampling never finds the latter.
Most of them are sound, and some come from a wrong exponential. So the plant is sampled once more as
it was then, and the row is taken only if the checker proves those matrices right.
"""

from collections.abc import Container, Iterator
from dataclasses import replace

import numpy as np

from .._types import Array
from ..certificate.records import PlantRecord
from ..checker.statements import Horizons
from ..errors import InvalidGameError
from ..game.game import Game, origin_of
from ..game.sampling import ORIGIN, ContinuousPlant
from ..results import stated, wording
from .point import SweepPoint


def earlier_scope(point: SweepPoint) -> dict[str, str]:
    """As much of a row's scope as follows from its point alone."""
    game, L = point.game, point.game.horizon
    gains = "paper" if point.charging == "paper" else None if point.K is None else "own"
    scope = stated.game_scope(game, point.charging, gains, point.steady)
    horizons = wording.span(Horizons(L, L))
    if point.steady and not game.extras and np.array_equal(game.terminal, (game.G0, game.G1)):
        horizons = wording.unrecorded_horizons_cell(L, stated.seems_to_grow(game))
    return {"horizons": horizons, "scope": wording.game(scope)}


def earlier_key(point: SweepPoint, recorded: Container[str]) -> str | None:
    """The key of a sound earlier row for this point, if one is recorded."""
    from ..checker.arithmetic import ladder
    from ..checker.sampling import SamplingVerdict, check_sampling

    if (key := point.key(whole_origin=False)) in recorded and _is_as_stated(point.game):
        return key
    if (plant := point.game.plant) is None:
        return None
    for E, B, H in _as_scipy_sampled(plant):
        try:
            game = point.game.with_plant(None).replace(E=E, B=B, H=H)
        except InvalidGameError:
            continue
        if (key := replace(point, game=game).key()) in recorded:
            given = plant.A, plant.B, plant.H, plant.mass, plant.dt
            found = check_sampling(*given, E, B, H, ladder("fast", game.n))
            if found.verdict == SamplingVerdict.AGREES:
                return key
    return None


def _is_as_stated(game: Game) -> bool:
    """Whether the checker finds the game's matrices and noise to be those of its origin."""
    from ..checker.arithmetic import ladder
    from ..checker.sampling import SamplingVerdict, check_noise, check_sampling

    origin, arithmetic = origin_of(game)[ORIGIN], ladder("fast", game.n)
    plant = origin.plant
    given = plant.A, plant.B, plant.H, plant.mass, getattr(plant, "dt", None)
    found = check_sampling(*given, game.E, game.B, game.H, arithmetic)
    if origin.intensity is not None:
        noise = check_noise(PlantRecord(*given, origin.intensity), game.noise, arithmetic)
        found = replace(found, noise=noise)
    return all(part.verdict == SamplingVerdict.AGREES for part in found.parts)


def _as_scipy_sampled(plant: ContinuousPlant) -> Iterator[tuple[Array, Array, Array]]:
    """The earlier operations in their order, since every bit counts."""
    (n, m), H = plant.B.shape, plant.H
    rates = np.hstack([plant.A, plant.B, *H.reshape(-1, *H.shape[-2:])])
    if plant.mass is not None:
        rows = np.abs(plant.mass).max(axis=1, keepdims=True)
        rates = np.linalg.solve(plant.mass / rows, rates / rows)
    if H.ndim == 3 and rates.shape[1] > 3 * n:
        E, integral = _expm(np.hstack([rates[:, :n], np.eye(n)]), plant.dt)
        inputs = integral @ rates[:, n:]
    else:
        E, inputs = _expm(rates, plant.dt)
    stages = np.hsplit(inputs[:, m:], len(H) if H.ndim == 3 else 1)
    yield E, inputs[:, :m], np.reshape(stages, H.shape)
    if np.array_equal(plant.B, H):  # a built-in game sampled a shared input once
        E, inputs = _expm(rates[:, : n + m], plant.dt)
        yield E, inputs, inputs


def _expm(rates: Array, dt: float) -> list[Array]:
    from scipy.linalg import expm

    n, width = rates.shape
    with np.errstate(all="ignore"):
        return np.hsplit(expm(dt * np.vstack([rates, np.zeros((width - n, width))]))[:n], [n])
