"""Solutions that say something false of their first stage, which no earlier stage can expose."""

from dataclasses import replace

import numpy as np

import flipdyn_sdp as fd
from flipdyn_sdp._types import Array

from .statements import THETAS, FirstStage, of_first_stage


def false_solutions(rng: np.random.Generator, honest: fd.Solution) -> list[tuple[str, fd.Solution]]:
    """One try at each kind of forgery, with its name. Those that happen to be true are left out."""
    found = []
    for what, forge in (("P̄", _value), ("η", _eta), ("label", _label), ("gain", _gain)):
        with np.errstate(all="ignore"):
            try:
                forged = forge(rng, _without_floor(honest))
                if not all(of_first_stage(forged).values()):
                    found.append((what, forged))
            except (OverflowError, ValueError):  # the forgery overflowed, or has no gain
                continue
    return found


def _without_floor(solution: fd.Solution) -> fd.Solution:
    """Its proof would give many a forgery away."""
    proofs = tuple(proof for proof in solution.floor_proofs if proof.stage)
    floors = _with_first(solution.width_floor, 0.0)
    return replace(solution, floor_proofs=proofs, width_floor=floors)


def _with_first(stack: Array, first: Array | float) -> Array:
    stack = stack.copy()
    stack[0] = first
    return stack


def _change(rng: np.random.Generator) -> float:
    """A relative change, which is most often barely above the tolerance."""
    return rng.choice([-1, 1]) * 10 ** rng.uniform(-6.5, rng.choice([-4, 0, 9]))


def _value(rng: np.random.Generator, solution: fd.Solution) -> fd.Solution:
    P, (i, j) = solution.P.copy(), rng.integers(solution.game.n, size=2)
    first = P[rng.integers(2), 0]
    first[i, j] += _change(rng) * np.sqrt(abs(first[i, i])) * np.sqrt(abs(first[j, j]))
    first[j, i] = first[i, j]
    return replace(solution, P=P)


def _eta(rng: np.random.Generator, solution: fd.Solution) -> fd.Solution:
    eta = solution.eta[0] if solution.regime[0] == "mixed" else np.full(2, rng.random())
    moved = np.ones(2) if solution.game.n == 1 else rng.permutation([1, rng.integers(2)])
    return _relabelled(rng, solution, "mixed", eta * (1 + _change(rng) * moved))


def _label(rng: np.random.Generator, solution: fd.Solution) -> fd.Solution:
    label = rng.choice([name for name in (*THETAS, "boundary") if name != solution.regime[0]])
    return _relabelled(rng, solution, str(label), np.full(2, np.nan))


def _gain(rng: np.random.Generator, solution: fd.Solution) -> fd.Solution:
    """A deadbeat gain, or one whose entries cancel: each makes its own terms dwarf its effect."""
    stage = solution.game.stage(0)
    K = -np.linalg.pinv(stage.B) @ stage.E
    if rng.random() < 0.5:
        weakest = np.linalg.svd(stage.B)[2][-1]
        K = solution.K[0] + _change(rng) * np.outer(weakest, np.abs(K).max(axis=0))
    forged = _refitted(replace(solution, K=_with_first(solution.K, K)))
    return _value(rng, forged) if rng.random() < 0.5 else forged


def _relabelled(
    rng: np.random.Generator, solution: fd.Solution, label: str, eta: Array
) -> fd.Solution:
    """Most often with the gains and P̄ made to fit, so that only one statement is false."""
    regime = (fd.Regime(label), *solution.regime[1:])
    forged = replace(solution, regime=regime, eta=_with_first(solution.eta, eta))
    if rng.random() < 0.7 and label != "boundary":
        stage, gains = solution.game.stage(0), []
        thetas = THETAS.get(label, 1 - eta**2)
        players = zip(
            thetas, (stage.B, stage.H), (stage.M, -stage.N), solution.P[:, 1], strict=True
        )
        for theta, inputs, cost, P in players:
            pull = theta * inputs.T @ P
            gains.append(-np.linalg.solve(pull @ inputs + cost, pull @ stage.E))
        K, W = _with_first(solution.K, gains[0]), _with_first(solution.W, gains[1])
        forged = replace(forged, K=K, W=W)
    return _refitted(forged) if rng.random() < 0.8 else forged


def _refitted(solution: fd.Solution) -> fd.Solution:
    stage, P = FirstStage(solution), solution.P.copy()
    P[:, 0] = [stage.step(alpha).astype(float) for alpha in (0, 1)]
    return replace(solution, P=P)
